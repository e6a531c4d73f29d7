"""A project in a folder of its own: from raw data to a paper and a zip that rebuilds."""

import os
import re
import shutil
import signal
import time

import pandas as pd
import pytest

from groupfe.project.typesetting.engines import has_tex
from own_project import Folder
from support import KEYS, ROOT, borrow_compiled
from untidy import KINDS, untidy

pytestmark = pytest.mark.skipif(not has_tex(), reason="TeX is not installed")

MARK = "SECRET"
PEOPLE = untidy(150, 7, **KINDS["late entry"]).data.assign(unit=lambda d: MARK + d.unit.astype(str))
SCRIPT = """\
import pandas as pd
import statsmodels
from helpers import halve

people = pd.read_csv("data/raw/people.csv").merge(pd.read_csv("data/raw/states.csv"))
print(people.head())
people.assign(x=halve(people.x)).to_parquet("data/panel.parquet")
"""
OWN_RULE = """
rule histogram:
    input: "results/ape.csv", "code/draw.py"
    output: "results/figures/mine.pdf"
    shell: f"'{sys.executable}' code/draw.py"
"""
TEXT = r"""<< sections() >>
\begin{figure}\caption{My own picture}\includegraphics[width=3cm]{figures/mine}\end{figure}
\begin{table}\caption{Typed by hand}A\end{table}
"""
STUDY = {
    "title": "Mine",
    "authors": ["An Author"],
    "text": "paper/text.tex.j2",
    "prepare": {
        "script": "code/prepare.py",
        "inputs": ["data/raw/people.csv", "data/raw/states.csv"],
    },
    "sources": {
        "data/raw/people.csv": {"citation": "The survey", "redistribute": False},
        "data/raw/states.csv": {
            "citation": "The atlas",
            "conditions": "Free.",
            "redistribute": True,
        },
    },
    "file": "data/panel.parquet",
    "formula": "y ~ x + coast",
    **KEYS,
    "estimators": ["pooled", "cre"],
    "analyses": {
        "effects": {"estimator": "pooled", "within": "coast"},
        "forecast": {"periods": [2004, 2005], "estimators": ["pooled", "gfe"], "onsets": True},
    },
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    project = Folder(tmp_path_factory.mktemp("my paper"))
    project.run("new", ".")
    (project / "data/raw/example.csv").unlink()
    PEOPLE.to_csv(project / "data/raw/people.csv", index=False)
    project.write(
        "data/raw/states.csv", "state,coast\n" + "".join(f"{s},{s % 2}\n" for s in range(40))
    )
    project.write("code/prepare.py", SCRIPT)
    project.write("code/helpers.py", "def halve(x):\n    return x / 2\n")
    project.write(
        "code/draw.py",
        "import matplotlib.figure as f\nf.Figure().savefig('results/figures/mine.pdf')",
    )
    project.write("Snakefile", (project / "Snakefile").read_text() + OWN_RULE)
    project.write("paper/text.tex.j2", TEXT)
    project.configure(STUDY)
    project.output = project.run("--cores", "2", module="snakemake")
    return project


@pytest.fixture
def project(built, tmp_path):
    return built.copy(tmp_path / "copy")


def test_plain_snakemake_builds_it_from_the_raw_files(built):
    assert (built / "results/paper.pdf").read_bytes().startswith(b"%PDF")
    page = (built / "results/exhibits.html").read_text()
    assert page.count("<table>") == 6 and page.count("data:image/png") == 2 and "mine.pdf" in page
    assert pd.read_csv(built / "results/variables.csv").sd[1] == pytest.approx(PEOPLE.x.std() / 2)


def test_preparation_reruns_for_a_change_of_content_and_not_otherwise(project):
    for name in ("code/prepare.py", "data/raw/people.csv"):
        os.utime(project / name)
    project.configure(STUDY | {"sources": {}})
    assert project.pending() == set()
    for name in ("code/helpers.py", "data/raw/states.csv"):
        before = (project / name).read_text()
        project.write(name, before + "\n")
        assert {"prepare_1", "study", "histogram"} <= project.pending()
        project.write(name, before)


def test_a_failed_script_shows_its_message_and_keeps_the_results(project):
    before = {n: (project / n).read_bytes() for n in ("data/panel.parquet", "results/paper.pdf")}
    project.write("code/prepare.py", "open('data/panel.parquet', 'w')\nraise KeyError('wave 3')")
    for _ in range(2):
        said = project.run("build", succeeds=False)
        assert re.search(r"(?s)Failed: prepare_1: code/prepare.py failed.*line 2.*'wave 3'", said)
        assert "runpy" not in said
        assert before == {name: (project / name).read_bytes() for name in before}


def test_a_withheld_package_has_the_scripts_and_no_unit(project):
    said, entries = project.packaged()
    assert not [name for name, content in entries.items() if MARK.encode() in content]
    wanted = {"code/prepare.py", "code/helpers.py", "code/draw.py", "data/raw/states.csv"}
    assert wanted | {"shipped/results/figures/mine.pdf"} <= entries.keys()
    assert not [n for n in entries if re.search("people|panel.parquet|predictions|^src|unions", n)]
    assert "the data data/raw/people.csv: give their conditions" in said
    assert re.search(rb"(?m)^statsmodels==.*\n", entries["requirements.txt"])
    readme = entries["README.md"].decode()
    assert "| Figure 3 | My own picture |  | code/draw.py |" in readme
    assert "| Table 7 | Typed by hand |" in readme and "The atlas" in readme
    project.write("code/helpers.py", f"# {MARK}17 is odd.\ndef halve(x):\n    return x / 2\n")
    said = project.run("package", succeeds=False)
    assert f"code/helpers.py holds the id {MARK}17" in said and "public_ids" in said


def test_an_open_package_rebuilds_from_its_own_code(project, tmp_path):
    sources = {name: own | {"redistribute": True} for name, own in STUDY["sources"].items()}
    project.configure(STUDY | {"sources": sources})
    unpacked = Folder(tmp_path / "unpacked")
    for name, content in project.packaged()[1].items():
        (unpacked / name).parent.mkdir(parents=True, exist_ok=True)
        (unpacked / name).write_bytes(content)
    assert (unpacked / "data/panel.parquet").exists()
    source = unpacked / "software/groupfe/src"
    borrow_compiled(source)
    assert "groupfe build first" in unpacked.run("verify", succeeds=False)
    assert "prepare_1" in unpacked.run("build", PYTHONPATH=str(source))
    assert "agree" in unpacked.run("verify")
    table = pd.read_csv(unpacked / "results/ape.csv")
    table.assign(estimate=table.estimate + 0.01).to_csv(unpacked / "results/ape.csv", index=False)
    assert "ape.csv" in unpacked.run("verify", succeeds=False)


def test_a_removed_analysis_leaves_nothing_to_include(project):
    project.configure(STUDY | {"analyses": {}})
    project.write("results/tables/by_hand.tex", "Mine.")
    project.write("paper/text.tex.j2", r"\input{tables/by_hand} \input{tables/effects}")
    assert "tables/effects.tex' not found" in project.run("build", succeeds=False)
    project.write("paper/text.tex.j2", r"\input{tables/by_hand}")
    project.run("build")
    assert not [
        *project.path.glob("results/[tf]*/effects.*"),
        *project.path.glob("results/forecast*"),
    ]


@pytest.fixture
def simple(tmp_path):
    project = Folder(tmp_path / "simple")
    project.write("panel.csv", PEOPLE.to_csv(index=False))
    project.study = {"file": "panel.csv", "formula": "y ~ x", **KEYS, "estimators": ["conditional"]}
    project.configure(project.study)
    return project


def test_coefficients_alone_and_no_tex_bash_or_fcntl(simple, tmp_path):
    (tools := tmp_path / "tools").mkdir()
    for name in ("sh", "which"):  # which Snakemake itself calls
        (tools / name).symlink_to(shutil.which(name))
    said = simple.run("build", PATH=str(tools), GROUPFE_NO_JOB_SERVER="1")
    assert "TeX is missing" in said and not (simple / "results/paper.pdf").exists()
    assert "Conditional" in (simple / "results/exhibits.html").read_text()
    assert "The paper is" in simple.run("build")
    sources = [
        *ROOT.glob("src/groupfe/project/**/*.py"),
        *ROOT.glob("src/groupfe/project/**/*.smk"),
    ]
    assert not [path for path in sources if "import fcntl" in path.read_text()]


def test_data_that_change_during_a_run_leave_no_result(simple):
    meddle = "import time; open('panel.csv', 'a').write('{}'); open('done', 'w')".format(
        "7,2001,1,0,0,0\\n"
    )
    simple.configure(
        simple.study | {"prepare": {"command": ["python", "-c", meddle], "outputs": ["done"]}}
    )
    before = (simple / "panel.csv").read_text()
    said = simple.run("build", "--cores", "1", "--prioritize", "done", succeeds=False)
    assert "panel.csv changed during the run" in said and not (simple / "results/ape.csv").exists()
    simple.write("panel.csv", before)
    assert "study" in simple.pending()


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_an_r_script_and_a_command_in_turn(simple):
    simple.write(
        "a.R", 'library(tools)\nwrite.csv(read.csv("panel.csv"), "a.csv", row.names=FALSE)'
    )
    steps = [
        {"script": "a.R", "inputs": ["panel.csv"], "outputs": ["a.csv"]},
        {"command": "cat a.csv > b.csv", "inputs": ["a.csv"]},
    ]
    simple.configure(simple.study | {"file": "b.csv", "prepare": steps, "formula": "y ~ xx"})
    assert re.search(
        r"study.yaml, line 2, at formula: .*mean 'x'", simple.run("build", succeeds=False)
    )
    simple.configure(simple.study | {"file": "b.csv", "prepare": steps})
    assert not {"prepare_1", "prepare_2"} & simple.pending()
    entries = simple.packaged()[1]
    assert re.search(rb"- R \d", entries["README.md"]) and not {"a.csv", "b.csv"} & entries.keys()


def test_a_file_that_a_script_reads_undeclared_is_named(simple):
    simple.write("p.py", "open('b.csv', 'w').write(open('panel.csv').read())")
    simple.configure(simple.study | {"file": "b.csv", "prepare": {"script": "p.py"}})
    assert "p.py read panel.csv, which prepare.inputs does not" in simple.run("build", ".", "b.csv")


def test_an_interrupt_is_told_in_a_few_lines(simple):
    waits = ["python", "-c", "import time; open('started', 'w'); time.sleep(60)"]
    simple.configure(simple.study | {"file": "b.csv", "prepare": {"command": waits}})
    process = simple.start("build")
    while not (simple / "started").exists() and process.poll() is None:
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGINT)
    said = process.communicate(timeout=30)[0]
    assert "Interrupted" in said and "Failed" not in said and len(said.splitlines()) < 8


def test_new_from_a_file_checks_the_model_and_overwrites_nothing(simple):
    model = ["--file", "panel.csv", "--unit", "unit", "--time", "year", "--formula"]
    assert "Did you mean 'x'" in simple.run("new", "p", *model, "y ~ xx", succeeds=False)
    assert not (simple / "p").exists()
    simple.run("new", "p", *model, "y ~ lag(y) + x")
    assert "results/paper.pdf" in simple.run("build", "p", "-n")
    assert "already has" in simple.run("new", "p", "--example", "unions", succeeds=False)
