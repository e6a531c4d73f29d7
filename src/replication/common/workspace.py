"""The state of the folder and the machine that a run starts in."""

import fcntl
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from replication.common.errors import ReplicationError
from replication.common.files import STATE

TEX_PACKAGES = "texlive-latex-base texlive-latex-recommended lmodern"


@cache
def lock() -> None:
    """Keep a second run out for as long as this process lives."""
    STATE.mkdir(exist_ok=True)
    handle = os.open(STATE / "running", os.O_CREAT | os.O_WRONLY)
    with suppress(OSError):  # some cluster file systems have no locks
        try:
            fcntl.lockf(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise ReplicationError("another run is at work in this folder") from None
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
    if not all(map(shutil.which, ("pdflatex", "bibtex", "kpsewhich"))):
        return False
    search = ["kpsewhich", "booktabs.sty", "lmodern.sty"]
    return subprocess.run(search, capture_output=True, check=False).returncode == 0


def how_to_get_tex() -> str:
    if sys.platform == "darwin":
        return "TeX is missing, so this run made no PDF. Install MacTeX, and run again."
    return (
        "TeX is missing, so this run made no PDF. On Debian or Ubuntu, get it with:\n"
        f"  sudo apt-get install --no-install-recommends {TEX_PACKAGES}"
    )
