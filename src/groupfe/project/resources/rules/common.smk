# What all rules share. The file that includes this one has defined:
#   STUDIES, the settings of each study by name, and STUDY, the name of one that is built alone;
#   STUDY_FOLDER, STUDY_LOGS and ESTIMATES_LOG, paths that may have the wildcard {study};
#   BUILD_COMMAND, for messages; STEP_ENVIRONMENT, a conda file or None;
#   STEP_PACKAGE, the package of a step that names none; and check_settings().

import atexit
import gc
import json
import sys
from dataclasses import asdict
from functools import cache
from pathlib import Path

from snakemake.utils import min_version

from groupfe.project import RESOURCES, columns, preparation
from groupfe.project import study as studies
from groupfe.project.errors import ending_on_error
from groupfe.project.exhibits.catalogue import study_exhibits
from groupfe.project.running import client, fingerprint, last_good, progress, server, workspace
from groupfe.project.settings import checking
from groupfe.project.typesetting import engines

min_version("9.27")

# Python would spend a quarter of a short run on looking for garbage, most of that as it ends.
gc.set_threshold(100_000)
atexit.register(gc.freeze)

HAS_TEX = engines.has_tex()
HISTORY = workspace.history_marker()
TEMPLATES = sorted((RESOURCES / "templates").rglob("*.*"))
TABLE_TEMPLATES = [path for path in TEMPLATES if path.name.startswith("table")]
STUDY_TEMPLATES = [path for path in TEMPLATES if path.name.endswith((".tex.j2", ".bib"))]
# About how many seconds a job takes, where that is more than a few. Only the terminal uses it.
SECONDS = {"study_persistence": 10}


def is_building():
    """First asked as jobs are planned. By then, and only for a build, Snakemake has an executor."""
    executes = workflow.executor_plugin is not None and not workflow.dryrun
    return workflow.is_main_process and executes


@cache
def begin():
    """A build takes the folder's lock. Returns what shows its progress, if anything does."""
    is_here = is_building() and workflow.local_exec
    if is_here and not workflow.deployment_settings.deployment_method:
        server.start()
    elif is_building():
        server.stop()
    with ending_on_error():
        if workflow.is_main_process:
            check_settings()
        if not is_building():
            return None
        workspace.lock()
    for name in STUDIES:  # so that no text can include the table of an analysis that is gone
        remove_leftovers(name, ["tables", "figures"])
    cores = workflow.resource_settings.cores if workflow.local_exec else workflow.nodes
    when_idle = whereabouts if STUDY is None else study_whereabouts
    return progress.attach(cores or 1, SECONDS, when_idle)


def needed_rules():
    return {job.rule.name for job in workflow.dag.jobs}


def step(function, files=(), data=(), with_code=True, **options):
    """A rule's parameter: what to call, with its slice of the config and a hash of its code.

    `files` are hashed too. So are `data`, which the job checks again before and after its work;
    they are paths, or a mapping from paths to checksums. Any of these may be a function of the
    wildcards.
    """
    if STEP_PACKAGE and not function.startswith(("groupfe.", f"{STEP_PACKAGE}.")):
        function = f"{STEP_PACKAGE}.{function}"

    def describe(wildcards):
        begin()
        given = {"files": files, "data": data, **options}
        values = {key: v(wildcards) if callable(v) else v for key, v in given.items()}
        paths, planned = values.pop("files"), values.pop("data")
        if not isinstance(planned, dict):
            planned = {Path(p).as_posix(): fingerprint.checksum(Path(p)) for p in planned}
        digest = fingerprint.of_step(function, paths) if with_code else ""
        described = {"function": function, "options": values, "hash": digest, "planned": planned}
        return workspace.as_argument(json.dumps(described))

    return describe


def invocation(wildcards, input, output):
    """The interpreter, the script, and the job's files by name."""
    methods = {method.name for method in workflow.deployment_settings.deployment_method}
    has_own_python = ("CONDA" in methods and STEP_ENVIRONMENT) or (
        "APPTAINER" in methods and workflow.global_container_img
    )
    python = "python" if has_own_python else sys.executable
    files = json.dumps([dict(input.items()), dict(output.items())])
    return [python, "-S", str(RESOURCES / "step.py"), workspace.as_argument(files)]


def literal(path):
    """Braces in a file's name are no wildcard."""
    return path.replace("{", "{{").replace("}", "}}")


def is_own_rule(rule):
    """Whether the user wrote it, in a project's Snakefile."""
    is_ours = Path(str(rule.snakefile)).resolve().is_relative_to(RESOURCES)
    return not is_ours and not STEP_PACKAGE


def is_made_by_own_rule(path):
    return any(is_own_rule(rule) and rule.is_producer(path) for rule in workflow.rules)


@cache
def is_made(path):
    """Such a file is an input that Snakemake tracks. Any other is tracked by its content."""
    steps = (one for study in STUDIES.values() for one in preparation.preparations(study))
    return any(path in one.outputs for one in steps) or is_made_by_own_rule(path)


