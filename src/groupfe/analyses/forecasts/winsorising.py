"""Clip a forecast's continuous regressors at quantiles of the rows that are fitted."""

import numpy as np
import pandas as pd

from groupfe.design import Design, is_binary
from groupfe.errors import listing
from groupfe.notes import Note

Bounds = dict[str, tuple[float, float]]  # by column


def find_bounds(design: Design, share: float) -> tuple[Bounds, list[Note]]:
    """A regressor that clipping would make constant is left as it is, with a note."""
    formula, frequency = design.formula, design.panel.frequency
    spared = {*design.keys, *(variable.column for variable in formula.outcome_variables)}
    inputs = [variable for variable in formula.needs(formula.regressors) if not variable.inner]
    spared |= {variable.column for variable in inputs if variable.categorical or variable.copies}
    bounds = {}
    for variable in inputs:
        column = design.values[variable.alias].iloc[design.rows]
        if column.dtype != float or variable.column in spared:
            continue
        present = column.notna().to_numpy()
        values = column.to_numpy()[present]
        if not is_binary(values) and np.ptp(values) > 0:
            counts = np.ones(len(values)) if frequency is None else frequency[present]
            bounds[variable.column] = _quantiles(values, counts, share)
    sparse = [name for name, (lower, upper) in bounds.items() if lower == upper]
    if not sparse:
        return bounds, []
    text = (
        f"winsorising would make {listing(sparse)} constant, because nearly all observations have "
        "the same value. Such a regressor is left as it is"
    )
    kept = {name: ends for name, ends in bounds.items() if name not in sparse}
    return kept, [Note(text, "not_winsorised", sparse)]


def clipped(rows: pd.DataFrame, bounds: Bounds) -> pd.DataFrame:
    present = {name: ends for name, ends in bounds.items() if name in rows}
    return rows.assign(**{name: rows[name].astype(float).clip(*present[name]) for name in present})


def _quantiles(values: np.ndarray, counts: np.ndarray, share: float) -> tuple[float, float]:
    """The quantiles at `share` and `1 - share`, as if each value stood `counts` times."""
    order = np.argsort(values)
    ends = counts[order].cumsum()
    places = np.array([share, 1 - share]) * (ends[-1] - 1)
    below, above = (
        values[order][np.searchsorted(ends, whole, "right")]
        for whole in (np.floor(places), np.ceil(places))
    )
    lower, upper = below + (above - below) * (places % 1)
    return float(lower), float(upper)
