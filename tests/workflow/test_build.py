"""One small full build, then each kind of change to it, then its package."""

import filecmp
import hashlib
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pandas as pd
import pytest
import rdata
import yaml

import groupfe
from groupfe.project.typesetting.engines import has_tex
from project import Project
from replication.sources import stand_ins
from support import simulated

pytestmark = pytest.mark.skipif(not has_tex(), reason="TeX is not installed")

AWKWARD = r"50% of R&D_#1 {é} $\input{x} <b>"
STUDY = {
    "file": "data/raw/my panel.csv",
    "formula": "y ~ x + `a_b%`",
    "unit": "unit",
    "estimators": ["fe", "gfe:gamma=1"],
    "title": AWKWARD,
    "citation": AWKWARD,
    "labels": {"x": AWKWARD, "FE": "[within]"},
    "redistribute": True,
}
PAPER = {"paper_source", "paper"}
CLAIMS = {"claims", "robustness_exhibits"}
CHECKS = {"verification", "verification_exhibits"}
LABOR = {f"labor_{step}" for step in ("panel", "table", "path", "seeds", "kmeans", "exhibits")}
LABOR |= {"state_dependence", "dependence_exhibits"}
LABOR |= {"persistence", "recovery_chunk", "labor_recovery", "persistence_exhibits"}
CRISES = {f"crises_{step}" for step in ("panel", "forecast", "benchmarks", "exhibits")}
REPLAY = {"reconstruction_forecast", "reconstruction_exhibits"}
CRISES |= REPLAY | {"reconstruction", "reconstruction_groups"}
SIMULATION = {
    f"{kind}_{step}"
    for kind in ("simulation", "rivals", "signal", "variants", "serial", "guarantee")
    for step in ("chunk", "summary")
} - {"rivals_chunk"} | {"cre_chunk", "dependence_exhibits", "persistence_exhibits"}
SIMULATION |= {"guarantee_exhibits"}
ONSETS = {"onsets", "onsets_exhibits"}
DOWNSTREAM = PAPER | CLAIMS | CHECKS


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The stand-ins are put in data/raw, where they count as a user's own files."""
    project = Project.create(tmp_path_factory.mktemp("a project"), {"studies": {"own": STUDY}})
    project.accept_few_draws(30)
    (project / "data/raw").mkdir()
    stand_ins.write_psid(project / "data/raw", women=200)
    stand_ins.write_crisis_sources(project / "data/raw")
    simulated().rename(columns={"d": "a_b%"}).to_csv(project / STUDY["file"], sep=";", decimal=",")
    project.output = project.command()
    return project


def edit_psid(path):
    table = groupfe.read(path)
    table.loc[table.index[4::9][:40], "LFP"] = 0
    rdata.write_rda(path, {"psid": table.set_axis(range(1, len(table) + 1))})
    os.utime(path, (1, 1))


def test_the_paper_is_built_cleanly(project):
    assert (project / "results/paper/paper.pdf").read_bytes().startswith(b"%PDF")
    log = (project / "results/paper/paper.log").read_text(errors="replace")
    assert not re.search("Overfull|undefined|too large", log)
    assert int(re.search(r"Pages of main text: (\d+)", log)[1]) <= 16
    tables = "".join(path.read_text() for path in (project / "results/paper/tables").iterdir())
    assert not re.search(r"resizebox|scriptsize|\\tiny", tables)
    assert "Of 1378 published numbers" in project.output
    assert "differ from the pin: psid.rda" in project.output
    assert "crisis table is not comparable, because among the countries" in project.output
    text = (project / "results/paper/paper.tex").read_text()
    assert "differ from the pinned files" in text and "not our pinned copy of the extract" in text
    references = (project / "results/paper/paper.bbl").read_text()
    assert "a release whose files give no date" in " ".join(references.split())
    assert not re.search(r"SYNTHETIC|DRAFT|\bnan\b|\\\$-", text)


def test_the_original_s_exhibits_come_first(project):
    finished = re.findall(r"(?m)^\[ *\d+/\d+\] (\w+)", project.output)
    needed = project.pending("original", "--forceall") - {"original"}
    last = max(place for place, rule in enumerate(finished) if rule in needed)
    assert len(set(finished[:last]) - needed) <= 6 < len(set(finished[last:]))
    said = project.command("original")
    assert "up to date" in said and "results/tables/labor.html" in said


def test_a_study_joins_the_paper_with_its_labels_as_text(project):
    assert r"\input{tables/study_own}" in (project / "results/paper/paper.tex").read_text()
    assert r"50\% of R\&D\_\#1 \{" in (project / "results/paper/tables/study_own.tex").read_text()
    assert "&lt;b&gt;" in (project / "results/tables/study_own.html").read_text()
    data = simulated().rename(columns={"d": "a_b%"})
    expected = groupfe.fit(STUDY["formula"], data, unit="unit", estimator="fe").ape().estimate
    found = pd.read_csv(project / "results/studies/own/ape.csv").estimate[:2]
    assert found.tolist() == pytest.approx(expected.tolist())


