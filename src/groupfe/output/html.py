"""Tables for a notebook. Every cell is text."""

from collections.abc import Iterable, Sequence
from html import escape


def text(value: object) -> str:
    """In a span of its own, a dollar sign cannot start a notebook's mathematics."""
    return escape(str(value)).replace("$", "<span>$</span>")


def paragraphs(lines: Iterable[str]) -> str:
    return "".join(f"<p>{text(line)}</p>\n" for line in lines)


def table(
    header: Sequence[str],
    *blocks: Iterable[Sequence[str]],
    caption: str = "",
    spans: Sequence[tuple[str, int]] = (),
) -> str:
    def row(name: str, cells: Sequence[str], tag: str) -> str:
        rest = "".join(f'<{tag} style="text-align:right">{text(cell)}</{tag}>' for cell in cells)
        return f'<tr><th style="text-align:left">{text(name)}</th>{rest}</tr>\n'

    title = f'<caption style="text-align:left">{text(caption)}</caption>\n' if caption else ""
    bodies = ("".join(row(name, cells, "td") for name, *cells in rows) for rows in blocks)
    body = "".join(f"<tbody>\n{rows}</tbody>\n" for rows in bodies)
    above = "".join(f'<th colspan="{n}" style="text-align:center">{text(t)}</th>' for t, n in spans)
    above = f"<tr>{above}</tr>\n" if spans else ""
    head = above + row(header[0], header[1:], "th")
    return f"<table>\n{title}<thead>{head}</thead>\n{body}</table>\n"
