"""Every rule's script: call the function that the rule names."""

import sys

sys.path.insert(0, "src")

from replication.pipeline.runner import run_step

run_step(
    snakemake.params.step,
    dict(snakemake.input.items()),
    dict(snakemake.output.items()),
    snakemake.log[0],
)
