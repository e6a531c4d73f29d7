"""What a preparation step depends on, and how it fails."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from groupfe.project import RESOURCES
from groupfe.project.errors import ProjectError
from groupfe.project.preparation import Preparation
from groupfe.project.running import workspace
from groupfe.project.steps.prepare import run_preparation


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def files(contents):
        for name, text in contents.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text)

    return files


@pytest.mark.parametrize(
    ("script", "text", "elsewhere"),
    [
        ("code/main.R", 'source(file.path("code", "clean.R"))', []),
        ("code/main.do", 'include "$root/common/labels.do"', ["common/labels.do", "tools.py"]),
        ("code/main.py", "from tools import tidy", ["tools.py"]),
        ("main.py", "", ["common/labels.do", "tools.py", "drafts/old.R"]),
    ],
)
def test_a_step_depends_on_the_code_around_its_script(write, script, text, elsewhere):
    beside = {"code/clean.R": "", "code/deep/more.do": ""}
    write(beside | {script: text, "common/labels.do": "shell python tools.py", "tools.py": ""})
    write(dict.fromkeys(["drafts/old.R", "code/rows.csv", "env/pyvenv.cfg", "env/a.py"], ""))
    write(dict.fromkeys([".hidden/a.py", "results/a.py", "code/made.do"], ""))
    Path("code/loop").symlink_to("..")
    found = Preparation(script, None, [], ["code/made.do"]).code_files()
    assert found[0] == Path(script)
    assert sorted(map(str, found)) == sorted([script, *beside, *elsewhere])


@pytest.mark.parametrize("folder", [".", "code"])
def test_an_error_in_stata_s_log_fails_the_step(write, folder):
    failed = "variable adlt not found\nr(111);\n\nend of do-file\nr(111);\n"
    caught = ". capture noisily keep if adlt\nr(111);\n\nend of do-file\n"
    write({"code/main.do": "", "code/old.do": "", "old.log": failed, "a": failed, "b": caught})

    def run(log):
        command = f"touch out.dta; cp {log} {folder}/main.log # stata -b do code/main.do"
        step = {"script": None, "command": command, "inputs": [], "outputs": ["out.dta"]}
        return run_preparation(Path("stamp.json"), step=step)

    with pytest.raises(ProjectError, match=r"(?s)Stata's error r\(111\).*adlt not found"):
        run("a")
    assert not Path("stamp.json").exists() and run("b") == []


def test_a_job_s_description_may_be_longer_than_a_command_line(write):
    planned = {f"raw/{number}.csv": "0" * 64 for number in range(16_000)}
    write({"results/.keep": ""})
    step = json.dumps({"function": "dataclasses.is_dataclass", "options": {"obj": planned}})
    command = [sys.executable, "-S", RESOURCES / "step.py", "[{}, {}]", workspace.as_argument(step)]
    subprocess.run([*command, "log"], check=True)
    assert "record: " in Path("log").read_text()


def test_a_job_has_the_standard_library_before_any_backport(write, tmp_path):
    installed = tmp_path / "site-packages"
    write({"site-packages/dataclasses.py": "raise SystemExit('a backport')", "results/.keep": ""})
    step = installed / "groupfe/project/resources/step.py"
    step.parent.mkdir(parents=True)
    step.write_bytes((RESOURCES / "step.py").read_bytes())
    for own in (*RESOURCES.parents[1].iterdir(), *RESOURCES.parent.iterdir()):
        if not (link := installed / own.relative_to(RESOURCES.parents[2])).exists():
            link.symlink_to(own)
    described = json.dumps({"function": "dataclasses.is_dataclass", "options": {"obj": 1}})
    subprocess.run([sys.executable, "-S", step, "[{}, {}]", described, "log"], check=True, env={})
    assert "record: " in Path("log").read_text()


def test_a_folder_that_cannot_be_written_is_named_at_once(write, monkeypatch):
    def refuse(**_):
        raise OSError(30, "Read-only file system")

    monkeypatch.setattr(workspace.tempfile, "TemporaryFile", refuse)
    with pytest.raises(ProjectError, match=r"Read-only file system.*copy the project"):
        workspace.require_writable()