def test_touching_data_reruns_nothing(project):
    for path in (project / "data/raw").rglob("*.*"):
        path.touch()
    assert project.pending() == set()


def test_a_psid_value_with_an_old_timestamp(project):
    with project.changing("data/raw/psid.rda") as path:
        edit_psid(path)
        assert project.pending() == LABOR | {"group_search", "chosen_groups_exhibits"} | DOWNSTREAM


@pytest.mark.parametrize("name", ["wdi/fr_inr_rinr.csv", "laeven_valencia_2018.xlsx"])
def test_a_crisis_source(project, name):
    with project.changing(f"data/raw/{name}") as path:
        path.write_bytes(path.read_bytes() + b"s01,1960,1\n")
        assert project.pending() == CRISES | ONSETS | DOWNSTREAM


def test_a_study_s_data(project):
    with project.changing(STUDY["file"]) as path:
        path.write_bytes(path.read_bytes() + b"\n")
        assert project.pending() == {"study", "study_exhibits"} | PAPER


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"labor": {"bootstrap": 600}}, {"labor_table", "labor_exhibits"} | DOWNSTREAM),
        (
            {"crises": {"gammas": [0.5, 1]}},
            {"crises_forecast", "crises_exhibits"} | REPLAY | DOWNSTREAM,
        ),
        (
            {"crises": {"reconstruction": {"group_samples": 5}}},
            {"reconstruction_groups", "reconstruction_exhibits"} | PAPER,
        ),
        (
            {"simulation": {"seed": 1}},
            SIMULATION | {"simulation_exhibits", "crossing", "chosen_groups_exhibits"} | DOWNSTREAM,
        ),
        ({"simulation": {"chunk_size": 7}, "data": {"timeout": 3}}, set()),
        (
            {"robustness": {"forecasts": {"draws": 30}}},
            {"crises_benchmarks"} | ONSETS | CLAIMS | PAPER,
        ),
        ({"studies": {"own": {"labels": {"x": "Other"}}}}, {"study_exhibits"} | PAPER),
    ],
)
def test_a_setting_reruns_its_own_study(project, change, expected):
    with project.changing("config.yaml"):
        project.configure(change)
        assert project.pending() == expected


def test_estimator_code_reruns_all_that_uses_it(project):
    with project.changing("src/groupfe/kernels/newton.py") as path:
        path.write_text(path.read_text() + "CHANGED = True\n")
        pending = project.pending()
    assert pending >= LABOR | SIMULATION | DOWNSTREAM | (
        CRISES - {"crises_panel", "reconstruction"}
    ) | {"study"}
    assert not pending & {"illustrations", "crises_panel"}


@pytest.mark.parametrize(
    "name",
    [
        "src/groupfe/project/typesetting/style.py",
        "src/groupfe/output/plots.py",
        "src/groupfe/output/latex.py",
        "src/groupfe/output/tables.py",
        "src/groupfe/project/resources/templates/table.tex.j2",
        "paper/appendix/labor.tex.j2",
        "config.yaml",
    ],
)
def test_presentation_reruns_no_estimation(project, name):
    with project.changing(name) as path:
        path.write_text(path.read_text().replace("fe: ML", "fe: Within") + "\n")
        pending = project.pending()
    assert pending >= PAPER
    assert all(rule.endswith("_exhibits") for rule in pending - PAPER)


def test_results_without_their_history_are_not_trusted(project, tmp_path):
    shutil.copytree(project.folder, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))
    assert Project(tmp_path / "copy").pending() >= LABOR | CRISES | SIMULATION


def test_the_report_lists_labelled_exhibits(project):
    project.run("--report", "report.html")
    page = (project / "report.html").read_text()
    assert "Out-of-sample F1 by forecast year" in page and "simulation_chunk" in page


def build_package(project):
    project.run("package")
    return zipfile.ZipFile(project / "results/replication-package.zip")


