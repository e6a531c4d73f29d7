"""Compile LaTeX, away from the results so that no half-made file lands among them."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from groupfe.output.latex import needs_unicode
from groupfe.project.errors import ProjectError
from groupfe.project.files import read_json, write_json
from groupfe.project.typesetting import engines, fonts
from groupfe.project.typesetting.floats import COMMENT

OPTIONS = ["-file-line-error", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape"]
TECTONIC = ["tectonic", "--untrusted", "--keep-logs", "--keep-intermediates", "paper.tex"]
MOST_PASSES = 4
KEPT = ("paper.aux", "paper.out", "paper.bbl")  # from one build for the next
# pdfLaTeX's complaints about a character, and about a package that needs a Unicode engine.
NOT_FOR_PDFLATEX = re.compile("Unicode character|requires either XeTeX|requires XeTeX")
CHOOSES_FONTS = re.compile(
    r"(?m)^[^%\n]*\\(usepackage|documentclass).*(fontspec|xeCJK|ctex|polygl)"
)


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
    references: Path | None = None,
) -> list[str]:
    """Files are by the names that LaTeX has for them. `places` say where each line came from.

    `references` is a file in which to keep the cross-references, which saves the next build a pass.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        gather(folder, paper, beside)
        origin = _Origin(paper, beside, places)
        log = _compile_with_references(folder, origin, references)
        undefined = re.findall(r"((?:Reference|Citation) `[^']*').*undefined on .*line (\d+)", log)
        if undefined:
            lines = (
                f"{origin.of('paper.tex', int(n))}: {what} is undefined" for what, n in undefined
            )
            hint = r". To cite from refs.bib beside the text, end the text with \bibliography{refs}"
            has_citation = any(what.startswith("Citation") for what, _ in undefined)
            raise ProjectError("\n  ".join(dict.fromkeys(lines)) + (hint if has_citation else ""))
        for name, target in outputs.items():
            shutil.copyfile(folder / name, target)
    faults = re.findall(r"(?:Overfull|Float too large) .*", log)
    if lost := sorted(set(re.findall(r"Missing character: There is no ([^\x00-\x7f])", log))):
        faults.append(f"the font lacks {' '.join(lost[:20])}, so the PDF leaves these out")
    return [f"LaTeX: {line}" for line in faults]


def gather(folder: Path, paper: Path, beside: Mapping[str, Path]) -> None:
    """Copy all that LaTeX reads into one folder."""
    for part in ("tables", "figures"):
        if (paper.parent / part).is_dir():
            shutil.copytree(paper.parent / part, folder / part)
    for name, source in {**beside, "paper.tex": paper}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, folder / name)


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


def _compile_with_references(folder: Path, origin: _Origin, references: Path | None) -> str:
    log = ""
    if references and references.exists():
        for name, content in read_json(references).items():
            (folder / name).write_text(content, encoding="utf-8")
        with suppress(ProjectError):  # they may have been written under other packages
            log = _compile(folder, origin)
        for name in () if log else KEPT:
            (folder / name).unlink(missing_ok=True)
    log = log or _compile(folder, origin)
    if references:
        references.parent.mkdir(parents=True, exist_ok=True)
        kept = [folder / name for name in KEPT if (folder / name).exists()]
        write_json(references, {path.name: path.read_text("utf-8", "replace") for path in kept})
    return log


def _compile(folder: Path, origin: _Origin) -> str:
    """With pdfLaTeX where that can print the text, and otherwise with a Unicode engine."""
    if engines.has_pdflatex():
        try:
            return _passes("pdflatex", folder, origin)
        except ProjectError as error:
            if not NOT_FOR_PDFLATEX.search(str(error)):
                raise
    text = _sources(folder)
    foreign = needs_unicode(text)
    if not (engine := engines.unicode_engine()):
        cause = (
            f"has characters such as {' '.join(sorted(foreign)[:5])}" if foreign else "sets fonts"
        )
        raise ProjectError(
            f"the paper {cause}, so it needs XeLaTeX, LuaLaTeX or Tectonic. Install one, and run "
            f"again:\n  {engines.install_command(engines.UNICODE_PACKAGES)}"
        )
    if not CHOOSES_FONTS.search(text):
        _choose_font(folder, foreign, engine)
    (folder / "paper.aux").unlink(missing_ok=True)
    if engine != "tectonic":
        return _passes(engine, folder, origin)
    # Tectonic makes all the passes itself. It takes \today from the date that `_run` fixes.
    is_dated = r"\today" in text or (r"\maketitle" in text and r"\date" not in text)
    done = _run(TECTONIC, folder, int(time.time()) if is_dated else 0)
    kept = folder / "paper.log"
    log = kept.read_text(errors="replace") if kept.exists() else ""
    if done.returncode:
        raise ProjectError(origin.explain(done.stderr + log))
    return log


