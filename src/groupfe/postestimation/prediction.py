"""Probabilities for any rows: one out for each one in, or the reason that there is none."""

import numpy as np
import pandas as pd

from groupfe.data.initial_conditions import Timeline
from groupfe.data.sample import Sample
from groupfe.design import Design
from groupfe.design.columns import as_pandas
from groupfe.errors import counted, listing
from groupfe.estimators.base import Estimate
from groupfe.grouping.kmeans import group_means
from groupfe.models.random.ar1 import Latent, SerialSolution
from groupfe.models.random.mundlak_terms import unit_traits
from groupfe.models.random.quadrature import averaged_link
from groupfe.postestimation.new_rows import NewRows
from groupfe.postestimation.new_units import NewPanel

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
    if estimate.serial:
        reason[np.isnan(new.periods) & (reason == "")] = "the row's period is missing or unclear"
    usable = reason == ""

    in_panel = np.full(len(design.ids) + 2, -1)  # the last two serve the negative codes
    in_panel[design.unit_codes[design.rows[panel.first_rows]]] = np.arange(panel.n_units)
    unit = in_panel[new.codes]
    cell = np.append(predictor.sample.cells.of_row[panel.first_rows], -1)[unit]
    unseen = usable & (unit < 0)
    notes = _note_new_units(new, unseen, estimate)
    newcomers, doubt = NewPanel(new, unseen) if unseen.any() else None, np.zeros(len(x))
    if estimate.grouping is not None and newcomers:
        means = group_means(newcomers.x, newcomers.unit), group_means(panel.x, panel.unit)
        expected = newcomers.expected(*means, np.zeros(x.shape[1]))[0]
        cell[newcomers.rows] = estimate.grouping.nearest(expected)[newcomers.unit]
    elif predictor.sample.cells.count == 1:
        cell[unseen] = 0
    else:
        reason[unseen] = UNSEEN_UNIT
        usable &= ~unseen
    if estimate.mixed:
        fitted = predictor.sample.panel
        traits = fitted.x[fitted.first_rows[unit], x.shape[1] :]
        if newcomers and traits.size:
            traits[newcomers.rows], doubt[newcomers.rows] = _new_traits(newcomers, estimate)
        x = np.hstack([x, traits])

    index, probability = np.full((2, len(x)), np.nan)
    index[usable] = predictor.index_at(x[usable], cell[usable], period[usable])
    reason[usable & np.isnan(index)] = "no fitted rows link this unit and period"
    if estimate.serial and usable.any():
        rows = NewPanel(new, usable)
        probability[rows.rows] = _after_history(estimate.serial, rows, unit, index, traits, doubt)
    elif not estimate.serial:
        probability[usable] = estimate.probability(index[usable], unit[usable])
        for variance in np.unique(doubt[doubt > 0]):
            alike = (doubt == variance) & np.isfinite(index)
            sigma = np.hypot(estimate.sigma or 0, variance**0.5)
            probability[alike] = averaged_link(predictor.link, index[alike], sigma)[0]
    finite = np.isfinite(index)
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
    terms, rows = [], np.zeros(len(x), dtype=bool)
    for column, (null, by_cell) in sample.ties.items():
        loose = np.abs(x @ null - by_cell[cell]) > 1e-4 * (np.abs(x) @ np.abs(null) + 1e-9)
        if column < n_own and loose.any():
            terms.append(sample.panel.terms[column])
            rows |= loose
    whose = "its coefficient" if len(terms) == 1 else "their coefficients"
    return [
        f"the fit could not estimate {listing(terms)}, and the prediction for "
        f"{counted(int(rows.sum()), 'row')} takes {whose} to be zero"
    ] * bool(terms)


def _new_traits(newcomers: NewPanel, estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """By row: CRE's traits, and the variance that doubt about them adds to the unit effect."""
    fitted, panel, n_own = estimate.predictor.sample.panel, newcomers.panel, newcomers.x.shape[1]
    by_name = unit_traits(panel, Timeline.of(panel) if estimate.serial else None)
    traits, variance = newcomers.expected(
        np.column_stack([by_name[name] for name in fitted.terms[n_own:]]),
        fitted.x[fitted.first_rows, n_own:],
        estimate.predictor.coef[n_own:],
        with_lags=panel.dynamic and not estimate.serial,
    )
    return traits[newcomers.unit], variance[newcomers.unit]


def _after_history(
    solution: SerialSolution,
    rows: NewPanel,
    unit: np.ndarray,
    index: np.ndarray,
    traits: np.ndarray,
    doubt: np.ndarray,
) -> np.ndarray:
    """Given the unit's earlier outcomes: those fitted, and those that the new rows' lags show."""
    panel, firsts = rows.panel, rows.rows[rows.panel.first_rows]
    timeline = Timeline.of(panel)
    latent = solution.latent(timeline, traits[firsts])
    number = np.where(unit[firsts] < 0, rows.fitted.n_units + np.arange(len(firsts)), unit[firsts])
    own = timeline.panel_rows
    latent.index[own] = index[rows.rows]
    loading = np.copysign(
        np.hypot(latent.loading, doubt[firsts][latent.unit] ** 0.5), latent.loading
    )
    latent = Latent(number[latent.unit], latent.period, latent.y, latent.index, loading)
    known = solution.fitted_rows.then(latent.take(np.flatnonzero(np.isfinite(latent.y))))
    return solution.probability_after(known, latent.take(own))


def fitted_probabilities(design: Design, estimate: Estimate) -> np.ndarray:
    """For the panel's own rows."""
    panel = design.panel
    index = estimate.index_at(panel.x)
    if (serial := estimate.serial) is None:
        return estimate.probability(index, panel.unit)
    assert panel.period is not None
    wanted = Latent(panel.unit, panel.period, panel.y, index, np.full(len(index), serial.sigma))
    return serial.probability_after(serial.fitted_rows, wanted)