def made_inputs(name, one):
    steps = preparation.preparations(STUDIES[name])
    stamps = preparation.stamp_files(STUDIES[name], folder_of(name))
    earlier = [s for s, other in zip(stamps, steps) if set(other.outputs) & set(one.inputs)]
    return lambda wildcards: [*filter(is_made, one.inputs), *earlier]


def preparation_data(one):
    files = lambda: [*one.code_files(), *one.data_files()]
    return lambda wildcards: [path for path in files() if not is_made(path.as_posix())]


def name_of(wildcards):
    return wildcards.get("study", "")


def folder_of(name):
    return STUDY_FOLDER.format(study=name)


def study_folder(wildcards):
    return folder_of(name_of(wildcards))


def study_of(wildcards):
    return STUDIES[name_of(wildcards)]


def study_title(wildcards):
    return study_of(wildcards).get("title", name_of(wildcards) or "Untitled")


def is_draft(wildcards):
    return study_of(wildcards).get("draft", config.get("draft", False))


def study_settings(wildcards, keys):
    study = study_of(wildcards)
    return {key: study[key] for key in keys if key in study}


def study_data(wildcards):
    file = preparation.normal(studies.data_file(study_of(wildcards)))
    return [] if is_made(file) else [file]


def data_inputs(wildcards):
    """The inputs of a job that reads the study's data."""
    study = study_of(wildcards)
    file = preparation.normal(studies.data_file(study))
    stamps = preparation.stamp_files(study, study_folder(wildcards))
    own = [s for s, one in zip(stamps, preparation.preparations(study)) if file in one.outputs]
    return {"history": HISTORY} | ({"made": [file], "stamps": own} if is_made(file) else {})


def estimation(wildcards):
    return studies.estimation(study_of(wildcards), wildcards.get("analysis"))


def analysis_kind(wildcards):
    return studies.kind_of(wildcards.analysis)


def analyses(*kinds):
    """A pattern for their names. It takes no name that a rule of the user's might want."""
    named = {name for study in STUDIES.values() for name in study.get("analyses", {})}
    return "|".join(sorted(name for name in named if studies.kind_of(name) in kinds)) or "(?!)"


def analysis_parts(wildcards):
    parts = studies.PARTS.get(analysis_kind(wildcards), ())
    return [f"{study_folder(wildcards)}/{wildcards.analysis}.{part}.csv" for part in parts]


def analysis_of(wildcards):
    return study_of(wildcards)["analyses"][wildcards.analysis]


def analysis_settings(wildcards):
    shared = study_settings(wildcards, studies.MODEL_KEYS)
    return {**shared, "analyses": {wildcards.analysis: analysis_of(wildcards)}}


def study_presentation(wildcards):
    given = study_settings(wildcards, ["acknowledge", "extremes"])
    return {"labels": study_of(wildcards).get("labels", {}), "draft": is_draft(wildcards), **given}


def analysis_presentation(wildcards):
    presentation = study_presentation(wildcards)
    return presentation | {
        "labels": presentation["labels"] | analysis_of(wildcards).get("labels", {})
    }


def column_of(wildcards):
    return columns.jobs_of(study_of(wildcards))[wildcards.column]


def table_parts(wildcards):
    """A table's columns and its differences, each by heading."""
    table = study_of(wildcards), wildcards.analysis
    return columns.columns_of(*table), columns.differences_of(*table)


def column_files(wildcards):
    return [
        f"{study_folder(wildcards)}/.columns/{prefix}{columns.job_name(settings)}.json"
        for prefix, part in zip(("", "difference-"), table_parts(wildcards))
        for settings in part.values()
    ]


def table_options(wildcards):
    own = analysis_of(wildcards)
    return {key: own[key] for key in ("show", "auxiliary", "constant") if key in own}


def table_remarks(wildcards):
    """A column's subset replaces the study's, where a user may expect the two to be combined."""
    shared = estimation(wildcards).get("subset")
    return [
        f"Note: the subset of the column {heading} replaces {shared}. To keep both, join them by and."
        for heading, own in table_parts(wildcards)[0].items()
        if shared and own["subset"] and shared not in own["subset"]
    ]


def result_files(name):
    study = STUDIES[name]
    names = [*studies.result_files(study).values(), *studies.fact_files(study).values()]
    return [f"{folder_of(name)}/{file}" for file in names]


def exhibit_files_of(name):
    parts = study_exhibits(folder_of(name), STUDIES[name]).values()
    return [path for part in parts for one in part for path in one.files]


def study_results(wildcards):
    return result_files(name_of(wildcards))


def study_exhibit_files(wildcards):
    return exhibit_files_of(name_of(wildcards))


def own_exhibit_files(wildcards):
    """What the user's rules and scripts write to the folders of tables and figures."""
    from groupfe.project.typesetting.user_text import exhibits_named_in

    folder, steps = study_folder(wildcards), preparation.preparations(study_of(wildcards))
    rules_ = [rule for rule in workflow.rules if is_own_rule(rule) and not rule.has_wildcards()]
    declared = [*(f for one in steps for f in one.outputs), *(f for r in rules_ for f in r.output)]
    named = (f"{folder}/{name}" for name in exhibits_named_in(study_texts(wildcards)))
    found = {*map(str, declared), *filter(is_made, named)} - {*study_exhibit_files(wildcards)}
    return sorted(f for f in found if f.startswith((f"{folder}/tables/", f"{folder}/figures/")))


