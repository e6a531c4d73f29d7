"""Excel, Stata, Parquet and R files."""

import warnings
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import pandas as pd

from groupfe.errors import InputError, listing, require_choice
from groupfe.readers.grid import LOOK_AHEAD, to_table
from groupfe.readers.values import type_columns


def _read_excel(
    path: Path, ids: list[str], sheet: str | None = None, decimal: str | None = None
) -> pd.DataFrame:
    sheets = pd.read_excel(path, sheet_name=None, header=None, dtype=object, na_filter=False)
    grids = {name: cells for name, cells in sheets.items() if not cells.empty}
    holding = [
        name for name, cells in grids.items() if cells.head(LOOK_AHEAD).isin(ids).any().any()
    ]
    cells = grids[_choose("sheet", grids, holding, sheet)].fillna("")
    grid = dict(enumerate(cells.to_numpy().tolist(), start=1))
    return type_columns(to_table(grid, ids), ids, decimal, point_is_usual=True)


def _read_stata(path: Path, ids: list[str]) -> pd.DataFrame:
    # As in Stata itself, a labelled variable is its numbers.
    return _blank_to_missing(pd.read_stata(path, convert_categoricals=False))


def _read_parquet(path: Path, ids: list[str]) -> pd.DataFrame:
    table = pd.read_parquet(path)
    named = any(name is not None and name not in table for name in table.index.names)
    return _blank_to_missing(table.reset_index(drop=not named))


def _read_r(path: Path, ids: list[str], sheet: str | None = None) -> pd.DataFrame:
    import rdata

    constructors = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: pd.to_datetime(days, unit="D"),
        "POSIXct": lambda seconds, _: pd.to_datetime(seconds, unit="s"),
    }
    with warnings.catch_warnings():
        # Subclasses such as data.table and tibble are read well as plain data frames.
        warnings.filterwarnings("ignore", "Missing constructor|Unknown encoding")
        content: Any = rdata.conversion.convert(rdata.parser.parse_file(path), constructors)
    objects = content if isinstance(content, dict) else {path.stem: content}
    frames = {str(k): v for k, v in objects.items() if isinstance(v, pd.DataFrame)}
    holding = [name for name, frame in frames.items() if set(ids) <= set(frame.columns)]
    frame = frames[_choose("data frame", frames, holding, sheet)]
    return _blank_to_missing(frame.rename(columns=str).reset_index(drop=True))


def _choose(noun: str, names: Collection[str], likely: list[str], wanted: str | None) -> str:
    if wanted is not None:
        require_choice("sheet", wanted, names)
        return wanted
    candidates = likely or list(names)
    if not candidates:
        raise InputError(f"the file holds no {noun} with data")
    if len(candidates) > 1:
        raise InputError(f"more than one {noun} fits ({listing(candidates)}): name one (--sheet)")
    return candidates[0]


def _blank_to_missing(table: pd.DataFrame) -> pd.DataFrame:
    return table.apply(lambda c: c.mask(c == "") if pd.api.types.is_string_dtype(c) else c)


FORMATS: dict[str, tuple[str, Callable[..., pd.DataFrame], tuple[str, ...]]] = {
    **dict.fromkeys((".xlsx", ".xlsm", ".xls"), ("Excel", _read_excel, ("sheet", "decimal"))),
    ".dta": ("Stata", _read_stata, ()),
    **dict.fromkeys((".parquet", ".pq"), ("Parquet", _read_parquet, ())),
    **dict.fromkeys((".rda", ".rdata", ".rds"), ("R", _read_r, ("sheet",))),
}
