# Replication of "Grouped fixed effects regularization for binary choice models".

import os

from snakemake.utils import min_version

min_version("9.27")


configfile: "config.yaml"


# Not by --configfile, of which Snakemake keeps only the last.
QUICK = os.environ.get("REPLICATION_QUICK") == "1"
if QUICK:

    configfile: "config/quick.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/step.smk"
include: "workflow/rules/labor.smk"
include: "workflow/rules/crises.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/robustness.smk"
include: "workflow/rules/state_dependence.smk"
include: "workflow/rules/chosen_groups.smk"
include: "workflow/rules/studies.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/package.smk"


rule all:
    default_target: True
    input:
        "results/paper/paper.pdf" if HAS_TEX else "results/paper/paper.tex",


onsuccess:
    from replication.pipeline.ending import closing_report

    needed = {job.rule.name for job in workflow.dag.jobs}
    print(closing_report(sources(), DRAFT, HAS_TEX, config["studies"], needed), file=sys.stderr)
