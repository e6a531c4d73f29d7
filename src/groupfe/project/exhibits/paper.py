"""A study's paper: the generated text, or the user's own, around its results."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from groupfe.project.exhibits.citations import BIBLIOGRAPHY, with_bibliography
from groupfe.project.exhibits.quoting import Quoter
from groupfe.project.files import STATE, write_json
from groupfe.project.study import Study
from groupfe.project.typesetting.pdf import typeset
from groupfe.project.typesetting.templates import TEMPLATES, Latex
from groupfe.project.typesetting.user_text import files_of, render_text, without_marks

END = r"\end{document}"


def render(
    results: Sequence[Path],
    paper: Path,
    lines: Path,
    bibliography: Path,
    folder: str,
    title: str,
    study: Study,
    draft: bool,
    own: Sequence[Path] = (),
    shown: Path | None = None,
) -> list[str]:
    """`lines` says where in the user's text each line of the paper comes from. `own` are tables
    that the user's rules wrote. `shown` gets the estimates that the paper shows or quotes."""
    quoter = Quoter(title, study, Path(folder), own)
    source = study.get("text")
    body = render_text(Path(source).expanduser(), quoter.names) if source else quoter.sections()
    if r"\begin{document}" not in body:
        frame = quoter.environment.get_template("study/paper.tex.j2")
        body = frame.render(body=Latex(body), draft=draft)
    body, remaining = quoter.with_caveats(body)
    # The last section stands before the references, wherever the text has put those.
    references = re.search(r"\\bibliography(style)?\s*\{", body[body.find(r"\begin{document}") :])
    place = body.find(r"\begin{document}") + references.start() if references else body.rfind(END)
    place = len(body) if place < 0 else place
    text, places = without_marks(f"{body[:place]}{remaining}\n{body[place:]}")
    included = (
        path
        for path in files_beside(paper, source).values()
        if path.suffix in (".tex", ".cls", ".sty")
    )
    others = "\n".join(path.read_text("utf-8", "replace") for path in included)
    text, notices = with_bibliography(text, others, quoter.estimators_used())
    paper.write_text(text, encoding="utf-8")
    lines.write_text("\n".join(places), encoding="utf-8")
    if shown:
        write_json(shown, {part: sorted(seen, key=str) for part, seen in quoter.seen.items()})
    shutil.copyfile(TEMPLATES / f"{BIBLIOGRAPHY}.bib", bibliography)
    if unused := [part for part in study.get("analyses", {}) if part not in quoter.used]:
        notices.append(f"Note: {source} neither shows nor quotes {', '.join(unused)}.")
    return notices


def files_beside(paper: Path, text: str | None) -> dict[str, Path]:
    """What LaTeX needs beside the paper and its exhibits, by the names that it has for them."""
    own, *others = files_of(Path(text).expanduser()) if text else [paper]
    found = {path.relative_to(own.parent).as_posix(): path for path in others}
    return found | {f"{BIBLIOGRAPHY}.bib": TEMPLATES / f"{BIBLIOGRAPHY}.bib"}


def compile_paper(paper: Path, lines: Path, pdf: Path, text: str | None) -> list[str]:
    places = lines.read_text(encoding="utf-8").split("\n")
    references = STATE / "references" / f"{paper.parent.name}.json"
    return typeset(paper, files_beside(paper, text), {"paper.pdf": pdf}, places, references)
