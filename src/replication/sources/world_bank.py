"""Read the study's series from any layout in which the World Bank issues them."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import islice
from pathlib import Path

import pandas as pd

from groupfe.project.errors import ProjectError
from groupfe.project.files import STATE, sha256
from groupfe.project.running.fingerprint import of_step
from groupfe.readers.values import MISSING, MISSING_NUMBER
from replication.sources.countries import standard_codes
from replication.sources.layout import OPTIONAL_SERIES, SERIES
from replication.sources.sheets import HEADER_WITHIN, Sheet, sheets_of

YEAR_HEADING = re.compile(r"(\d{4})(?: \[YR\d{4}\])?")
CACHED_FROM = 1_000_000  # bytes
COLUMNS = ["series", "country", "year", "value"]
Cell = tuple[str, str, str, str]


class NoSeries(ProjectError):
    """The file is sound, but of no use here. The message says why."""


def read_series(path: Path, series: str) -> pd.Series:
    return read_each({series: path})[series]


def read_each(files: Mapping[str, Path]) -> dict[str, pd.Series]:
    """Each series from its file. A file that serves several is read once."""
    held = {path: read_all(path) for path in set(files.values())}
    for series, path in files.items():
        if series not in held[path]:
            raise ProjectError(f"{path.name} holds no values of {series} (see docs/data.md)")
    return {series: held[path][series] for series, path in files.items()}


def read_all(path: Path) -> dict[str, pd.Series]:
    """Each of the study's series that the file holds, by country code and year."""
    table = _cached(path) if path.stat().st_size > CACHED_FROM and STATE.is_dir() else _parse(path)
    return {
        str(series): rows.set_index(["country", "year"]).value.rename(series)
        for series, rows in table.groupby("series")
    }


def read_optional(path: Path) -> pd.Series:
    """One of the optional series, from the file of its name."""
    try:
        table = _parse(path, {path.stem} & set(OPTIONAL_SERIES))
    except NoSeries as reason:
        raise ProjectError(f"{path.name}: {reason}") from reason
    return table.set_index(["country", "year"]).value


def _cached(path: Path) -> pd.DataFrame:
    """Planning and the step both need a large file's few series, and every later run does too."""
    extract = (
        STATE / f"extracts/{sha256(path)}-{of_step('sources.world_bank.read_all')[:12]}.parquet"
    )
    if not extract.exists():
        table = _parse(path)
        extract.parent.mkdir(exist_ok=True)
        table.to_parquet(partial := extract.with_suffix(".partial"))
        partial.replace(extract)
    return pd.read_parquet(extract)


def _parse(path: Path, wanted: Collection[str] = SERIES) -> pd.DataFrame:
    parts, reasons = [], []
    try:
        for sheet in sheets_of(path):
            if "metadata" in sheet.name.lower() and not sheet.separator:
                continue
            try:
                parts.append(_typed(list(_cells(sheet, wanted)), sheet))
            except NoSeries as reason:
                reasons.append(str(reason))
    except ProjectError as error:
        raise ProjectError(f"{path.name}: {error}") from error
    if not parts:
        raise NoSeries(max(reasons, key=lambda why: "holds" in why, default="it holds no table"))
    table = pd.concat(parts, ignore_index=True)
    twice = table[table.duplicated(COLUMNS[:3])]
    if len(twice):
        series, country, year, _ = twice.iloc[0]
        raise ProjectError(f"{path.name} has {series} twice for {country} in {year}")
    return table


def _cells(sheet: Sheet, wanted: Collection[str]) -> Iterator[Cell]:
    try:
        header = next(
            (r for r in map(_plain, islice(sheet.rows, HEADER_WITHIN)) if _is_header(r)), None
        )
    except ProjectError:
        header = None
    if header is None:
        raise NoSeries(
            "it is not a table with World Bank data: no row has the heading Country Code"
        )

    def place(*names: str) -> int | None:
        return next((header.index(name) for name in names if name in header), None)

    country = place("country code", "country") or 0
    code, time = place("indicator code", "series code"), place("time", "year")
    years = {
        j: found[1]
        for j, name in enumerate(header)
        if (found := YEAR_HEADING.fullmatch(name.upper()))
    }
    named = {j: _code(name.rpartition("[")[2].removesuffix("]")) for j, name in enumerate(header)}
    named = {j: series for j, series in named.items() if series in wanted}
    if code is None and not (named and time is not None):
        raise NoSeries("it holds no column with a series code that the study uses")
    value, width = place("value"), max([country, code or 0, time or 0, *years, *named]) + 1
    for row in sheet.rows:
        if len(row) < width:
            if sheet.separator and sum(map(bool, row)) > 1:
                raise ProjectError(f"the row for {row[0]} is cut short: is the file unfinished?")
            row += [""] * (width - len(row))
        if code is None:
            yield from (
                (series, row[country], row[time or 0], row[j]) for j, series in named.items()
            )
        elif (series := _code(row[code])) in wanted:
            yield from ((series, row[country], year, row[j]) for j, year in years.items())
            if time is not None and value is not None and value < len(row):
                yield series, row[country], row[time], row[value]


def _plain(row: list[str]) -> list[str]:
    return [cell.strip().lower() for cell in row]


def _is_header(row: list[str]) -> bool:
    return "country code" in row or {"country", "year"} <= set(row)


def _code(text: str) -> str:
    return text.strip().lower().replace(".", "_")


def _typed(cells: list[Cell], sheet: Sheet) -> pd.DataFrame:
    table = pd.DataFrame(cells, columns=COLUMNS, dtype=str)
    texts = table.value.str.strip()
    table = table[
        ~(texts.isin(MISSING) | texts.str.fullmatch(MISSING_NUMBER)) & (table.country != "")
    ]
    if table.empty:
        raise NoSeries("it holds no values of the study's series")
    texts = (
        texts[table.index].str.replace(",", ".") if sheet.separator == ";" else texts[table.index]
    )
    years = pd.to_numeric(table.year.str.extract(r"^\s*(\d{4})")[0])
    wrong = table[pd.to_numeric(texts, errors="coerce").isna() | years.isna()]
    if len(wrong):
        _, country, year, value = wrong.iloc[0]
        raise ProjectError(f"{value!r} ({country}, {year}) is not a number for a year")
    return table.assign(
        country=standard_codes(table.country), year=years.astype(int), value=texts.astype(float)
    )
