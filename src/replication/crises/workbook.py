"""Read the Laeven-Valencia workbook."""

import re
from dataclasses import dataclass
from pathlib import Path
from zipfile import BadZipFile

import pandas as pd

from replication.crises import layout
from replication.errors import ReplicationError

FOOTNOTE_MARKS = re.compile(r"(\s+\d{1,2}/)+\s*$")


@dataclass(frozen=True)
class CrisisList:
    covered: list[str]  # country names; of other countries nothing is known
    episodes: list[tuple[str, int, int]]  # name, first and last year
    years: range  # of other years nothing is known


def read_workbook(path: Path) -> CrisisList:
    try:
        sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=object)
    except (BadZipFile, ValueError) as error:
        raise ReplicationError(f"{path.name} is not a readable workbook: {error}") from error

    def rows(sheet: str, *headings: str) -> list[list[str]]:
        if sheet not in sheets:
            raise ReplicationError(f"{path.name} has no sheet {sheet!r}")
        cells = sheets[sheet].fillna("").map(_clean).to_numpy().tolist()
        for number, row in enumerate(cells):
            if set(headings) <= set(row):
                body = [
                    [line[row.index(name)] for name in headings] for line in cells[number + 1 :]
                ]
                return [line for line in body if any(line) and not _is_footnote(line[0])]
        raise ReplicationError(f"sheet {sheet!r} of {path.name} lacks {', '.join(headings)}")

    listed = rows(layout.EPISODES_SHEET, "Country", "Start", "End")
    for name, start, end in listed:
        dated = start.isdigit() and end.isdigit() and int(start) <= int(end)
        if not name or not (dated or (start.isdigit() and end.lower() == "ongoing")):
            raise ReplicationError(f"{path.name}: cannot date {name!r}, from {start!r} to {end!r}")
    stated = [row[0] for row in rows(layout.YEARS_SHEET, "Year")]
    stated += [year for _, start, end in listed for year in (start, end)]
    years = [int(year) for year in stated if year.isdigit()]
    episodes = [(name, int(a), int(b) if b.isdigit() else max(years)) for name, a, b in listed]
    covered = [row[0] for row in rows(layout.COVERED_SHEET, "Country")]
    return CrisisList(covered, episodes, range(min(years), max(years) + 1))


def _clean(cell: object) -> str:
    return FOOTNOTE_MARKS.sub("", str(cell)).strip().removesuffix(".0")


def _is_footnote(text: str) -> bool:
    return re.match(r"\d+/|Sources?:|Notes?:", text) is not None
