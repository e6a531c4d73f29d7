"""A study's paper: the generated text, or the user's own, around its results."""

from collections.abc import Sequence
from pathlib import Path

from groupfe.project.exhibits.quoting import Quoter
from groupfe.project.files import STATE
from groupfe.project.study import Study
from groupfe.project.typesetting.pdf import typeset
from groupfe.project.typesetting.templates import Latex
from groupfe.project.typesetting.user_text import files_of, render_text, without_marks

END = r"\end{document}"


def render(
    results: Sequence[Path],
    paper: Path,
    lines: Path,
    folder: str,
    title: str,
    study: Study,
    draft: bool,
) -> list[str]:
    """`lines` says where in the user's text each line of the paper comes from."""
    quoter = Quoter(title, study, Path(folder))
    own = study.get("text")
    body = render_text(Path(own).expanduser(), quoter.names) if own else quoter.sections()
    if r"\begin{document}" not in body:
        frame = quoter.environment.get_template("study/paper.tex.j2")
        body = frame.render(body=Latex(body), draft=draft)
    start, end, rest = body.rpartition(END) if END in body else (body, "", "")
    text, places = without_marks(f"{start}{quoter.remaining_caveats()}\n{end}{rest}")
    paper.write_text(text, encoding="utf-8")
    lines.write_text("\n".join(places), encoding="utf-8")
    unused = [part for part in quoter.exhibits if part not in quoter.used]
    return [f"Note: {own} neither shows nor quotes {', '.join(unused)}."] * bool(unused)


def compile_paper(paper: Path, lines: Path, pdf: Path, text: str | None) -> list[str]:
    own, *others = files_of(Path(text).expanduser()) if text else [paper]
    beside = {path.relative_to(own.parent).as_posix(): path for path in others}
    places = lines.read_text(encoding="utf-8").split("\n")
    references = STATE / "references" / f"{paper.parent.name}.json"
    return typeset(paper, beside, {"paper.pdf": pdf}, places, references)
