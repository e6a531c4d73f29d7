"""Read a World Bank series from any layout in which the Bank issues it."""

import re
import warnings
from pathlib import Path

import pandas as pd

from groupfe.readers.text import read_bytes
from replication.crises.countries import standard_codes
from replication.errors import ReplicationError
from replication.sources import data_members

YEAR_HEADING = re.compile(r"(\d{4})(?: \[YR\d{4}\])?")


def read_series(path: Path, series: str) -> pd.Series:
    """Values by country code and year, from the long form, a wide file or a DataBank export."""
    parts = []
    for content in data_members(path):
        wide = b"Country Code" in content[:4000].replace(b"\0", b"")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*skipped as notes")  # DataBank signs its exports
            table = read_bytes(content, ["Country Code" if wide else "country"], decimal=".")
        parts.append(_from_wide(table, series) if wide else _from_long(table, series))
    found = [part for part in parts if len(part)]
    if not found:
        raise ReplicationError(
            f"{path.name} holds no values of {series} in a known layout (see docs/data.md)"
        )
    rows = pd.concat(found).dropna()
    numbers = pd.to_numeric(rows.value, errors="coerce")
    if numbers.isna().any():
        country, year, value = rows[numbers.isna()].iloc[0]
        raise ReplicationError(f"{path.name}: {value!r} ({country}, {year}) is not a number")
    index = pd.MultiIndex.from_arrays([standard_codes(rows.country), rows.year.astype(int)])
    if index.has_duplicates:
        raise ReplicationError(f"{path.name} has {series} twice for {index[index.duplicated()][0]}")
    return pd.Series(numbers.to_numpy(float), index, name=series)


def _from_long(table: pd.DataFrame, series: str) -> pd.DataFrame:
    if not {"country", "year", series} <= set(table):
        return pd.DataFrame()
    return table[["country", "year", series]].rename(columns={series: "value"})


def _from_wide(table: pd.DataFrame, series: str) -> pd.DataFrame:
    code = series.upper().replace("_", ".")
    table = table.rename(columns={"Country Code": "country", "Indicator Code": "Series Code"})
    named = [name for name in table if name.endswith(f"[{code}]")]
    if named and "Time" in table:  # DataBank, with a column for each series
        return table[["country", "Time", named[0]]].set_axis(["country", "year", "value"], axis=1)
    if "Series Code" not in table:
        return pd.DataFrame()
    years = {name: int(match[1]) for name in table if (match := YEAR_HEADING.fullmatch(name))}
    rows = table.loc[table["Series Code"] == code, ["country", *years]].rename(columns=years)
    return rows.melt("country", var_name="year")
