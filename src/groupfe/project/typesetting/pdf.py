"""Compile LaTeX, away from the results so that no half-made file lands among them."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from groupfe.project.errors import ProjectError
from groupfe.project.running.workspace import has_pdflatex

PDFLATEX = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "paper"]
TECTONIC = ["tectonic", "--untrusted", "--keep-logs", "--keep-intermediates", "paper.tex"]
MOST_PASSES = 4


def compile_pdf(
    paper: Path, bibliography: Path, pdf: Path, references: Path, tex_log: Path
) -> list[str]:
    outputs = {target.name: target for target in (pdf, references, tex_log)}
    return typeset(paper, {bibliography.name: bibliography}, outputs)


def typeset(
    paper: Path,
    beside: Mapping[str, Path],
    outputs: Mapping[str, Path],
    places: Sequence[str] = (),
) -> list[str]:
    """Files are by the names that LaTeX has for them. `places` say where each line came from."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for part in ("tables", "figures"):
            if (paper.parent / part).is_dir():
                shutil.copytree(paper.parent / part, folder / part)
        for name, source in {**beside, "paper.tex": paper}.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, folder / name)
        origin = _Origin(paper, beside, places)
        log = _compile(folder, origin)
        undefined = re.findall(r"((?:Reference|Citation) `[^']*').*undefined on .*line (\d+)", log)
        if undefined:
            lines = (
                f"{origin.of('paper.tex', int(n))}: {what} is undefined" for what, n in undefined
            )
            raise ProjectError("\n  ".join(dict.fromkeys(lines)))
        for name, target in outputs.items():
            shutil.copyfile(folder / name, target)
    return [f"LaTeX: {line}" for line in re.findall(r"(?:Overfull|Float too large) .*", log)]


class _Origin:
    def __init__(self, paper: Path, beside: Mapping[str, Path], places: Sequence[str]) -> None:
        self.paper, self.beside, self.places = paper, beside, places

    def of(self, name: str, line: int) -> str:
        if name == "paper.tex" and (place := "".join(self.places[line - 1 : line])):
            return place
        return f"{self.beside.get(name, self.paper.parent / name)}, line {line}"

    def explain(self, log: str) -> str:
        """LaTeX's first error, at the line that has to be mended."""
        source = self.paper.read_text(encoding="utf-8")
        found = re.search(r"(?m)^(?:(?:error: )?(\S+?):(\d+): |! )(.*)", log)
        if not found:
            return log[-1200:]
        name, line, why = Path(found[1] or "paper.tex").as_posix(), found[2], found[3]
        if re.search("File ended|Paragraph ended", why) and (opened := _unclosed_brace(source)):
            return f"{self.of('paper.tex', opened)}: a brace is opened and never closed"
        if begun := re.search(r"on input line (\d+)", why):
            line, why = begun[1], why.replace(f" {begun[0]}", "")
        seen = re.search(r"(?m)^l\.(\d+) (.*)", log[found.end() :])
        if not (line := line or (seen and seen[1])):
            return f"{self.paper}: {why}"
        near = f" LaTeX stopped after: {seen[2].strip()}" if seen and seen[2].strip() else ""
        return f"{self.of(name, int(line))}: {why}{near}"


def _unclosed_brace(source: str) -> int | None:
    """LaTeX finds that out only much later."""
    opened: list[int] = []
    for number, line in enumerate(source.split("\n"), start=1):
        for brace in re.findall("[{}]", re.sub(r"\\.|%.*", "", line)):
            opened = [*opened, number] if brace == "{" else opened[:-1]
    return opened[0] if opened else None


def _compile(folder: Path, origin: _Origin) -> str:
    if not has_pdflatex():  # Tectonic makes all the passes itself
        done, kept = _run(TECTONIC, folder), folder / "paper.log"
        log = kept.read_text(errors="replace") if kept.exists() else ""
        if done.returncode:
            raise ProjectError(origin.explain(done.stderr + log))
        return log
    for number in range(MOST_PASSES):
        done = _run([PDFLATEX[0], "-file-line-error", *PDFLATEX[1:]], folder)
        if done.returncode:
            raise ProjectError(origin.explain(done.stdout))
        log = (folder / "paper.log").read_text(errors="replace")
        auxiliary = (folder / "paper.aux").read_text(errors="replace")
        if not number and r"\bibdata" in auxiliary and r"\citation" in auxiliary:
            if (done := _run(["bibtex", "paper"], folder)).returncode:
                raise ProjectError(f"bibtex failed:\n{done.stdout[-1200:]}")
        elif not re.search("Rerun|may have changed", log.replace("Rerun checks", "")):
            break
    if not (folder / "paper.pdf").exists():
        raise ProjectError(f"{origin.paper} has nothing to print")
    return log


def _run(command: Sequence[str], folder: Path) -> subprocess.CompletedProcess:
    # A fixed date makes the same sources give the same bytes.
    environment = os.environ | {"SOURCE_DATE_EPOCH": "0", "max_print_line": "1000"}
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
    )
