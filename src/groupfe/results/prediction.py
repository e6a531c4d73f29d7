"""Probabilities for any rows: one out for each one in, or the reason that there is none."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from groupfe.design import Design
from groupfe.design.columns import as_pandas
from groupfe.design.dynamics import EarlierTerms, initial_outcomes
from groupfe.errors import counted, listing
from groupfe.estimators.base import Estimate
from groupfe.estimators.cre import unit_traits
from groupfe.grouping.kmeans import group_means
from groupfe.likelihood.sample import Sample
from groupfe.results.new_rows import NewRows

UNSEEN_UNIT = "the unit is not in the fit, so it has no fixed effect"


def predict_rows(design: Design, estimate: Estimate, data: pd.DataFrame) -> pd.DataFrame:
    """Columns `probability` and `reason`, and `group` for GFE, on the index of `data`."""
    return predict_with_notes(design, estimate, data)[0]


def predict_with_notes(
    design: Design, estimate: Estimate, data: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    estimate.require_intercepts()
    return predict_new(NewRows(design, as_pandas(data)), estimate)


def predict_new(new: NewRows, estimate: Estimate) -> tuple[pd.DataFrame, list[str]]:
    """Several estimates can share the rows, whose encoding takes most of the time."""
    estimate.require_intercepts()
    design, predictor = new.design, estimate.predictor
    panel, x, reason = design.panel, new.encoded[0], new.encoded[1].copy()
    period = _periods(design, new) if panel.time_effects else np.zeros(len(x), dtype=np.int64)
    reason[(period < 0) & (reason == "")] = "the period is not in the fit, so it has no effect"
    usable = reason == ""

    in_panel = np.full(len(design.ids) + 2, -1)  # the last two serve the negative codes
    in_panel[design.unit_codes[design.rows[panel.first_rows]]] = np.arange(panel.n_units)
    unit = in_panel[new.codes]
    cell = np.append(predictor.sample.cells.of_row[panel.first_rows], -1)[unit]
    unseen = usable & (unit < 0)
    notes = _note_new_units(new, unseen, estimate)
    if estimate.grouping is not None and unseen.any():
        newcomer = pd.factorize(new.keys.codes[unseen])[0]
        cell[unseen] = estimate.grouping.nearest(group_means(x[unseen], newcomer))[newcomer]
    elif predictor.sample.cells.count == 1:
        cell[unseen] = 0
    else:
        reason[unseen] = UNSEEN_UNIT
        usable &= ~unseen
    if estimate.mixed:
        fitted = predictor.sample.panel
        traits = fitted.x[fitted.first_rows[unit], x.shape[1] :]
        if unseen.any():
            traits[unseen] = _new_traits(design, new, x, unseen, fitted.terms[x.shape[1] :])
        x = np.hstack([x, traits])

    probability = np.full(len(x), np.nan)
    index = predictor.index_at(x[usable], cell[usable], period[usable])
    reason[np.flatnonzero(usable)[np.isnan(index)]] = "no fitted rows link this unit and period"
    probability[usable] = estimate.probability(index, unit[usable])
    finite = np.flatnonzero(usable)[np.isfinite(index)]
    notes += _note_unidentified(predictor.sample, x[finite], cell[finite], len(panel.terms))
    result = pd.DataFrame({"probability": probability, "reason": reason})
    if estimate.grouping is not None:
        result.insert(1, "group", pd.Series(cell, dtype="Int64").mask(cell < 0))
    return result.set_axis(new.index), notes


def _periods(design: Design, new: NewRows) -> np.ndarray:
    """Each row's place among the panel's periods, or -1."""
    assert design.clock is not None
    ticks = design.panel.period_codes[1] * design.clock.step + design.finder.times[0]
    return pd.Index(ticks).get_indexer(new.keys.ticks)


def _note_new_units(new: NewRows, unseen: np.ndarray, estimate: Estimate) -> list[str]:
    strangers = (new.codes == -1) & (new.keys.codes >= 0)
    codes = np.unique(new.keys.codes[unseen | strangers])
    if not len(codes):
        return []
    fate = ""
    if estimate.mixed:
        fate = "; their unit effects are averaged out"
    elif estimate.grouping is not None:
        fate = "; each joins the nearest group"
    verb = "is" if len(codes) == 1 else "are"
    return [
        f"{len(codes):,} of {counted(len(new.keys.ids), 'unit')} {verb} new to the fit "
        f"({listing(new.keys.ids[codes], 3)}){fate}"
    ]


def _note_unidentified(sample: Sample, x: np.ndarray, cell: np.ndarray, n_own: int) -> list[str]:
    """On rows that break a tie between terms which held in all fitted rows."""
    notes = []
    for column, (null, by_cell) in sample.ties.items():
        loose = np.abs(x @ null - by_cell[cell]) > 1e-4 * (np.abs(x) @ np.abs(null) + 1e-9)
        if column < n_own and loose.any():
            notes.append(
                f"the fit could not estimate {sample.panel.terms[column]}, and the prediction for "
                f"{counted(int(loose.sum()), 'row')} takes its coefficient to be zero"
            )
    return notes


def _new_traits(
    design: Design, new: NewRows, x: np.ndarray, chosen: np.ndarray, names: Sequence[str]
) -> np.ndarray:
    """CRE's means and initial values for the chosen rows, from their own units' new rows."""
    keys, rows = new.keys, np.flatnonzero(chosen)
    rows = rows[np.lexsort((keys.ticks[rows], keys.codes[rows]))]
    extra: dict[str, Any] = {}
    if design.panel.dynamic:
        firsts = rows[np.diff(keys.codes[rows], prepend=-1) > 0]
        before = keys.earlier(1, firsts) if keys.clock else np.full(len(firsts), -1)
        earlier = EarlierTerms(design.encoder, dict(new.variables.items()), before)()
        extra = {
            "initial_outcomes": initial_outcomes(design.formula, new.variables.iloc[firsts]),
            # Without a row for the initial period, the unit's first row stands in.
            "earlier_terms": lambda: np.where(np.isfinite(earlier), earlier, x[firsts]),
        }
    unit = pd.factorize(keys.codes[rows])[0]
    traits = unit_traits(
        replace(design.panel, y=np.zeros(len(rows)), x=x[rows], unit=unit, **extra)
    )
    by_row = np.array([traits[name][unit] for name in names]).reshape(-1, len(rows)).T
    return by_row[np.argsort(rows)]
