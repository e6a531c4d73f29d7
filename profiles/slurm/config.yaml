# ./run --profile profiles/slurm. Each rule states its own memory and time.
executor: slurm
jobs: 50
latency-wait: 60
# Works with or without Slurm's accounting database.
slurm-status-command: squeue
# Add your cluster's names here:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
