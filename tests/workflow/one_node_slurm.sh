#!/usr/bin/env bash
# Runs the quick configuration through a one-node Slurm on loopback, and compares it with a
# local run whose simulations are cut into other jobs.
# Needs root, ./run install, and Debian's slurmctld, slurmd, slurm-client and munge.
set -euo pipefail
project="$(cd "$(dirname "$0")/../.." && pwd)"
# Snakemake's plugin hides SLURM_CONF from job steps, so the file must be in its usual place.
conf=/etc/slurm/slurm.conf
if [ -e "$conf" ]; then
  echo "$conf exists: this check is for a machine that is not part of a cluster." >&2
  exit 1
fi
work="$(mktemp -d)"
chmod 755 "$work"
trap 'kill $(jobs -p) 2>/dev/null; rm -f "$conf"; echo "Files are in $work"' EXIT
export PATH="$project/.venv/bin:$PATH"

mkdir "$work"/{state,spool}
cat >"$conf" <<CONF
ClusterName=local
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$work/munge.socket
SlurmUser=root
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
MinJobAge=86400
NodeName=localhost NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=4000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
mungekey --create --keyfile "$work/munge.key"
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
  --pid-file "$work/munge.pid" --seed-file "$work/munge.seed" 2>"$work/munge.log" &
sleep 1
slurmctld -D 2>"$work/slurmctld.log" &
slurmd -D -N localhost 2>"$work/slurmd.log" &
sleep 5
sinfo

build() {
  git clone --quiet "$project" "$work/$1"
  cd "$work/$1"
  cp -pr "$project/src/groupfe/kernels" src/groupfe/ # with what is compiled
  cp -r "$project/data/raw" data/ 2>/dev/null || true
  PYTHONPATH=src python -m replication.pipeline.command quick "${@:3}" \
    --config data.download=false "simulation.chunk_size=$2" >"$work/$1.log" 2>&1
}
build local 500
build cluster 6 --profile profiles/slurm --slurm-init-seconds-before-status-checks 10
echo "Slurm completed $(squeue --noheader --states=COMPLETED | wc -l) jobs."
PYTHONPATH=src python -m groupfe.project.package.comparison "$work/local/results"
cmp "$work"/{local,cluster}/results/paper/paper.pdf && echo "The two PDFs are identical."