def _sources(folder: Path) -> str:
    sources = [path for ending in ("tex", "bib") for path in folder.rglob(f"*.{ending}")]
    return COMMENT.sub("", "".join(path.read_text("utf-8", "replace") for path in sources))


def prepare_for_unicode(folder: Path) -> bool:
    """For a paper that is compiled elsewhere. Returns whether it needs XeLaTeX."""
    text = _sources(folder)
    if CHOOSES_FONTS.search(text):
        return True
    if not (foreign := needs_unicode(text)) or re.search(r"T2A|CJKutf8|T5[],]", text):
        return False  # those packages let pdfLaTeX print other scripts
    _choose_font(folder, foreign, "xelatex")
    return True


def _choose_font(folder: Path, characters: set[str], engine: str) -> None:
    """Set the whole paper in one font that has these characters. No line's number changes."""
    paper = folder / "paper.tex"
    source = paper.read_text(encoding="utf-8")
    if not characters or r"\setmainfont" in source:
        return
    if not (font := fonts.font_with(characters)):
        raise ProjectError(fonts.no_font_for(characters))
    faces = {"": font, **fonts.with_styles(font)}
    for face in faces.values():
        shutil.copyfile(face, folder / face.name)
    options = ["Path=./", *(f"{key}={face.name}" for key, face in faces.items() if key)]
    chosen = f"{{{font.name}}}[{','.join(options)}]"
    setup = rf"\usepackage{{fontspec}}\setmainfont{chosen}\setmonofont{chosen}"
    if engine != "lualatex":  # Chinese and Japanese have no spaces at which to break a line
        setup += r'\XeTeXlinebreaklocale "zh"\XeTeXlinebreakskip=0pt plus 1pt '
    start = r"\begin{document}"
    paper.write_text(source.replace(start, setup + start, 1), encoding="utf-8")


def _passes(engine: str, folder: Path, origin: _Origin) -> str:
    for number in range(MOST_PASSES):
        done = _run([engine, *OPTIONS, "paper"], folder)
        if done.returncode:
            raise ProjectError(origin.explain(done.stdout))
        log = (folder / "paper.log").read_text(errors="replace")
        # Each file that comes in by \include has an auxiliary file of its own.
        auxiliary = "".join(path.read_text(errors="replace") for path in folder.rglob("*.aux"))
        has_citations = r"\bibdata" in auxiliary and r"\citation" in auxiliary
        if not number and _renew_bibliography(folder, has_citations):
            continue
        if not re.search(
            "Rerun|may have changed|No file paper.toc", log.replace("Rerun checks", "")
        ):
            break
    if not (folder / "paper.pdf").exists():
        raise ProjectError(f"{origin.paper} has nothing to print")
    return log


def _renew_bibliography(folder: Path, has_citations: bool) -> bool:
    """Returns whether the list of references has changed."""
    listed = folder / "paper.bbl"
    before = listed.read_bytes() if listed.exists() else None
    listed.unlink(missing_ok=True)
    if has_citations and (done := _run(["bibtex", "paper"], folder)).returncode:
        raise ProjectError(f"bibtex failed:\n{done.stdout[-1200:]}")
    return before != (listed.read_bytes() if listed.exists() else None)


def _run(command: Sequence[str], folder: Path, date: int = 0) -> subprocess.CompletedProcess:
    # A fixed date makes the same sources give the same bytes.
    environment = os.environ | {"SOURCE_DATE_EPOCH": str(date), "max_print_line": "1000"}
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, errors="replace"
    )
