"""Find the table in a grid of cells: the header, and not the titles, blank rows or notes."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import pandas as pd

from groupfe.errors import InputError, listing
from groupfe.notes import Note, warn

LOOK_AHEAD = 200
Row = tuple[int, list[Any]]  # a line number and its cells


def to_table(grid: dict[int, list[Any]], ids: list[str]) -> pd.DataFrame:
    """`grid` maps line numbers to cells. The result is untyped and indexed by line number."""
    rows = dict(filled_rows(grid.items()))
    header_line, header = find_header(rows.items(), ids)
    body = {line: cells for line, cells in rows.items() if line > header_line and cells != header}
    width = len(header)
    remarks = []
    for line in reversed(body):
        if not is_remark(body[line], width):
            break
        remarks.append(line)
    remarks += [line for line in body if str(body[line][0])[:1] == "#" and len(body[line]) < width]
    for line in remarks:
        body.pop(line, None)
    if not body:
        raise InputError("the file has a header but no data rows")
    short = []
    for line, cells in body.items():
        if len(cells) > width and any(cell != "" for cell in cells[width:]):
            raise InputError(
                f"line {line} has {len(cells)} fields, but the header (line {header_line}) has "
                f"{width}: is a separator or a decimal comma unquoted?"
            )
        if len(cells) != width:
            if len(cells) < width and any(name != "" for name in header[len(cells) :]):
                short.append(line)
            body[line] = (cells + [""] * width)[:width]
    for lines, fate in ((remarks, "skipped as notes"), (short, "short, so their ends are missing")):
        if lines:
            warn([Note(f"line(s) {listing(sorted(lines))}: {fate}", "odd_lines")])
    return name_columns(pd.DataFrame(list(body.values()), list(body), dtype=object), header)


def filled_rows(grid: Iterable[Row]) -> Iterator[Row]:
    """The rows that are not blank, with their cells trimmed."""
    for line, raw in grid:
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in raw]
        if cells.count("") < len(cells):
            yield line, cells


def find_header(rows: Iterable[Row], ids: list[str]) -> Row:
    top = dict(islice(rows, LOOK_AHEAD))
    if not top:
        raise InputError("the file is empty")
    line = _header_line(top, ids)
    return line, top[line]


def name_columns(table: pd.DataFrame, header: list[Any]) -> pd.DataFrame:
    """Columns with neither a name nor values go."""
    keep = [j for j, name in enumerate(header) if name != "" or (table.iloc[:, j] != "").any()]
    return table.iloc[:, keep].set_axis([str(header[j]) or f"column_{j + 1}" for j in keep], axis=1)


def names_all(cells: list[Any], ids: list[str]) -> bool:
    words = {cell.strip().casefold() for cell in cells if isinstance(cell, str)}
    return bool(ids) and all(name.casefold() in words for name in ids)


def _filled(cells: list[Any]) -> list[Any]:
    return [cell for cell in cells if cell != ""]


def _is_number(cell: Any) -> bool:
    return not isinstance(cell, str) or re.fullmatch(r"[-+]?[\d.,]*\d[\d.,]*", cell) is not None


def is_remark(cells: list[Any], width: int) -> bool:
    filled = _filled(cells)
    lone = len(filled) == 1 or len(cells) < width / 2 + 1
    return width > 2 and lone and not any(map(_is_number, filled))


def _header_line(rows: dict[int, list[Any]], ids: list[str]) -> int:
    """The fullest row that names the ids; failing that, the last full row of words on top."""
    naming = [line for line, cells in rows.items() if names_all(cells, ids)]
    if naming:
        return max(naming, key=lambda line: len(_filled(rows[line])))
    sizes = sorted(len(_filled(cells)) for cells in rows.values())
    full = [
        line for line, cells in rows.items() if len(_filled(cells)) >= sizes[len(sizes) // 2] - 1
    ]
    words: list[int] = []
    for line in full:
        numbers = sum(map(_is_number, _filled(rows[line])))
        if numbers and words:
            break
        if numbers == len(_filled(rows[line])):
            raise InputError(f"no header: line {line} holds numbers where column names belong")
        words.append(line)
    else:
        return words[0]
    return max(reversed(words), key=lambda line: len(_filled(rows[line])))
