import json
import sys
from functools import cache
from pathlib import Path

sys.path.insert(0, "src")

from replication.common import fingerprint, settings, workspace
from replication.common.errors import ReplicationError
from replication.exhibits.catalogue import exhibits
from replication.pipeline import chunks, start
from replication.sources.notices import synthetic_studies

try:
    settings.check(config)
except ReplicationError as error:
    sys.exit(f"Error: {error}")
if QUICK and workflow.is_main_process and (undone := start.overruled_quick_settings(config)):
    print(f"Note: your settings overrule the quick ones for {', '.join(undone)}.", file=sys.stderr)

CAPTION = str(Path(workflow.basedir) / "workflow/report/exhibit.rst")
HAS_TEX = workspace.has_tex()
DRAFT = settings.draft_reasons(config)
CRE_DRAWS = settings.cre_replications(config)
SERIAL_DRAWS = settings.serial_replications(config)
HISTORY = workspace.history_marker()
EXHIBITS = exhibits(config)


@cache
def sources():
    """First called as jobs are planned. By then, and only for a build, Snakemake has an executor."""
    executes = workflow.executor_plugin is not None and not workflow.dryrun
    return start.begin(config, workflow.is_main_process, workflow.is_main_process and executes)


def source_of(study, optional=False):
    """Most steps read none of the optional files, and must not rerun when those come or go."""
    return lambda wildcards: {
        key: value for key, value in sources()[study].items() if optional or key != "optional"
    }


def synthetic(wildcards):
    return synthetic_studies(sources())


def step(function, files=(), **options):
    """A rule's parameter: what to call, with its slice of the config and a hash of its code.

    An option that depends on wildcards is a function of them. `files` are hashed too.
    """

    def describe(wildcards):
        sources()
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


def chunk_files(folder, parts, replications=config["simulation"]["replications"]):
    size = config["simulation"]["chunk_size"]
    return [
        str(path)
        for part in parts
        for path in chunks.plan(Path(folder, str(part)), replications, size)
    ]


def chunk_step(designs, estimators, gammas, **options):
    return step(
        "simulation.replicate.run_chunk",
        designs=designs,
        estimators=estimators,
        gammas=gammas,
        kmeans=config["simulation"]["kmeans"],
        seed=config["simulation"]["seed"],
        first=lambda wildcards: int(wildcards.first),
        last=lambda wildcards: int(wildcards.last),
        **options,
    )


def paper_designs(wildcards):
    simulation = config["simulation"]
    design = {"design": wildcards.design}
    if wildcards.design == "trending":
        design["initial_period"] = simulation["initial_period"]
    return [
        {**design, "nu": nu, "n": n, "t": t}
        for nu in simulation["designs"][wildcards.design]
        for t in simulation["periods"]
        for n in simulation["units"]
    ]


def signal_designs(wildcards):
    signal = config["robustness"]["signal"]
    size = {"n": signal["units"], "t": signal["periods"]}
    design = {"design": wildcards.design, "nu": signal["designs"][wildcards.design], **size}
    return [
        {**design, "link": link, "loading": loading}
        for link in signal["links"]
        for loading in signal["loadings"]
    ]


def variant_designs(wildcards):
    dependence = config["state_dependence"]
    size = {"nu": dependence["nu"], "n": int(wildcards.units)}
    return [{"design": name, **size} for name in dependence["designs"]]


def serial_designs(wildcards):
    dependence = config["state_dependence"]
    units = min(max(dependence["units"]), settings.serial_units(config) or float("inf"))
    size = {"nu": dependence["nu"], "n": units}
    return [{"design": name, **size} for name in dependence["serial"]["designs"]]


def cre_designs(wildcards):
    return (paper_designs if wildcards.family == "paper" else signal_designs)(wildcards)


def application_gfe(wildcards):
    """The labor study's GFE is that of its table; the union study has the library's default."""
    if wildcards.application == "union":
        return {}
    labor = config["labor"]
    return {**labor["kmeans"], "seed": labor["seed"], "gamma": config["state_dependence"]["gamma"]}


def exhibit_files(section):
    """A section's tables and figures, labelled for `snakemake --report`."""
    files = []
    for exhibit in EXHIBITS[section]:
        labels = {"exhibit": exhibit.title, "kind": exhibit.kind}
        shown = report(exhibit.shown, caption=CAPTION, category=section.title(), labels=labels)
        files += [shown, exhibit.typeset]
    return files


def exhibit_step(section, **options):
    return step(
        f"exhibits.{section}.build",
        files=TABLE_TEMPLATES,
        look={"labels": config["labels"], "draft": bool(DRAFT)},
        **options,
    )


def study_settings(wildcards, keys):
    study = config["studies"][wildcards.study]
    return {key: study[key] for key in keys if key in study}


def package_inputs(wildcards):
    from replication.package.contents import refusal

    reason = refusal(sources(), DRAFT, HAS_TEX)
    if reason:
        sys.exit(f"Error: {reason}")
    return "results/paper/paper.pdf"


def package_sources(wildcards):
    from replication.package.contents import project_files

    return project_files()


TABLE_TEMPLATES = sorted(Path("paper").glob("table.*.j2"))
DESIGNS = [name for name, nus in config["simulation"]["designs"].items() if nus]


wildcard_constraints:
    design="static|dynamic|trending",
    application="labor|union",
    family="paper|signal",
    units=r"\d+",
    first=r"\d+",
    last=r"\d+",
    study=r"\w+",
