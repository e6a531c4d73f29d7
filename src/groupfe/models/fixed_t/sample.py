"""The rows and terms that the fixed-T estimator uses, and what it refuses."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import LagStates, Panel
from groupfe.data.sample import Cells, PerfectPredictor, Sample, select_sample
from groupfe.errors import ConvergenceError, InputError, listing
from groupfe.models.fixed.separation import PerfectPrediction
from groupfe.models.fixed.solution import Solution
from groupfe.models.fixed.solver import PERIOD_EFFECTS, at_own_levels, fit_cells
from groupfe.models.fixed_t.working_model import WorkingModel
from groupfe.notes import Note

DEEPEST_LAG = 2
BY_CHANCE = 25  # units, whose changes a term may predict perfectly without any real cause
DYNAMIC_RUN = 3  # periods in a row, after the initial outcomes, that identify a dynamic model


def lag_states_of(panel: Panel) -> LagStates:
    if not panel.dynamic:
        return LagStates((), np.empty((1, panel.n_obs, 0)), np.zeros(panel.n_obs, dtype=np.int64))
    if panel.period is None or panel.lag_states is None:
        raise InputError(
            "fixed_t with a lagged outcome needs a time column: give time= (or --time)"
        )
    panel.require_order("fixed_t with a lagged outcome")
    states = panel.lag_states()
    if max(states.lags) > DEEPEST_LAG:
        raise InputError(
            f"fixed_t takes the outcome's first two lags, and this model has lag {max(states.lags)}"
            ". Remove that lag, or use the estimator cre"
        )
    return states


def runs_of(panel: Panel) -> np.ndarray:
    """Each row's run, numbered from 0. A run is a unit, or in a dynamic model ends at a gap."""
    if not panel.dynamic or panel.period is None:
        return panel.unit
    return np.append(0, np.cumsum((np.diff(panel.unit) != 0) | (np.diff(panel.period) != 1)))


def count_informative_units(panel: Panel) -> int:
    """Those with a run in which the outcome changes, and that is long enough to tell anything."""
    run = runs_of(panel)
    lengths, ones = np.bincount(run), np.bincount(run, panel.y)
    informs = (ones > 0) & (ones < lengths) & (lengths >= (DYNAMIC_RUN if panel.dynamic else 2))
    return len(np.unique(panel.unit[(np.cumsum(lengths) - 1)[informs]]))


def fit_runs(panel: Panel, link: Link, working: WorkingModel) -> tuple[Solution, list[Note]]:
    """Fixed effects, with an intercept for each run.

    They learn from the same changes as the moment conditions do. So they show which terms are
    identified, and name any that predict those changes perfectly. Where that is an accident of a
    few units, the working model's slopes stand in, and there is a note.
    """
    run = runs_of(panel)
    cells = Cells(run, int(run[-1]) + 1, "unbroken run", frozenset({PERIOD_EFFECTS}))
    cells = cells if cells.count > panel.n_units else replace(cells, noun="unit")
    try:
        return fit_cells(panel, cells, link), []
    except (PerfectPrediction, ConvergenceError) as error:
        movers, terms = select_sample(panel, cells), getattr(error, "terms", ())
        period = panel.period_codes[0] if panel.time_effects else None
        sides = [one.side(panel.x, run, period) for one in getattr(error, "perfect_predictors", ())]
        if sides and len(np.unique(panel.unit[np.any(sides, axis=0)])) > BY_CHANCE:
            raise
    with suppress(ConvergenceError):
        fit_cells(panel, replace(Cells.pooled(panel), absorbed=cells.absorbed), link)  # or raises
    slopes, by_period = np.split(working.parameters(movers), [len(movers.columns)])
    text = (
        f"in the few units whose outcome changes, {listing(terms) or 'the terms'} can predict some "
        "changes perfectly, so those units alone give no finite estimate. The estimates are "
        "therefore drawn towards those of correlated random effects"
    )
    return at_own_levels(movers, link, slopes, by_period), [Note(text, "few_changes", terms)]


def select_rows(movers: Sample, states: LagStates) -> tuple[Sample, np.ndarray | None]:
    """The sample of all units, and states by rows: 1 or -1 where the outcome is certain.

    That is where a term or a period predicts it perfectly. Such rows have no effects, and are not
    in the sample. The sample has the terms of `movers`, and serves to say which rows are used.
    """
    panel, run = movers.panel, movers.cells.of_row
    period = panel.period_codes[0] if panel.time_effects else None
    certain, observed = (
        np.zeros(states.terms.shape[:2], np.int8),
        (states.observed, np.arange(len(run))),
    )
    by_unit, last_rows = [], panel.first_rows + panel.lengths - 1
    for found in movers.perfect_predictors:
        predictor = _for_stayers_too(found, movers, certain[observed] == 0)
        for own, terms in zip(certain, states.terms, strict=True):
            x = panel.x.copy()
            x[:, np.flatnonzero(panel.from_outcome)] = terms
            own[own == 0] = predictor.side(x, run, period)[own == 0]
        by_unit.append(replace(predictor, threshold=predictor.threshold[run[last_rows]]))
    if movers.periods is not None and not panel.dynamic:
        certain[:, movers.periods.components[period] < 0] = 1  # only stayers have these periods
    # A stayer may have the other outcome in a period in which all movers agree.
    certain[:, certain[observed] == 1 - 2 * panel.y] *= -1
    rows = np.flatnonzero(certain[observed] == 0)
    everyone = replace(
        movers,
        cells=Cells.of_units(panel),
        rows=rows,
        bounds=np.searchsorted(panel.unit[rows], np.arange(panel.n_units + 1)),
        y=panel.y[rows],
        cell=panel.unit[rows],
        share=np.bincount(panel.unit, panel.y) / panel.lengths,
        x=np.empty((len(rows), 0)),
        weight=None if panel.weight is None else panel.weight[rows],
        perfect_predictors=tuple(by_unit),
        ties={j: (null, panel.x[last_rows] @ null) for j, (null, _) in movers.ties.items()},
        _last_terms={},
    )
    return everyone, certain if certain.any() else None


def _for_stayers_too(
    predictor: PerfectPredictor, movers: Sample, is_left: np.ndarray
) -> PerfectPredictor:
    """A run without ones is in doubt only where the predictor is highest, and the reverse."""
    panel, cells = movers.panel, movers.cells
    if predictor.of_constant_periods:
        return replace(predictor, threshold=np.zeros(cells.count))
    index = panel.x @ predictor.direction
    if predictor.by_period is not None:
        index += predictor.by_period[panel.period_codes[0]]
    highest, lowest = np.full(cells.count, -np.inf), np.full(cells.count, np.inf)
    zeros, ones = is_left & (panel.y == 0), is_left & (panel.y > 0)
    np.maximum.at(highest, cells.of_row[zeros], index[zeros])
    np.minimum.at(lowest, cells.of_row[ones], index[ones])
    own = np.where(np.isfinite(highest), highest, lowest)
    known = np.isfinite(predictor.threshold)
    return replace(predictor, threshold=np.where(known, predictor.threshold, own))
