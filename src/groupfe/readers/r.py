"""R's data frames, with the classes of column that its packages add."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import rdata

from groupfe.errors import listing
from groupfe.notes import Note, warn
from groupfe.readers.r_objects import column_names, data_frames, with_columns

Attributes = Mapping[str, Any]
LABELLED = ("haven_labelled", "labelled", "haven_labelled_spss", "labelled_spss")


class Labelled(NamedTuple):
    numbers: Any
    labels: dict[float, str]


def read_frames(path: Path) -> dict[str, pd.DataFrame]:
    constructors: dict[Any, Any] = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "data.frame": _frame,
        "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D"),
        "POSIXct": _times,
        **dict.fromkeys(("yearmon", "yearqtr"), _months),
        "integer64": _long_integers,
        **dict.fromkeys(LABELLED, _labelled),
    }
    with warnings.catch_warnings():
        # Subclasses such as data.table and tibble are read well as plain data frames.
        warnings.filterwarnings("ignore", "Missing constructor|Unknown encoding")
        frames = data_frames(path)
        return {name: _converted(data, constructors) for name, data in frames.items()}


def _converted(data: Any, constructors: dict) -> pd.DataFrame:
    """Without any column that has no counterpart in a table, such as a list of models."""

    def convert(places: list[int]) -> pd.DataFrame:
        return rdata.conversion.convert(with_columns(data, places), constructors)

    names, unreadable = column_names(data), []
    # rdata fails in many ways on what it does not know.
    with suppress(Exception):
        return rdata.conversion.convert(data, constructors)
    for place in range(len(names)):
        try:
            convert([place])
        except Exception:
            unreadable.append(place)
    frame = convert([place for place in range(len(names)) if place not in unreadable])
    left_out = [names[place] for place in unreadable]
    text = (
        f"these columns hold R objects that cannot be read, and are left out: {listing(left_out)}"
    )
    warn([Note(text, "unreadable_columns", left_out)])
    return frame


def _frame(columns: Mapping[str, Any], attributes: Attributes) -> pd.DataFrame:
    """A column can be a matrix, as scale() leaves it."""
    flat, labels = {}, {}
    for name, values in dict(columns).items():
        if isinstance(values, Labelled):
            values, labels[str(name)] = values
        values = getattr(values, "values", values) if hasattr(values, "dims") else values
        if isinstance(values, np.ndarray) and values.ndim == 2:
            for place, column in enumerate(values.T, start=1):
                flat[name if values.shape[1] == 1 else f"{name}.{place}"] = column
        else:
            flat[name] = values
    frame = rdata.conversion.dataframe_constructor(flat, attributes)
    frame.attrs["value_labels"] = labels
    return frame


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _months(years: Any, _: Attributes) -> pd.DatetimeIndex:
    """zoo keeps a month or a quarter as its year plus the share of it that has passed."""
    months = np.round(12 * (_floats(years) - 1970))
    return pd.DatetimeIndex(months.astype("datetime64[M]").astype("datetime64[s]"))


def _times(seconds: Any, attributes: Attributes) -> pd.DatetimeIndex:
    """As a clock in the column's own time zone showed them."""
    times = pd.to_datetime(_floats(seconds), unit="s")
    zone = str(np.ravel(attributes.get("tzone", ""))[0])
    if zone:
        return times.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    hours = np.unique((times - times.normalize()).dropna() / pd.Timedelta(hours=1))
    midnights = len(hours) and hours.any() and not (hours * 4 % 1).any()
    if not (midnights and (len(hours) == 1 or (len(hours) == 2 and np.ptp(hours) in (1, 23)))):
        return times
    message = "a column of times has no time zone; they look like local midnights, and are read so"
    warn([Note(message, "time_zone")])
    return (times + pd.Timedelta(hours=13)).normalize()


def _long_integers(values: Any, _: Attributes) -> Any:
    """bit64 keeps an integer in the bytes of a double."""
    integers = np.ascontiguousarray(np.ma.getdata(values), np.float64).view(np.int64)
    return pd.arrays.IntegerArray(integers, integers == np.iinfo(np.int64).min)


def _labelled(values: Any, attributes: Attributes) -> Any:
    """haven keeps a Stata or SPSS file's value labels as a named vector."""
    if "factor" in np.ravel(attributes.get("class", ())):
        return NotImplemented
    if {"na_values", "na_range"} & set(attributes):
        values = _without_declared_missing(values, attributes)
    named: Any = attributes.get("labels")
    if not hasattr(named, "dims") or named.dtype.kind not in "iuf":
        return values
    return Labelled(values, dict(zip(named.values, named[named.dims[0]].values, strict=True)))


def _without_declared_missing(values: Any, attributes: Attributes) -> np.ndarray:
    declared = np.isin(values, np.ravel(attributes.get("na_values", [])))
    if np.asarray(values).dtype.kind in "UO":
        return np.where(declared, np.array(None), values)
    numbers = _floats(values)
    if "na_range" in attributes:
        low, high = _floats(attributes["na_range"])
        declared |= (numbers >= low) & (numbers <= high)
    return np.where(declared, np.nan, numbers)
