"""A template that a user wrote: the files that it needs, and the lines that its errors are on."""

import re
import traceback
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from jinja2 import BaseLoader, Environment, TemplateNotFound, TemplateSyntaxError, UndefinedError
from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream

from groupfe.errors import suggestion
from groupfe.project.errors import ProjectError
from groupfe.project.typesetting.floats import READ
from groupfe.project.typesetting.templates import Latex, escape, latex_environment
from groupfe.project.typesetting.text import fitting

MARK = re.compile("\0(.*?)\0")
# LaTeX's commands that read a file, and the endings that each tries.
READERS = {
    "input|include": ("", ".tex"),
    "includegraphics": ("", ".pdf", ".png", ".jpg", ".jpeg"),
    "bibliography": ("", ".bib"),
    "bibliographystyle": (".bst",),
    "usepackage|RequirePackage": (".sty",),
    "documentclass": (".cls",),
}
INCLUDED = r"<%-?\s*(?:include|import|from|extends)\s+['\"](.+?)['\"]"


def files_of(text: Path) -> list[Path]:
    """It, and what it reads from its own folder or below."""
    found, top = [text] if text.is_file() else [], text.parent
    for path in found:
        if path.suffix.lower() in (".pdf", ".png", ".jpg", ".jpeg"):
            continue
        source = re.sub(r"(?<![\\<])%(?!>).*", "", path.read_text("utf-8", "replace"))
        names = re.findall(INCLUDED, path.read_text("utf-8", "replace"))
        for commands, endings in READERS.items():
            given = ",".join(re.findall(rf"\\(?:{commands})\s*(?:\[.*?\])?\s*\{{(.+?)\}}", source))
            names += [name.strip() + ending for name in given.split(",") for ending in endings]
        for name in dict.fromkeys(names):
            is_below = not Path(name).is_absolute() and ".." not in Path(name).parts
            if is_below and len(name) < 200 and (top / name).is_file() and top / name not in found:
                found.append(top / name)
    return found


def exhibits_named_in(texts: Iterable[Path]) -> Iterator[str]:
    """Each file in tables/ or figures/ that these texts may mean, with LaTeX's usual endings."""
    for path in (path for path in texts if path.suffix in (".j2", ".tex")):
        for name in READ.findall(path.read_text("utf-8", "replace")):
            if name.startswith(("tables/", "figures/")):
                endings = ("",) if Path(name).suffix else (".tex", ".pdf", ".png")
                yield from (name + ending for ending in endings)


def results_named_in(texts: Iterable[Path]) -> Iterator[str]:
    """Each CSV file that a name in quotes may stand for, from the folder of results."""
    for path in (path for path in texts if path.suffix in (".j2", ".tex")):
        for name in re.findall(
            r"""["'](\w[\w ./-]{0,150})["']""", path.read_text("utf-8", "replace")
        ):
            yield f"{name.removesuffix('.csv')}.csv"


class _Loader(BaseLoader):
    def __init__(self, folder: Path) -> None:
        self.folder, self.files = folder, set[str]()

    def get_source(self, environment: Environment, template: str) -> tuple[str, str, None]:
        if not (path := self.folder / template).is_file():
            raise TemplateNotFound(template, f"there is no file {path}")
        self.files.add(str(path))
        try:
            return path.read_text(encoding="utf-8-sig"), str(path), None
        except UnicodeError:
            raise ProjectError(f"{path} is not UTF-8: save it in that encoding") from None


class _Marker(Extension):
    """Starts each line of prose with its place in the template."""

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        for token in stream:
            if token.type == "data":
                lines = enumerate(token.value.split("\n"), token.lineno)
                marked = (f"\0{stream.filename}, line {n}\0{line}" for n, line in lines)
                token = Token(token.lineno, "data", "\n".join(marked))
            yield token


def printed(value: Any) -> str:
    """As text, which may stand in a formula too. What a macro of the user's wrote is markup."""
    if isinstance(value, Latex) or (isinstance(value, str) and MARK.search(value)):
        return value
    text = escape(fitting(value) if isinstance(value, float) else value)
    return re.sub(r"(?<!\\)\$(.+?)\$", r"\\ensuremath{\1}", text)


def _environment(text: Path) -> Any:
    own = {"loader": _Loader(text.parent), "finalize": printed, "extensions": [_Marker]}
    return latex_environment().overlay(**own)  # type: ignore[arg-type]


def check_syntax(text: Path, names: Mapping[str, Any] | tuple[str, ...]) -> None:
    """`names` are those that a template may use."""
    try:
        _environment(text).get_template(text.name)
    except TemplateSyntaxError as error:
        raise ProjectError(f"{text}, line {error.lineno}: {error.message}") from None
    for number, line in enumerate(text.read_text(encoding="utf-8-sig").splitlines(), start=1):
        if re.search(rf"\{{\{{\s*({'|'.join(names)})\s*([.(|].*)?\}}\}}", line):
            why = "braces belong to LaTeX, so write << ... >> in place of {{ ... }}"
            raise ProjectError(f"{text}, line {number}: {why}")


def render_text(text: Path, names: Mapping[str, Any]) -> str:
    """With marks, which `without_marks` takes out."""
    environment = _environment(text)
    try:
        return environment.get_template(text.name).render(names)
    except Exception as error:  # a template is code, and can fail in any way
        frames = traceback.extract_tb(error.__traceback__)
        own = [frame for frame in frames if frame.filename in environment.loader.files]
        if not own:
            raise
        why = getattr(error, "message", None) or str(error)
        if isinstance(error, UndefinedError) and (name := re.match(r"'(\w+)' is undefined", why)):
            why += suggestion(name[1], names) or f". A text can use {', '.join(names)}"
        raise ProjectError(f"{own[-1].filename}, line {own[-1].lineno}: {why}") from None


def without_marks(marked: str) -> tuple[str, list[str]]:
    """The text, and for each of its lines where in a template it comes from."""
    places = [""]
    for line in marked.split("\n"):
        places.append([places[-1], *MARK.findall(line)][-1])
    return MARK.sub("", marked), places[1:]
