"""Compile the paper, away from the results so that no half-made file lands among them."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path

from replication.common.errors import ReplicationError

PDFLATEX = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper"]


def compile_pdf(
    paper: Path, bibliography: Path, pdf: Path, references: Path, tex_log: Path
) -> list[str]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in ("tables", "figures"):
            shutil.copytree(paper.parent / part, folder / part)
        for source in (paper, bibliography):
            shutil.copy(source, folder)
        for command in (PDFLATEX, ["bibtex", "paper"], PDFLATEX, PDFLATEX):
            _run(command, folder)
        log = (folder / "paper.log").read_text(errors="replace")
        undefined = re.findall(r"(?:Reference|Citation) `[^']*'(?=.*undefined)", log)
        if undefined:
            raise ReplicationError(f"undefined in the paper: {', '.join(undefined)}")
        for target in (pdf, references, tex_log):
            shutil.copyfile(folder / target.name, target)
    return [f"LaTeX: {line}" for line in re.findall(r"(?:Overfull|Float too large) .*", log)]


def _run(command: Sequence[str], folder: Path) -> None:
    # A fixed date makes the same sources give the same bytes.
    environment = os.environ | {"SOURCE_DATE_EPOCH": "0", "max_print_line": "1000"}
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
    )
    if done.returncode:
        raise ReplicationError(f"{command[0]} failed:\n{done.stdout[-1200:]}")
