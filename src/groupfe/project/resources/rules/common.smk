# What every rule shares, in the replication and in a study of one's own.

import json
from functools import cache

from groupfe.project.running import fingerprint
from groupfe.project import study as studies
from groupfe.project.running import progress

CAPTION = str(Path(workflow.basedir) / "workflow/report/exhibit.rst")
HAS_TEX = workspace.has_tex()
HISTORY = workspace.history_marker()
TABLE_TEMPLATES = sorted(Path("paper").glob("table.*.j2"))
STUDY_TEMPLATES = [Path("paper/preamble.tex.j2"), *sorted(Path("paper/study").glob("p*.j2"))]
# About how many seconds a job takes, where that is more than a few. Only the terminal uses it.
SECONDS = {"study_persistence": 10}


def is_building():
    """First asked as jobs are planned. By then, and only for a build, Snakemake has an executor."""
    executes = workflow.executor_plugin is not None and not workflow.dryrun
    return workflow.is_main_process and executes


@cache
def begin():
    """A build takes the folder's lock. Returns what shows its progress, if anything does."""
    if not is_building():
        return None
    with configuration.ending_on_error():
        workspace.lock()
    cores = workflow.resource_settings.cores if workflow.local_exec else workflow.nodes
    return progress.attach(cores or 1, SECONDS, study_whereabouts if STUDY else whereabouts)


def needed_rules():
    return {job.rule.name for job in workflow.dag.jobs}


def step(function, files=(), **options):
    """A rule's parameter: what to call, with its slice of the config and a hash of its code.

    An option that depends on wildcards is a function of them. `files` are hashed too.
    """

    def describe(wildcards):
        begin()
        values = {k: v(wildcards) if callable(v) else v for k, v in options.items()}
        paths = files(wildcards) if callable(files) else files
        digest = fingerprint.of_step(function, paths)
        return json.dumps({"function": function, "options": values, "hash": digest})

    return describe


def invocation(wildcards, input, output):
    """The interpreter, the script, and the job's files by name."""
    python = "python" if workflow.deployment_settings.deployment_method else sys.executable
    files = json.dumps([dict(input.items()), dict(output.items())])
    return [python, "workflow/scripts/step.py", files]


def study_of(wildcards):
    return config["studies"][wildcards.study]


def study_settings(wildcards, keys):
    study = study_of(wildcards)
    return {key: study[key] for key in keys if key in study}


def study_step(function, **options):
    """One that reads the study's data, for its estimates or for an analysis."""
    return step(
        function,
        files=lambda wildcards: [studies.data_file(study_of(wildcards))],
        study=lambda wildcards: studies.estimation(study_of(wildcards), wildcards.get("analysis")),
        **options,
    )


def analysis_step():
    kind = lambda wildcards: studies.kind_of(wildcards.analysis)
    return study_step("applications.analyses.write_analysis", kind=kind)


def analysis_parts(wildcards):
    parts = studies.PARTS.get(studies.kind_of(wildcards.analysis), ())
    return [f"{studies.folder_of(wildcards.study)}/{wildcards.analysis}.{p}.csv" for p in parts]


def analysis_of(wildcards):
    return study_of(wildcards)["analyses"][wildcards.analysis]


def analysis_settings(wildcards):
    shared = study_settings(wildcards, studies.MODEL_KEYS)
    return {**shared, "analyses": {wildcards.analysis: analysis_of(wildcards)}}


def study_look(wildcards):
    return {"labels": study_of(wildcards).get("labels", {}), "draft": config.get("draft", False)}


def study_results(wildcards):
    study = study_of(wildcards)
    names = [*studies.result_files(study).values(), *studies.fact_files(study).values()]
    return [f"{studies.folder_of(wildcards.study)}/{name}" for name in names]


def study_exhibit_files(wildcards):
    from groupfe.project.exhibits.catalogue import study_exhibits

    parts = study_exhibits(wildcards.study, study_of(wildcards)).values()
    return [path for part in parts for one in part for path in (one.shown, one.typeset)]


def study_texts(wildcards):
    return configuration.text_files(study_of(wildcards), is_building())


def shown_of_study(wildcards):
    unshown = ("file", "read", "address", "conditions", "steps", *studies.PACKAGE_KEYS)
    return {key: value for key, value in study_of(wildcards).items() if key not in unshown}


def study_package_inputs(wildcards):
    from groupfe.project.package.refusal import refusal

    if reason := refusal({}, ["the config says draft"] * config.get("draft", False), HAS_TEX):
        sys.exit(f"Error: {reason}")
    return f"{studies.folder_of(wildcards.study)}/paper.pdf"


def study_package_files(wildcards):
    from replication.package.study import code_files

    written = [*studies.FOLDER.glob(f"{wildcards.study}.yaml"), "config.yaml"]
    return [*code_files(), *written, *study_texts(wildcards)]


def study_report():
    from groupfe.project import ending as study_ending

    return study_ending.closing_report(STUDY, config["studies"][STUDY], HAS_TEX, needed_rules())


def study_whereabouts():
    from groupfe.project import ending as study_ending

    return study_ending.whereabouts(STUDY, config["studies"][STUDY], HAS_TEX, needed_rules())


wildcard_constraints:
    study=r"\w+",
    analysis=rf"(?:{'|'.join(studies.ANALYSES)})(?:_\w+)?",