def test_the_package_declares_what_it_leaves_out(project):
    with project.changing("config.yaml"):
        project.configure({"data": {"redistribute": {"wdi": True}}})
        archive = build_package(project)
    names, readme = set(archive.namelist()), archive.read("README.md").decode()
    assert {"data/raw/wdi/countries.csv", "shipped/results/verification.csv"} <= names
    assert not [
        name
        for name in names
        if re.search(
            r"\.rda|\.xlsx|results/.*panel.csv|fitted|countries.csv$(?<!wdi/countries.csv)|ruled_out",
            name,
        )
    ]
    assert "redistributed: psid, laeven_valencia" in readme and "results/crises/panel.csv" in readme
    assert "- [ ] I have" in readme and "five years" in readme and "[x]" not in readme
    assert "have not stated whether these data are publicly available: psid" in readme
    assert "recorded/" not in "".join(names) and b"](recorded/" not in archive.read("PROJECT.md")
    assert "R01 HD069609" in readme and "<https://psidonline.isr.umich.edu>" in readme
    assert re.search(r"Simulation: dynamic design.*simulation/replicate.py", readme)
    assert {name for name in names if "README" in name and "/starter/" not in name} == {
        "README.md",
        "README.pdf",
    }
    fetching = yaml.safe_load(archive.read("config.yaml"))["data"]
    assert fetching["download"] and not fetching["mirrors"]
    assert "| Figure 1 | Bias and test size" in readme and "| Table 1 | Verdicts" in readme
    verdicts = pd.read_csv(project / "results/verification.csv").verdict
    assert f"not comparable: {(verdicts == 'not comparable').sum()}." in readme
    manifest = dict(
        line.split("  ", 1)[::-1] for line in archive.read("MANIFEST.sha256").decode().splitlines()
    )
    assert manifest == {
        n: hashlib.sha256(archive.read(n)).hexdigest() for n in names - {"MANIFEST.sha256"}
    }
    assert not [name for name in names if bytes(project.folder) in archive.read(name)]


def open_package(project):
    """With all the data."""
    with project.changing("config.yaml"):
        everything = dict.fromkeys(["psid", "laeven_valencia", "wdi"], True)
        project.configure({"data": {"redistribute": everything}})
        return build_package(project)


def test_the_package_has_the_same_bytes_each_time_and_its_paper_compiles_alone(project, tmp_path):
    open_package(project).extractall(tmp_path)
    target = project / "results/replication-package.zip"
    first = target.read_bytes()
    target.unlink()
    open_package(project)
    assert target.read_bytes() == first
    latex, folder = ["pdflatex", "-halt-on-error", "paper"], tmp_path / "shipped/results/paper"
    subprocess.run(latex, cwd=folder, check=True, capture_output=True)


@pytest.mark.portability
def test_the_package_rebuilds_on_another_processor(project, tmp_path):
    open_package(project).extractall(tmp_path / "un packed")
    rebuilt = Project(tmp_path / "un packed")
    (rebuilt / ".venv").symlink_to(sys.prefix)  # so the interpreter's path has a space too
    rebuilt.python = rebuilt / ".venv/bin/python"
    rebuilt.borrow_compiled_kernels()
    rebuilt.configure({"data": {"download": False}})  # a shipped config downloads
    elsewhere = {"NUMBA_CPU_NAME": "generic", "OPENBLAS_CORETYPE": "Nehalem"}
    rebuilt.run(module="replication.pipeline.warm_up", **elsewhere)  # as ./run install does
    rebuilt.run(**elsewhere)
    assert "agree" in rebuilt.run(module="groupfe.project.package.comparison")
    assert (rebuilt / "results/paper/paper.pdf").exists()


def test_after_a_psid_edit_the_whole_run_moves_only_what_rests_on_it(project, tmp_path):
    edited = Project(shutil.copytree(project.folder, tmp_path / "edited"))
    edit_psid(edited / "data/raw/psid.rda")
    assert re.search(r"term=lag_lfp: [\d.]+ \([\d.]+\) -> [\d.]+ \(", edited.command())
    tables = [path.relative_to(project.folder) for path in (project / "results").rglob("*.csv")]
    tables = [path for path in tables if ".previous" not in path.parts]
    moved = {
        path.relative_to("results").as_posix()
        for path in tables
        if path.name != "changes.csv" and not filecmp.cmp(project / path, edited / path, False)
    }
    others = {name for name in moved if not name.startswith("labor/")}
    assert others <= {"verification.csv", "robustness/kmeans.csv", "robustness/claims.csv"}
    assert {"labor/ape.csv", "verification.csv"} <= moved and len(tables) > len(moved) + 30
    reported = set(pd.read_csv(edited / "results/changes.csv").file) - {"labor/facts.json"}
    assert "labor/ape.csv" in reported <= moved
    for name in ("verification.csv", "robustness/claims.csv"):
        rows = (pd.read_csv(one / f"results/{name}") for one in (project, edited))
        pd.testing.assert_frame_equal(*(table[table.study != "labor"] for table in rows))
    comparison = "groupfe.project.package.comparison"
    assert "labor/ape.csv" in edited.run(project / "results", module=comparison, succeeds=False)


def test_a_draft_is_not_packaged(project):
    output = project.run("package", "--config", "simulation={replications: 5}", succeeds=False)
    assert "no package is made from a DRAFT (5 replications" in output
