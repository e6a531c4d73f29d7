"""Lay new rows out by unit and period, with the initial conditions that they show."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from groupfe.data.panel import Panel
from groupfe.design.dynamics import EarlierTerms, InitialRowFinder, initial_outcomes, past_outcomes
from groupfe.models.targets import UnitsRows
from groupfe.postestimation.new_rows import NewRows


def lay_out(new: NewRows, targets: np.ndarray, chosen: np.ndarray) -> UnitsRows:
    """`targets` are places among the new rows, and `chosen` marks some of those."""
    places = np.flatnonzero(chosen)
    places = places[np.lexsort((new.periods[targets[places]], new.keys.codes[targets[places]]))]
    rows = targets[places]
    unit, x = pd.factorize(new.keys.codes[rows])[0], new.encoded[0][rows]
    as_panel = partial(_as_panel, new, rows, unit, x)
    return UnitsRows(places, unit, x, new.periods[rows], new.design.panel, as_panel)


def _as_panel(new: NewRows, rows: np.ndarray, unit: np.ndarray, x: np.ndarray) -> Panel:
    design, keys, variables = new.design, new.keys, new.variables
    period, y = np.nan_to_num(new.periods[rows]).astype(np.int64), np.full(len(rows), np.nan)
    panel = replace(design.panel, y=y, x=x, unit=unit, period=period)
    if not panel.dynamic:
        return panel
    firsts, values = rows[panel.first_rows], dict(variables.items())
    before = keys.earlier(1, firsts) if keys.clock else np.full(len(firsts), -1)
    earlier = EarlierTerms(design.encoder, values, before)
    if (lag := past_outcomes(design.formula, variables.iloc[rows]).get(1)) is not None:
        shown = np.flatnonzero((np.diff(unit) == 0) & (np.diff(period) == 1))
        y[shown] = lag[shown + 1]
    return replace(
        panel,
        initial_outcomes=initial_outcomes(design.formula, variables.iloc[firsts]),
        # Without a row for the initial period, the unit's first row stands in.
        earlier_terms=lambda: np.where(np.isfinite(z := earlier()), z, x[panel.first_rows]),
        earlier_levels=earlier.unseen_levels,
        initial_rows=InitialRowFinder(design.encoder, values, keys, rows, unit, period),
    )