def own_result_files(wildcards):
    """The tables that the user's rules write, and that the text names."""
    from groupfe.project.typesetting.user_text import results_named_in

    named = (
        f"{study_folder(wildcards)}/{name}" for name in results_named_in(study_texts(wildcards))
    )
    return sorted(set(filter(is_made, named)) - set(study_results(wildcards)))


def study_texts(wildcards):
    return checking.text_files(study_of(wildcards), is_building())


def shown_of_study(wildcards):
    unshown = (*studies.UNSHOWN_KEYS, *studies.PACKAGE_KEYS)
    return {key: value for key, value in study_of(wildcards).items() if key not in unshown}


def study_targets(name):
    steps = preparation.preparations(STUDIES[name])
    prepared = [*preparation.stamp_files(STUDIES[name], folder_of(name))]
    prepared += [file for one in steps for file in one.outputs]
    paper = f"{folder_of(name)}/paper.{'pdf' if HAS_TEX else 'tex'}"
    return [paper, f"{folder_of(name)}/exhibits.html", *prepared, *STUDIES[name].get("targets", ())]


def study_package_inputs(wildcards):
    from groupfe.project.package.refusal import refusal

    if reason := refusal({}, ["the settings say draft"] * is_draft(wildcards), HAS_TEX):
        sys.exit(f"Error: {reason}")
    paper, *others = study_targets(name_of(wildcards))
    return {"paper": paper, "parts": others}


def remove_leftovers(name, subfolders):
    wanted = {*result_files(name), *exhibit_files_of(name), *study_targets(name)}
    within = [Path(folder_of(name), part) for part in subfolders]
    workspace.remove_leftovers(Path(STUDY_LOGS.format(study=name)), wanted, within)


def study_report():
    if "study_source" not in needed_rules():
        return f"Only part was built. The paper may be out of date until you run {BUILD_COMMAND}."
    remove_leftovers(STUDY, [""])
    arguments = [folder_of(STUDY), STUDIES[STUDY], own_result_files({"study": STUDY})]
    moves = client.call("groupfe.project.ending.report_moves", arguments)
    return "\n".join(["", *moves, study_whereabouts()])


def study_whereabouts():
    folder = folder_of(STUDY)
    if "study_package" in needed_rules():
        matters = Path(folder, ".package.txt").read_text(encoding="utf-8")
        return f"The package is {folder}/replication-package.zip.\n{matters}"
    if "export" in needed_rules():
        return (
            f"Upload {folder}/overleaf.zip to Overleaf as a new project.\n"
            f"The tables and figures for Word are in {folder}/exhibits.docx."
        )
    lines = [f"The results are in {folder}/. All tables and figures are in {folder}/exhibits.html."]
    if "text" not in STUDIES[STUDY]:
        text = f"studies/{STUDY}.tex.j2" if STUDY else "paper/text.tex.j2"
        lines.append(f"For prose of your own, give the study a line like text: {text}")
    lines.append(f"The paper is {folder}/paper.pdf." if HAS_TEX else engines.how_to_get_tex())
    return "\n".join(lines)


@cache
def planned_jobs():
    return list(workflow.dag.needrun_jobs())


def outputs_of(jobs, are_own):
    return [str(file) for job in jobs if is_own_rule(job.rule) == are_own for file in job.output]


def before_jobs():
    last_good.note_own_outputs(outputs_of(planned_jobs(), True), False)
    # A package is never kept, and a preparation step's files are Snakemake's to restore.
    kept = [job for job in planned_jobs() if not job.rule.name.startswith("prepare_")]
    last_good.keep(name for name in outputs_of(kept, False) if not name.endswith(".zip"))


def after_jobs():
    """Returns the jobs that did not finish."""
    done = [job for job in planned_jobs() if workflow.dag.finished(job)]
    last_good.note_own_outputs(outputs_of(done, True), True)
    return [job for job in planned_jobs() if job not in done]


def after_success(paper_rule):
    after_jobs()
    last_good.discard(paper_rule in needed_rules())


def report_failure():
    shown = begin()
    unfinished = [job for job in after_jobs() if workflow.dag.needrun(job)]
    files = {str(file): file for job in unfinished for file in job.output}
    forget = lambda name: workflow.persistence.cleanup_metadata(files[name])
    said = last_good.restore(files, forget)
    if shown and not progress.interrupted:
        said.insert(0, shown.failure_report())
    for line in said:
        print(line, file=sys.stderr)
    # Data that were prepared in this run could not be checked before it.
    if not progress.interrupted and any("prepare" in study for study in STUDIES.values()):
        fingerprint.checksum.cache_clear()
        with ending_on_error():
            check_settings()


wildcard_constraints:
    study=r"[\w-]+",
    column="[0-9a-f]{12}",
    analysis=analyses(*studies.ANALYSES),
