"""Units' ids: reading them, and finding them again when they come in another type."""

import re
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from pandas.api import types

AMBIGUOUS = -2
NUMBER = re.compile(r"[-+]?\d+(\.\d*)?")


def read_ids(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each row's place among the sorted ids (-1 if it has none), and those ids."""
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iu" and len(column):
        values = column.to_numpy()
        if (values[1:] >= values[:-1]).all():  # the usual order needs no hashing
            fresh = np.append(True, values[1:] != values[:-1])
            starts = np.flatnonzero(fresh)
            codes = np.arange(len(starts)).repeat(np.diff(starts, append=len(values)))
            return codes, pd.Index(values[starts])
    if not types.is_numeric_dtype(column):
        column = column.astype(object)
        column = column.mask(column.astype(str).str.strip() == "")
    try:
        return pd.factorize(column, sort=True)
    except TypeError:
        return pd.factorize(column.astype(str).where(column.notna()), sort=True)


def read_compound_ids(columns: list[pd.Series]) -> tuple[np.ndarray, pd.Index]:
    """As `read_ids`; with several columns, the ids are a MultiIndex."""
    parts = [read_ids(column) for column in columns]
    names = [column.name for column in columns]
    if len(parts) == 1:
        return parts[0][0], parts[0][1].rename(names[0])
    places = np.column_stack([codes for codes, _ in parts])
    whole, codes = (places >= 0).all(axis=1), np.full(len(places), -1)
    sizes = [max(len(ids), 1) for _, ids in parts]
    codes[whole], distinct = pd.factorize(
        np.ravel_multi_index(tuple(places[whole].T), sizes), sort=True
    )
    return codes, pd.MultiIndex(
        [ids for _, ids in parts], np.unravel_index(distinct, sizes), names=names
    )


def match_ids(known: pd.Index, ids: pd.Index) -> np.ndarray:
    """Places of `ids` in `known`: -1 for a new one, and AMBIGUOUS for one that could be two.

    7, 7.0, "7" and "7.0" are one id. So are 7 and "007", unless that would merge two of either
    side's own. As texts, "7" and "007" differ.
    """
    if known.dtype == ids.dtype and known.dtype.kind in "iuf":
        return known.get_indexer(ids)
    exact = {_spelling(value): place for place, value in enumerate(known)}
    places = np.array([exact.get(_spelling(value), -1) for value in ids], dtype=np.int64)
    by_value: dict[object, list[int]] = {}
    if (places < 0).any():
        for place, value in enumerate(known):
            by_value.setdefault(_value(value), []).append(place)
    for position in np.flatnonzero(places < 0):
        alike = by_value.get(_value(ids[position]), [])
        alike = [place for place in alike if not _both_text(known[place], ids[position])]
        if alike:
            places[position] = alike[0] if len(alike) == 1 else AMBIGUOUS
    claims = np.bincount(places[places >= 0], minlength=len(known) + 2)
    for position in np.flatnonzero((places >= 0) & (claims[places] > 1)):
        if _spelling(ids[position]) not in exact:
            places[position] = AMBIGUOUS
    return places


def _spelling(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_spelling, value))
    if isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value)):
        return str(int(value)) if value % 1 == 0 else str(value)  # type: ignore[call-overload]
    return re.sub(r"^(\d+)\.0$", r"\1", str(value).strip())


def _value(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_value, value))
    text = str(_spelling(value))
    return Decimal(text) if NUMBER.fullmatch(text) else text


def _both_text(first: object, second: object) -> bool:
    """Whether they are, or have a part that is, two texts that are spelt differently."""
    if isinstance(first, tuple) and isinstance(second, tuple):
        return any(map(_both_text, first, second))
    return (
        isinstance(first, str) and isinstance(second, str) and _spelling(first) != _spelling(second)
    )
