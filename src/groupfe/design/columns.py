"""Look up a formula's columns in a data frame, and give their values a type."""

import numpy as np
import pandas as pd
from pandas.api import types

from groupfe.design.formulas.parser import Variable
from groupfe.design.names import TRUTH, find_column
from groupfe.errors import InputError, listing, unknown_column
from groupfe.readers.arrow import foreign_frame
from groupfe.readers.values import ERROR_CELLS

NUMERIC_OBJECTS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")
TIMES = {"date": "dates", "datetime": "dates", "time": "times of day", "timedelta": "durations"}
# Digits with signs, brackets or a currency around them; or a decimal with a short unit.
NUMBER_LIKE = (
    "[-+\u2212(<>~$€£ ]*\\d[\\d.,' \u00a0\u202f]*(?:[eE][-+]?\\d+)?[-%$€£)* ]*"
    r"|\D{0,4}[\d.,]*\d[.,]\d+\D{0,4}"
)


def as_pandas(data: object) -> pd.DataFrame:
    return data if isinstance(data, pd.DataFrame) else foreign_frame(data)


def as_frame(data: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The data with text column names, and with key columns brought out of the index."""
    data = as_pandas(data)
    absent = [key for key in keys if key not in data.columns]
    in_index = [name for key in absent if (name := find_column(key, data.index.names))]
    frame = (data.reset_index(in_index) if in_index else data).rename(columns=str)
    for key in keys:
        get_column(frame, key)
    return frame


def get_column(frame: pd.DataFrame, name: str) -> pd.Series:
    found = find_column(name, frame.columns)
    if found is None:
        raise unknown_column(name, frame.columns)
    column = frame[found]
    if isinstance(column, pd.DataFrame):
        raise InputError(f"{column.shape[1]} columns are named {name!r}: rename all but one")
    return column.reset_index(drop=True)


def as_binary(column: pd.Series) -> pd.Series:
    """0, 1, booleans and yes/no as floats; anything else is missing."""
    if types.is_numeric_dtype(column):
        numbers = column.astype(float)
        return numbers.where((numbers == 0) | (numbers == 1))
    words = column.astype(str).str.strip().str.lower().str.removesuffix(".0")
    return words.map(TRUTH).astype(float)


def read_outcome(column: pd.Series, name: str) -> pd.Series:
    """Numbers as they are, and words such as yes and no as 1 and 0."""
    if types.is_numeric_dtype(column) or types.infer_dtype(column) in NUMERIC_OBJECTS:
        return column if column.dtype == float else pd.to_numeric(column).astype(float)
    binary = as_binary(column)
    _refuse_outcomes(column[binary.isna() & column.notna()], column, name)
    return binary


def require_binary(column: pd.Series, name: str) -> None:
    if not is_binary(column.to_numpy()):
        _refuse_outcomes(column[~column.isin((0, 1)) & column.notna()], column, name)


def _refuse_outcomes(wrong: pd.Series, column: pd.Series, name: str) -> None:
    if not len(wrong):
        return

    def shown(value: object) -> str:
        return f"{value:.15g}" if isinstance(value, float) else repr(value)

    levels, written = sorted(column.dropna().unique().tolist(), key=str), _in_formula(name)
    remedy = ""
    if len(levels) == 2:
        either = " or ".join(f"I({written} == {shown(level)})" for level in levels)
        remedy = f". It has two values, so write the event as {either}"
    elif column.dtype == float and len(wrong) > len(column) / 20:
        remedy = (
            f". Write the event as a condition, such as I({written} > 0), or use the estimator "
            "linear for the amount"
        )
    raise InputError(
        f"the outcome {name!r} must be 0/1, true/false or yes/no, but it is "
        f"{shown(wrong.tolist()[0])} in data row {wrong.index[0] + 1} ({len(wrong)} such rows)"
        + remedy
    )


def _in_formula(name: str) -> str:
    return name if name.isidentifier() or "(" in name else f"`{name}`"


def read_values(column: pd.Series, variable: Variable) -> pd.Series:
    """Floats, or a categorical if the column holds labels."""
    if (kind := _kind_of_time(column)) and not (variable.categorical or variable.compared):
        raise InputError(
            f"{column.name!r} holds {kind}: write C({column.name}) for dummies, or make it a number"
        )
    if kind and float in variable.compared_with:
        raise InputError(
            f"{column.name!r} holds {kind}, which cannot be compared with a number. Compare it "
            "with a value in quotes, such as '2003-01-01', or make it a column of numbers"
        )
    if column.dtype == object:
        column = column.infer_objects()
    if str(column.dtype).lower() == "float32" and (variable.categorical or variable.compared):
        # Stata's float stores 0.1 as 0.10000000149. Its shortest decimal is what the user typed.
        values, codes = np.unique(column.to_numpy(np.float32, na_value=np.nan), return_inverse=True)
        return pd.Series(values.astype(str).astype(float)[codes], column.index, name=column.name)
    if types.is_numeric_dtype(column) or types.infer_dtype(column) in NUMERIC_OBJECTS:
        return column if column.dtype == float else pd.to_numeric(column).astype(float)
    if variable.compared_with == {float} and not kind:
        return _as_numbers(column)
    if variable.compared and not variable.categorical and not variable.bare:
        unordered = isinstance(column.dtype, pd.CategoricalDtype) and not column.cat.ordered
        return column.astype(object) if unordered else column  # so that fillna() can add a label
    if not variable.categorical and not variable.compared:
        binary = as_binary(column)
        words = set(column.dropna().astype(str).str.lower().unique())
        # A column of only "f", say, is a label and not a truth value.
        if binary.isna().equals(column.isna()) and not (len(words) == 1 and words <= set("ynft")):
            return binary
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    return column.astype(str).where(column.notna()).astype("category")


def _as_numbers(column: pd.Series) -> pd.Series:
    """Text that a number is compared with: ids such as "06", or yes and no."""
    for numbers in (pd.to_numeric(column.astype(object), errors="coerce"), as_binary(column)):
        if numbers.isna().equals(column.isna()):
            return numbers.astype(float)
    refuse_numbers_as_labels(column)
    labels = listing(map(repr, column.dropna().unique()))
    raise InputError(
        f"{column.name} holds labels, so compare it with one in quotes. It has {labels}"
    )


def _kind_of_time(column: pd.Series) -> str | None:
    if column.dtype == object:
        return TIMES.get(types.infer_dtype(column))
    return {"M": "dates", "m": "durations"}.get(column.dtype.kind)


def refuse_numbers_as_labels(column: pd.Series) -> None:
    """A stray mark in a column of numbers must not turn it into hundreds of dummies."""
    texts = column.dropna().astype(str).str.strip()
    errors = texts[texts.isin(ERROR_CELLS)]
    if len(errors):
        raise InputError(
            f"{column.name!r} holds the spreadsheet error {errors.iloc[0]!r} in data row "
            f"{errors.index[0] + 1}: correct it, or empty the cell"
        )
    if texts.str.fullmatch(NUMBER_LIKE).mean() > 0.5:
        stray = texts[pd.to_numeric(texts, errors="coerce").isna()]
        shown = stray if len(stray) else texts
        raise InputError(
            f"{column.name!r} looks numeric but holds text, such as {shown.iloc[0]!r} in data row "
            f"{shown.index[0] + 1}. Correct it, or write C({column.name}) to make it a category"
        )


def take(column: pd.Series, rows: np.ndarray) -> pd.Series:
    """The column at these rows, missing at -1."""
    return pd.Series(column.array.take(rows, allow_fill=True), name=column.name)


def is_binary(values: np.ndarray) -> bool:
    # The first rows settle most columns.
    return all(((part == 0) | (part == 1)).all() for part in (values[:100], values))
