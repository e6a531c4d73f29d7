"""New outcomes from a fit, for the same regressors.

Initial outcomes are kept, unless the fit has an equation for them.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from groupfe.data.panel import Panel
from groupfe.design import Design
from groupfe.models.base import FittedModel

FIXED = np.array([0.0, 1.0, np.nan])


class OutcomeSimulator:
    """A row's lagged outcomes are a binary number, its state. Each state is encoded once.

    Outcomes are kept in one array: the panel's, those of its initial rows if they are drawn too,
    and then `FIXED`, which serves for earlier outcomes that stay as observed.
    """

    def __init__(self, design: Design, estimate: FittedModel) -> None:
        self.design, self.panel, self.process = design, design.panel, estimate.process()
        self.columns, process = np.flatnonzero(self.panel.from_outcome), self.process
        past, n_obs = design.past_outcomes, self.panel.n_obs
        self.states = design.lag_states()
        self.terms = self.states.terms
        self.indices = process.indices(map(self._with_lags, self.terms))
        self.y, self.bits = process.y, 2 ** np.arange(len(past))[::-1]
        self.sources = np.full((len(self.y), len(past)), len(self.y))
        for place, (lag, observed) in enumerate(past.items()):
            self.sources[:n_obs, place] = self.earlier(lag, observed)
        if past:
            before = process.places_before_initial_rows()
            self.sources[n_obs:, 0] = np.where(before < 0, len(self.y), before)
        unit, in_turn = process.unit[process.order], bool(past) or process.has_memory
        position = (np.arange(len(unit)) - np.searchsorted(unit, unit)) * in_turn
        by_position = np.argsort(position, kind="stable")
        self.waves = np.split(by_position, np.cumsum(np.bincount(position))[:-1])

    def earlier(self, lag: int, observed: np.ndarray) -> np.ndarray:
        """For each of the panel's rows, the place of the outcome so many periods back."""
        places = self.process.places_earlier(lag, self.design.panel_rows_earlier(lag))
        fixed = len(self.y) + np.nan_to_num(observed, nan=2)
        return np.where(places >= 0, places, fixed).astype(int)

    @property
    def observed(self) -> np.ndarray:
        return np.append(self.y, FIXED)

    def draw(self, rng: np.random.Generator) -> Panel:
        return self.panel_of(self.outcomes(rng))

    def outcomes(self, rng: np.random.Generator) -> np.ndarray:
        process = self.process
        noise = process.errors(rng, self.waves)
        noise += process.loading * process.unit_draws(rng)[process.unit]
        y = self.observed
        for wave in self.waves:
            rows = process.order[wave]
            y[rows] = self.indices[self._state(y, rows), rows] + noise[rows] > 0
        return y

    def panel_of(self, outcomes: np.ndarray) -> Panel:
        panel, rows = self.panel, np.arange(self.panel.n_obs)
        states = self._state(outcomes, rows)
        x = self._with_lags(self.terms[states, rows])
        lag_states = partial(replace, self.states, observed=states)
        drawn = replace(panel, y=outcomes[rows], x=x, lag_states=lag_states)
        first_lags = outcomes[self.sources[panel.first_rows]].T
        return self.process.with_initial_rows(
            drawn, outcomes[panel.n_obs : len(self.y)], first_lags
        )

    def _state(self, outcomes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return (outcomes[self.sources[rows]] @ self.bits).astype(np.int64)

    def _with_lags(self, terms: np.ndarray) -> np.ndarray:
        x = self.panel.x.copy(order="F")
        x[:, self.columns] = terms
        return x
