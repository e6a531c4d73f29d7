"""The state of the folder and the machine that a run starts in."""

import fcntl
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from groupfe.project.errors import ProjectError
from groupfe.project.files import RESULTS, STATE
from groupfe.project.running.marks import marks_of
from groupfe.project.study import folder_of

TEX_PACKAGES = "texlive-latex-base texlive-latex-recommended lmodern"
REPORT = Path("workflow/report/workflow.rst")


@cache
def lock() -> None:
    """Keep a second run out for as long as this process lives."""
    STATE.mkdir(exist_ok=True)
    handle = os.open(STATE / "running", os.O_CREAT | os.O_WRONLY)
    with suppress(OSError):  # some cluster file systems have no locks
        try:
            fcntl.lockf(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise ProjectError("another run is at work in this folder") from None
    for leftover in Path("results").glob(".partial-*"):
        shutil.rmtree(leftover, ignore_errors=True)


def history_marker() -> str:
    """A file as old as Snakemake's records, and an input of every first step.

    Without those records Snakemake would trust any result that it found.
    """
    marker = STATE / "history"
    if not marker.exists():
        STATE.mkdir(exist_ok=True)
        marker.touch()
    return str(marker)


def has_tex() -> bool:
    return has_pdflatex() or bool(shutil.which("tectonic"))


def has_pdflatex() -> bool:
    if not all(map(shutil.which, ("pdflatex", "bibtex", "kpsewhich"))):
        return False
    search = ["kpsewhich", "booktabs.sty", "lmodern.sty"]
    return subprocess.run(search, capture_output=True, check=False).returncode == 0


def how_to_get_tex() -> str:
    command = f"sudo apt-get install --no-install-recommends {TEX_PACKAGES}"
    if "CONDA_PREFIX" in os.environ or not shutil.which("apt-get"):
        command = "conda install -c conda-forge tectonic"
    if sys.platform == "darwin" and "CONDA_PREFIX" not in os.environ:
        command = "brew install tectonic"
    return f"TeX is missing, so this run made no PDF. Get it, and run again:\n  {command}"


def report_page(study: str | None) -> str:
    """The first page of `snakemake --report`, with the marks that the results have."""
    marks = marks_of(folder_of(study) if study else RESULTS)
    text = f"**{', '.join(marks)}. Not for citation.**\n\n" * bool(marks)
    text += f"The study ``{study}``." if study else REPORT.read_text(encoding="utf-8")
    page = STATE / f"report-{study or ''}-{'-'.join(marks)}.rst"
    if not page.exists() or page.read_text(encoding="utf-8") != text:
        STATE.mkdir(exist_ok=True)
        page.write_text(text, encoding="utf-8")
    return str(page.resolve())
