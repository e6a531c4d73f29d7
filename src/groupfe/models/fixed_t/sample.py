"""The rows and terms that the fixed-T estimator uses, and what it refuses."""

from dataclasses import replace

import numpy as np

from groupfe.data.panel import LagStates, Panel
from groupfe.data.sample import Cells, PerfectPredictor, Sample, select_sample
from groupfe.errors import InputError

DEEPEST_LAG = 2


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


def select_units(pooled: Sample) -> tuple[Sample, Sample]:
    """The units whose outcome changes, which identify the coefficients, and then all units.

    Both leave out the rows that a term or a period predicts perfectly, which `pooled` has found.
    The second sample has the first one's terms, and serves only to say which rows are used.
    """
    panel, units = pooled.panel, Cells.of_units(pooled.panel)

    def for_all_units(predictor: PerfectPredictor) -> PerfectPredictor:
        return replace(predictor, threshold=np.full(units.count, np.nanmax(predictor.threshold)))

    movers = select_sample(
        panel, units, perfect_predictors=tuple(map(for_all_units, pooled.perfect_predictors))
    )
    perfect_predictors = tuple(map(for_all_units, movers.perfect_predictors))
    period, used = panel.period_codes[0] if panel.time_effects else None, np.ones(panel.n_obs, bool)
    for predictor in perfect_predictors:
        used &= predictor.side(panel.x, panel.unit, period) == 0
    if movers.periods is not None:
        used &= movers.periods.components[period] >= 0
    rows = np.flatnonzero(used)
    everyone = replace(
        movers,
        rows=rows,
        bounds=np.searchsorted(panel.unit[rows], np.arange(units.count + 1)),
        y=panel.y[rows],
        cell=panel.unit[rows],
        x=np.empty((len(rows), 0)),
        weight=None if panel.weight is None else panel.weight[rows],
        perfect_predictors=perfect_predictors,
        _last_terms={},
    )
    return movers, everyone
