"""Choosing an interpreter, reading the Snakefile without building, and the quick settings."""

import os
import shutil
import subprocess
import sys

import pytest

from project import Project
from support import MIRROR, ROOT, needs_data

HOLD_LOCK = (
    "from groupfe.project.running import workspace; workspace.lock(); print(flush=True); input()"
)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return Project.create(tmp_path_factory.mktemp("idle"), {"data": {"mirrors": [str(MIRROR)]}})


@needs_data
def test_only_a_build_takes_the_lock_or_fetches(project):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLD_LOCK], cwd=project.folder, **pipes) as other:
        other.stdout.readline()
        for flag in ("-np", "-l", "-S", "--rulegraph", "--unlock", "--list-input-changes"):
            assert "SYNTHETIC" not in project.run(flag)
        assert "another run is at work" in project.run("results/labor/panel.csv", succeeds=False)
        other.stdin.write(b"\n")
    assert not (project / "data/raw").exists()
    project.run("results/labor/panel.csv")
    assert (project / "data/raw/psid.rda").exists()


def test_quick_stays_quick_beside_a_config_of_one_s_own(project):
    (project / ".venv/bin").mkdir(parents=True)
    (project / ".venv/bin/python").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    (project / ".venv/bin/python").chmod(0o755)
    stamp = 'echo "$(pwd -P) $(cksum <requirements.lock)" >.venv/installed'
    subprocess.run(["bash", "-c", stamp], cwd=project.folder, check=True)

    def plan(settings):
        (project / "mine.yaml").write_text(settings)
        command = ["bash", "run", "quick", "-n", "--configfile", "mine.yaml"]
        environment = os.environ | {"NO_TEX_INSTALL": "1", "HOME": "/dev/null/none"}
        done = subprocess.run(
            command, cwd=project.folder, env=environment, capture_output=True, text=True
        )
        return done.stdout + done.stderr

    output = plan("simulation: {units: [50]}")
    assert "dynamic/0-9.parquet" in output and "overrule" not in output
    output = plan("simulation: {replications: 30}")
    assert "dynamic/0-29.parquet" in output
    assert "overrule the quick ones for simulation.replications" in output


def install(folder, **pythons):
    """Runs `run install` with made-up interpreters, each giving one answer when it is examined."""
    tools = folder / "tools"
    tools.mkdir()
    for name in ("run", "requirements.lock"):
        shutil.copy(ROOT / name, folder)
    for name in ("dirname", "cat", "cksum"):
        (tools / name).symlink_to(shutil.which(name))
    for name, answer in pythons.items():
        path = tools / name.replace("_", ".")
        path.write_text(
            f'#!/bin/sh\n[ "$1" = -c ] && echo {answer} || ! echo "chose {path.name}" >&2\n'
        )
        path.chmod(0o755)
    command = [shutil.which("bash"), folder / "run", "install"]
    done = subprocess.run(
        command, env={"PATH": tools, "HOME": folder}, capture_output=True, text=True
    )
    assert done.returncode
    return done.stderr


@pytest.mark.parametrize(
    ("pythons", "said"),
    [
        ({"python3": "version 3.15", "python3_12": "ok"}, "chose python3.12"),
        ({"python3": "version 3.15"}, "need one of Python 3.11 3.12 3.13 3.14; found version 3.15"),
        ({"python3": "compiles", "python3_13": "ok"}, "chose python3.13"),
        ({"python3": "version 3.15", "python3_14": "compiles"}, "chose python3.14"),
        ({}, "found none"),
        ({"python3": "venv 3.11", "python": "version 2.7"}, "apt-get install python3.11-venv"),
        ({"python3": "intel"}, "no build for Intel Macs"),
    ],
)
def test_the_interpreter_is_one_that_the_pins_install_on(tmp_path, pythons, said):
    assert said in install(tmp_path, **pythons)


@pytest.mark.parametrize("answer", ["compiles", "ok"])
def test_a_failed_install_asks_for_a_compiler_only_where_one_is_needed(tmp_path, answer):
    """This interpreter makes an environment without pip."""
    python = tmp_path / "python"
    python.write_text(f'#!/bin/sh\n[ "$1" != -c ] || echo {answer}\n')
    python.chmod(0o755)
    for name in ("run", "requirements.lock"):
        shutil.copy(ROOT / name, tmp_path)
    environment = os.environ | {"PYTHON": str(python)}
    done = subprocess.run(["bash", tmp_path / "run", "install"], env=environment, stderr=-1)
    assert done.returncode and (b"install gcc python3.14-dev" in done.stderr) == (answer != "ok")


def test_another_working_folder_is_refused_with_the_reason(project, tmp_path):
    for start in (project.run, project.command):
        assert "only in its own folder" in start("-n", "--directory", str(tmp_path), succeeds=False)
