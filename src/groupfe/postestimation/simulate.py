"""New outcomes from a fit, for the same regressors.

Initial outcomes are kept, unless the fit has an equation for them.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from groupfe.data.panel import Panel
from groupfe.design import Design
from groupfe.errors import InputError, listing
from groupfe.models.base import FittedModel

MOST_LAGS = 5
FIXED = np.array([0.0, 1.0, np.nan])


class Redrawer:
    """A row's lagged outcomes are a binary number, its state. Each state is encoded once.

    Outcomes are kept in one array: the panel's, those of its lead-in if they are drawn too, and
    then `FIXED`, which serves for earlier outcomes that stay as observed.
    """

    def __init__(self, design: Design, estimate: FittedModel) -> None:
        self.design, self.panel, self.process = design, design.panel, estimate.process()
        self.columns, process = np.flatnonzero(self.panel.from_outcome), self.process
        past, n_obs = design.past_outcomes, self.panel.n_obs
        if len(past) > MOST_LAGS:
            raise InputError(f"check handles up to {MOST_LAGS} lags of the outcome")
        self.terms = _terms_by_state(design, past, self.columns)
        self.indices = process.indices(map(self._with_lags, self.terms))
        self.y, self.bits = process.y, 2 ** np.arange(len(past))[::-1]
        self.sources = np.full((len(self.y), len(past)), len(self.y))
        for place, (lag, observed) in enumerate(past.items()):
            self.sources[:n_obs, place] = self.earlier(lag, observed)
        if past:
            before = process.places_before_lead_in()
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
        noise += process.loading * rng.standard_normal(self.panel.n_units)[process.unit]
        y = self.observed
        for wave in self.waves:
            rows = process.order[wave]
            y[rows] = self.indices[self._state(y, rows), rows] + noise[rows] > 0
        return y

    def panel_of(self, outcomes: np.ndarray) -> Panel:
        panel, rows = self.panel, np.arange(self.panel.n_obs)
        x = self._with_lags(self.terms[self._state(outcomes, rows), rows])
        drawn = replace(panel, y=outcomes[rows], x=x)
        first_lags = outcomes[self.sources[panel.first_rows]].T
        return self.process.with_lead_in(drawn, outcomes[panel.n_obs : len(self.y)], first_lags)

    def _state(self, outcomes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return (outcomes[self.sources[rows]] @ self.bits).astype(np.int64)

    def _with_lags(self, terms: np.ndarray) -> np.ndarray:
        x = self.panel.x.copy(order="F")
        x[:, self.columns] = terms
        return x


def _terms_by_state(design: Design, past: dict[int, np.ndarray], columns: np.ndarray) -> np.ndarray:
    """States by rows by the terms that involve the lagged outcome."""
    panel = design.panel
    if not past:
        return np.empty((1, panel.n_obs, 0))
    found, observed = [], np.column_stack(list(past.values()))
    for state in product((0, 1), repeat=len(past)):
        changes = {
            variable.alias: design.variables[variable.alias].iloc[np.argmax(past[lag] == outcome)]
            for lag, outcome in zip(past, state, strict=True)
            for variable in design.formula.outcome_lags[lag]
        }
        terms = design.encoder.encode(design.variables.assign(**changes))[:, columns]
        rows = (observed == state).all(axis=1)
        if np.isnan(observed).any() or not np.allclose(terms[rows], panel.x[rows][:, columns]):
            names = listing(panel.terms[j] for j in columns)
            raise InputError(f"cannot simulate {names}: they need more than the past outcomes")
        found.append(terms)
    return np.array(found)
