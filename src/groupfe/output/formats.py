"""A table as plain text, LaTeX or HTML. Its cells stay text in each."""

import re
import textwrap
from itertools import accumulate

from groupfe.notes import Note, warn
from groupfe.output import html
from groupfe.output.cells import Cells
from groupfe.output.latex import escape, needs_unicode

NARROWEST_NOTE = 60  # characters in a line


def _rows(table: Cells) -> list[list[str]]:
    return [table.header, *(row for _, rows in table.blocks for row in rows)]


def _widths(table: Cells) -> list[int]:
    return [max(map(len, column)) for column in zip(*_rows(table), strict=True)]


def _note_lines(table: Cells) -> list[str]:
    width = max(sum(_widths(table)) + 2 * len(table.header), NARROWEST_NOTE)
    # A line break within "* p < 0.1" would be hard to read.
    kept = re.sub(r"\*+ p < ", lambda found: found[0].replace(" ", "\0"), table.notes)
    return [line.replace("\0", " ") for line in textwrap.wrap(kept, width, break_on_hyphens=False)]


def as_text(table: Cells) -> str:
    widths, titles, start = _widths(table), [], 0
    for title, count in table.spans:
        room = sum(widths[start : start + count]) + 2 * (count - 1)
        widths[start] += max(len(title) - room, 0)
        titles.append(title.center(room))
        start += count
    lines = ["  ".join(titles)] if titles else []
    lines += [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in _rows(table)
    ]
    return "\n".join([*map(str.rstrip, lines), *_note_lines(table)])


def as_latex(table: Cells, unicode: bool = False) -> str:
    def text(cell: str) -> str:
        return escape(cell, unicode)

    def number(cell: str) -> str:
        """Marks take no room, so that the decimal points stay in line."""
        if not (found := re.fullmatch(r"(\(?-?[\d.,]+\)?)(\**|†)", cell)):
            return text(cell)
        mark = r"\dagger" if found[2] == "†" else found[2]
        return found[1].replace("-", "$-$") + (rf"\rlap{{$^{{{mark}}}$}}" if mark else "")

    def lines(rows: list[list[str]]) -> str:
        return "".join(" & ".join(row) + " \\\\\n" for row in rows)

    everything = "".join(cell for row in _rows(table) for cell in row) + table.notes
    if not unicode and (lost := needs_unicode(everything + "".join(t for t, _ in table.spans))):
        finding = f"pdfLaTeX cannot print {' '.join(sorted(lost)[:8])}, so their codes stand in"
        advice = ". Give unicode=True, and compile with XeLaTeX or LuaLaTeX"
        warn([Note(finding, "unicode_text", advice=advice)])
    size, above = len(table.header), ""
    if table.spans:
        above = lines([[rf"\multicolumn{{{n}}}{{c}}{{{text(title)}}}" for title, n in table.spans]])
        ends = zip(table.spans, accumulate(count for _, count in table.spans), strict=True)
        above += (
            "".join(rf"\cmidrule(lr){{{end - n + 1}-{end}}}" for (t, n), end in ends if t) + "\n"
        )
    blocks = [above + lines([list(map(text, table.header))])]
    blocks += [lines([[text(r[0]), *map(number, r[1:])] for r in rows]) for _, rows in table.blocks]
    notes = [
        [rf"\multicolumn{{{size}}}{{l}}{{\footnotesize {text(n)}}}"] for n in _note_lines(table)
    ]
    body = "\\midrule\n".join(blocks) + "\\bottomrule\n" + lines(notes)
    return f"\\begin{{tabular}}{{l{'r' * (size - 1)}}}\n\\toprule\n{body}\\end{{tabular}}\n"


def as_html(table: Cells) -> str:
    blocks = (rows for _, rows in table.blocks)
    shown = html.table(table.header, *blocks, spans=table.spans)
    return shown + html.paragraphs([table.notes] if table.notes else [])
