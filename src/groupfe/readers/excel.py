"""A workbook's sheets, as grids of cells."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groupfe.errors import InputError
from groupfe.readers.grid import LOOK_AHEAD

MOST_CELLS = 30_000_000


def read_sheets(path: Path) -> dict[str, pd.DataFrame]:
    """The sheets that hold anything. An empty cell is "", and an error is its text, like #REF!."""
    with pd.ExcelFile(path) as book:
        if book.engine == "openpyxl":
            _require_few_cells(book.book.worksheets)
        sheets = pd.read_excel(book, sheet_name=None, header=None, dtype=object, na_filter=False)
        for name, cells in sheets.items():
            if len(errors := np.argwhere(cells.isna().to_numpy()).tolist()):  # pandas blanks them
                for (row, column), text in zip(
                    errors, _error_texts(book, name, errors), strict=True
                ):
                    cells.iat[row, column] = text
    return {name: cells for name, cells in sheets.items() if not cells.empty}


def _require_few_cells(sheets: list[Any]) -> None:
    """A sheet is read as a full rectangle, which one stray value can stretch over billions."""
    declared = [(sheet.max_row or 1) * (sheet.max_column or 1) for sheet in sheets]
    if 1 not in declared and sum(declared) <= MOST_CELLS:  # some programs always declare A1
        return
    cells = 0
    for sheet in sheets:  # formatted cells are declared too, though empty
        sheet.reset_dimensions()
        rows = columns = 0
        for line, row in enumerate(sheet.iter_rows(values_only=True), start=1):
            if filled := [j for j, cell in enumerate(row, start=1) if cell not in (None, "")]:
                rows, columns = line, max(columns, filled[-1])
            if cells + rows * columns > MOST_CELLS:
                raise InputError(
                    f"sheet {sheet.title!r} has values as far as row {rows:,} and column "
                    f"{columns:,}, past a workbook's limit of {MOST_CELLS:,} cells. Delete any "
                    "stray cell, or save the data as CSV"
                )
        cells += rows * columns


def _error_texts(book: pd.ExcelFile, sheet: str, places: list[list[int]]) -> list[str]:
    if book.engine == "xlrd":
        from xlrd import error_text_from_code

        cells = book.book.sheet_by_name(sheet)
        return [error_text_from_code.get(cells.cell_value(*place), "") for place in places]
    rows = list(book.book[sheet].iter_rows(min_row=1, min_col=1, values_only=True))
    return [str(rows[row][column] or "") for row, column in places]


def without_codebooks(sheets: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """A codebook lists, down one column, most of the names that another sheet has along a row."""

    def words(cells: np.ndarray) -> set[str]:
        return {cell.strip().casefold() for cell in cells if isinstance(cell, str)} - {""}

    def describes(book: pd.DataFrame, data: pd.DataFrame) -> bool:
        header = max(map(words, data.head(LOOK_AHEAD).to_numpy()), key=len)
        listed = max(len(header & words(column)) for column in book.head(5000).to_numpy().T[:5])
        return listed >= max(3, len(header) / 2) and book.size < data.size

    return {
        name: cells
        for name, cells in sheets.items()
        if not any(describes(cells, other) for other in sheets.values() if other is not cells)
    }
