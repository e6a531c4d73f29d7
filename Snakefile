# Replication of "Grouped fixed effects regularization for binary choice models", and studies of
# one's own.

import atexit
import gc
import os
import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")
sys.path.insert(0, str(Path(workflow.basedir) / "src"))

# Python would spend a quarter of a short run on looking for garbage, most of that as it ends.
gc.set_threshold(100_000)
atexit.register(gc.freeze)

from groupfe.project.running import workspace
from replication.pipeline import configuration

with configuration.ending_on_error():
    configuration.require_own_folder(workflow.basedir)
    configuration.read_settings(Path("config.yaml"))


configfile: "config.yaml"


CONFIG_FILES = ["config.yaml", *workflow.overwrite_configfiles]

# Not by --configfile, of which Snakemake keeps only the last.
QUICK = os.environ.get("REPLICATION_QUICK") == "1"
if QUICK:

    configfile: "config/quick.yaml"


# With a study, none of the replication's own rules, settings or data is needed.
with configuration.ending_on_error():
    STUDY = configuration.prepare(
        config,
        CONFIG_FILES,
        workflow.config_settings.config,
        os.environ.get("REPLICATION_STUDY"),
        workflow.is_main_process,
    )


report: workspace.report_page(STUDY)


include: "workflow/rules/common.smk"
include: "workflow/rules/step.smk"
include: "workflow/rules/studies.smk"


if STUDY:

    include: "workflow/rules/study_targets.smk"

else:

    include: "workflow/rules/replication.smk"
    include: "workflow/rules/labor.smk"
    include: "workflow/rules/crises.smk"
    include: "workflow/rules/simulation.smk"
    include: "workflow/rules/robustness.smk"
    include: "workflow/rules/state_dependence.smk"
    include: "workflow/rules/chosen_groups.smk"
    include: "workflow/rules/paper.smk"
    include: "workflow/rules/package.smk"


rule all:
    default_target: True
    input:
        FINAL,


onsuccess:
    print(study_report() if STUDY else closing_report(), file=sys.stderr)


onerror:
    if shown := begin():
        print(shown.failure_report(), file=sys.stderr)
