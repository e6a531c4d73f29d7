"""Run one step of a study's data preparation."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from groupfe.errors import listing
from groupfe.project import RESOURCES
from groupfe.project.errors import ProjectError
from groupfe.project.files import read_json, sha256, state_of, write_json
from groupfe.project.preparation import Preparation, is_inside, normal

LAST_LINES = 15  # of a failed script's output, which the terminal shows


def run_preparation(stamp: Path, *, step: Mapping[str, Any]) -> list[str]:
    """The program writes its outputs itself. If it fails, Snakemake restores the earlier ones."""
    own = Preparation(**step)
    code = own.code_files()
    read = _checksums([*code, *own.data_files()])
    stata_logs = {log: state_of(log) for log in _stata_logs(code)}
    for output in map(Path, own.outputs):
        output.parent.mkdir(parents=True, exist_ok=True)
        output.unlink(missing_ok=True)  # so that an old file cannot pass for a new one
    with tempfile.TemporaryDirectory() as folder:
        of_python, of_r = Path(folder, "python.json"), Path(folder, "r.txt")
        said = _run(own, _command(own, of_python), of_r)
        traced = read_json(of_python) if of_python.exists() else {"modules": [], "read": []}
        r_versions = dict(map(str.split, of_r.read_text().splitlines())) if of_r.exists() else {}
    for log, before in stata_logs.items():
        if state_of(log) not in (before, None):
            _require_no_stata_error(own, log)
    if absent := [name for name in own.outputs if not Path(name).is_file()]:
        raise ProjectError(
            f"{own.program} finished, but did not write {listing(absent)}. It runs in the "
            f"project's folder, so its paths start from there{_quoted(said)}"
        )
    known = {*read, *own.outputs}
    undeclared = [name for name in _own_data(traced["read"]) if name not in known]
    record = {"program": own.program, "read": read, "wrote": _checksums(own.outputs)}
    record |= {"modules": traced["modules"], "r": r_versions, "undeclared": undeclared}
    write_json(stamp, record)
    if not undeclared:
        return []
    return [
        f"Note: {own.program} read {listing(undeclared)}, which prepare.inputs does not list. Add "
        "each such file there. Otherwise a change to it reruns nothing, and the package omits it."
    ]


def _stata_logs(code: Sequence[Path]) -> list[Path]:
    """In batch mode, Stata names its log after the do-file, and writes it where it was started."""
    scripts = [path for path in code if path.suffix.lower() == ".do"]
    return [folder / f"{path.stem}.log" for path in scripts for folder in (Path(), path.parent)]


def _require_no_stata_error(step: Preparation, log: Path) -> None:
    """Stata ends with status 0 after an error too. Its log then ends with the error's code."""
    text = log.read_text("utf-8", "replace").rstrip()
    if error := re.search(r"(?m)^(r\(\d+\));\Z", text):
        raise ProjectError(
            f"{step.program} stopped with Stata's error {error[1]}, as {log} shows{_quoted(text)}"
        )


def _checksums(paths: Sequence[Path | str]) -> dict[str, str]:
    return {Path(path).as_posix(): sha256(Path(path)) for path in paths}


def _command(step: Preparation, record: Path) -> str | list[str]:
    if step.script is None:
        assert step.command is not None
        return step.command
    if step.script.lower().endswith(".py"):
        return [sys.executable, "-u", str(RESOURCES / "traced_script.py"), str(record), step.script]
    if not shutil.which("Rscript"):
        raise ProjectError(f"{step.script} needs R. Install R, so that Rscript is on the PATH")
    return ["Rscript", step.script]


def _run(step: Preparation, command: str | list[str], r_record: Path) -> str:
    environment = os.environ | {
        # So that `python` in a command is the one that has the project's packages.
        "PATH": os.pathsep.join([os.path.dirname(sys.executable), os.environ.get("PATH", "")]),
        "GROUPFE_R_PROFILE": os.environ.get("R_PROFILE_USER", ""),
        "GROUPFE_R_RECORD": str(r_record),
        "R_PROFILE_USER": str(RESOURCES / "profile.R"),
    }
    try:
        done = subprocess.run(
            command,
            shell=isinstance(command, str),
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
        )
    except OSError as error:
        raise ProjectError(f"{step.program} cannot be started ({error.strerror})") from None
    print("".join(f"| {line}\n" for line in done.stdout.splitlines()), end="")
    if done.returncode:
        failure = f"{step.program} failed with exit status {done.returncode}"
        raise ProjectError(failure + _quoted(done.stdout))
    return done.stdout


def _quoted(output: str) -> str:
    lines = output.rstrip().splitlines()[-LAST_LINES:]
    return ". It said:\n" + "\n".join(f"    {line}" for line in lines) if lines else ""


def _own_data(opened: Sequence[str]) -> list[str]:
    """Files in the project's folder, and data files elsewhere. Not those of Python or a package."""
    installed = [Path(prefix) for prefix in (sys.prefix, sys.base_prefix, RESOURCES.parents[1])]
    found = []
    for path in (Path(name) for name in opened if os.path.isfile(name)):
        own = Path(normal(path))
        is_hidden = any(part.startswith((".", "__pycache__")) for part in own.parts)
        is_installed = "site-packages" in path.parts or any(map(path.is_relative_to, installed))
        is_data = path.suffix.lower() in (".csv", ".dta", ".xlsx", ".xls", ".parquet", ".rds")
        if not (is_hidden or is_installed) and (is_inside(own) or is_data):
            found.append(own.as_posix())
    return found
