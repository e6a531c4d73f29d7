# The rules of a project in a folder of its own: one study, whose results go to results/.

from groupfe.project import RESOURCES
from groupfe.project.errors import ending_on_error
from groupfe.project.settings.loading import ProjectSettings

with ending_on_error():
    SETTINGS = ProjectSettings(workflow.overwrite_configfiles, workflow.config_settings.config)
config.update(SETTINGS.study)

STUDIES, STUDY = {"": SETTINGS.study}, ""
STUDY_FOLDER, STUDY_LOGS, ESTIMATES_LOG = "results", "results/logs/study", "results/logs/study.log"
BUILD_COMMAND, STEP_ENVIRONMENT, STEP_PACKAGE = "groupfe build", None, ""


def check_settings():
    SETTINGS.check(is_made_by_own_rule)


include: "common.smk"
include: "step.smk"
include: "studies.smk"


PAPER = study_targets("")  # what a project's rule `all` asks for


def further_targets():
    """The files that the user has added to the rule `all`."""
    listed = workflow.get_rule("all").input if workflow.is_rule("all") else []
    return [str(file) for file in listed if not callable(file)]


def own_rule_jobs(wildcards):
    """The jobs of the user's own rules that lead to the paper."""
    jobs = (job for job in workflow.dag.jobs if is_own_rule(job.rule) and job.output)
    described = [
        {
            "name": job.rule.name,
            "script": job.rule.script and str(Path(str(job.rule.basedir), job.rule.script)),
            "command": job.rule.shellcmd,
            "inputs": list(map(str, job.input)),
            "outputs": list(map(str, job.output)),
        }
        for job in jobs
    ]
    return sorted(described, key=lambda job: job["outputs"])


def workflow_files(wildcards):
    included = [Path(source.get_path_or_uri(secret_free=True)) for source in workflow.included]
    own = [path for path in included if not path.resolve().is_relative_to(RESOURCES)]
    others = [*workflow.configfiles, "renv.lock", "LICENSE"]
    others = [name for name in others if name not in workflow.overwrite_configfiles]
    return [preparation.normal(path) for path in (*own, *others) if Path(path).is_file()]


def package_sources(wildcards):
    from groupfe.project.package import datasets, software

    jobs = datasets.own_jobs(SETTINGS.study, own_rule_jobs(wildcards))
    code = [path for job in jobs for path in job.code]
    own = ["study.yaml", *workflow_files(wildcards), *study_texts(wildcards), *code]
    return [*own, *software.package_files()]


use rule _step as study_package with:
    """The zip for a journal's data editor."""
    input:
        unpack(study_package_inputs),
        exhibits=lambda wildcards: further_targets(),
    output:
        archive="results/replication-package.zip",
        matters="results/.package.txt",
    log:
        "results/logs/study/package.log",
    params:
        step=step(
            "groupfe.project.package.study.write_package",
            files=package_sources,
            data=study_data,
            study=study_of,
            rules=own_rule_jobs,
            workflow_files=workflow_files,
        ),


rule package:
    input:
        rules.study_package.output,


onstart:
    before_jobs()


onsuccess:
    after_success("study_source")
    print(study_report(), file=sys.stderr)


onerror:
    report_failure()
