"""Periods written as a year and a part of it: 20011, 2001.1, 200152, 2001w52, or two columns."""

import calendar
from dataclasses import dataclass

import numpy as np
import pandas as pd

from groupfe.errors import InputError

YEAR = r"(1[7-9]\d\d|2[01]\d\d)"
DIGITS = YEAR + r"\.?(\d\d?)"
WEEK = YEAR + r"[-_ ]?[wW](\d\d?)"
PAIR = r"(-?\d+)/(\d+)"  # what `join_columns` writes
PARTS = {2: "half-years", 4: "quarters", 12: "months", 52: "weeks"}
MONTHS = {name.lower(): number for number, name in enumerate(calendar.month_abbr) if name}
BY_COLUMN_NAME = {"month": 12, "quarter": 4, "qtr": 4, "week": 52}


@dataclass(frozen=True)
class Packing:
    pattern: str
    per_year: int  # what a year adds to the count
    per_part: int = 1  # and a part: nothing, if each year has only one
    decimals: int = 0
    long_years: tuple[int, ...] = ()  # with a week 53
    doubtful: bool = True  # another reading is conceivable, so the user is told

    @property
    def meaning(self) -> str:
        return PARTS.get(self.per_year, f"years of {self.per_year} periods")

    def count(self, values: pd.Index, name: object) -> np.ndarray:
        """Consecutive periods get consecutive numbers."""
        year, part = _split(values, self.pattern, self.decimals)
        if np.isnan(year).any():
            odd = values[np.isnan(year)][0]
            raise InputError(f"{name!r} holds {odd!r}, another kind of time than the fitted data")
        extra = np.searchsorted(self.long_years, year)
        return (year * self.per_year + part * self.per_part + extra).astype(np.int64)


def find_packing(values: pd.Index, name: str) -> Packing | None:
    """How these distinct values are packed, if they are."""
    if not len(values) or values.dtype.kind == "M" or isinstance(values, pd.PeriodIndex):
        return None
    if values.dtype.kind == "i" and values.max() < 10_000:  # too short for a year and a part
        return None
    year, part = _split(values, WEEK, 0)
    if ((part >= 1) & (part <= 53)).all():
        return Packing(WEEK, 52, long_years=_long_years(year, part), doubtful=False)
    year, part = _split(values, PAIR, 0)
    if ", " in name and not np.isnan(year).any():
        return _of_two_columns(year, part, name.rpartition(", ")[2].lower())
    numbers = pd.to_numeric(values.astype(str), errors="coerce").to_numpy(float)
    decimals = next((d for d in (0, 1, 2) if np.allclose(numbers, numbers.round(d), 0, 3e-4)), 3)
    year, part = _split(values, DIGITS, decimals)
    if not (part >= 1).all():
        return None
    per_year = min(int(part.max()), 52) if part.max() <= 53 else 0
    # Only the step from a year's last part to the next one's first shows that they are not counts.
    turns = np.isin(year[part >= per_year] + 1, year[part == 1]).any()
    as_dates = per_year == 12 and not decimals and (numbers > 99_999).all()
    if per_year not in PARTS or not turns or as_dates:
        return None
    return Packing(DIGITS, per_year, 1, decimals, _long_years(year, part))


def join_columns(columns: list[pd.Series]) -> pd.Series:
    """One time column from a year and its part, or from a year, a month and a day."""
    name = ", ".join(str(column.name) for column in columns)
    numbers = [_whole_numbers(column) for column in columns]
    if len(columns) == 3:
        parts = pd.DataFrame(dict(zip(("year", "month", "day"), numbers, strict=True)))
        dates = pd.to_datetime(parts.astype(float), errors="coerce")
        if (dates.isna() & parts.notna().all(axis=1)).any():
            raise InputError(f"the time columns {name} must be a year, a month and a day")
        return dates.rename(name)
    if len(columns) != 2:
        raise InputError("time takes one column, a year and its part, or a year, month and day")
    if numbers[1].min() > 1000 > numbers[0].max():
        return join_columns(columns[::-1])
    joined = numbers[0].astype(str) + "/" + numbers[1].astype(str)
    return joined.where(numbers[0].notna() & numbers[1].notna()).rename(name)


def _whole_numbers(column: pd.Series) -> pd.Series:
    """Also from Q1, H2 or March."""
    codes, values = pd.factorize(column)
    texts = values.astype(str).str.strip().str.lower()
    numbers = pd.Series(
        pd.to_numeric(texts.str.replace("^[qhmw]", "", regex=True), errors="coerce")
    )
    numbers = numbers.fillna(pd.Series(texts.str[:3].map(MONTHS), dtype=float))
    if not (numbers % 1 == 0).all():
        odd = values[(numbers % 1 != 0).argmax()]
        raise InputError(f"time column {column.name!r} holds {odd!r}, which is not a whole number")
    return pd.Series(numbers.astype("Int64").array.take(codes, allow_fill=True))


def _of_two_columns(year: np.ndarray, part: np.ndarray, part_name: str) -> Packing:
    for word, per_year in BY_COLUMN_NAME.items():
        if word in part_name and part.max() <= per_year + (per_year == 52):
            return Packing(PAIR, per_year, long_years=_long_years(year, part), doubtful=False)
    if len(set(year)) == len(year):
        return Packing(PAIR, 1, 0, doubtful=False)
    if (
        np.diff(part[np.lexsort((part, year))]) > 0
    ).all():  # a count that runs on through the years
        return Packing(PAIR, 0, doubtful=False)
    step = np.gcd.reduce(np.diff(np.unique(part)).astype(int))
    per_year = int(np.ptp(part) + step)
    if per_year == 53:
        return Packing(PAIR, 52, long_years=_long_years(year, part))
    return Packing(PAIR, per_year)


def _long_years(year: np.ndarray, part: np.ndarray) -> tuple[int, ...]:
    return tuple(sorted(map(int, year[part == 53])))


def _split(values: pd.Index, pattern: str, decimals: int) -> tuple[np.ndarray, np.ndarray]:
    texts = values.astype(str).str.strip()
    if pattern == DIGITS:
        texts = pd.Index(
            [f"{number:.{decimals}f}" for number in pd.to_numeric(texts, errors="coerce")]
        )
    parts = texts.astype(str).str.extract(f"^{pattern}$").astype(float)
    return parts[0].to_numpy(), parts[1].to_numpy()
