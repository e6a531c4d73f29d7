"""New outcomes from a fit, for the same regressors.

Initial outcomes are kept, unless the fit has an equation for them.
"""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special

from groupfe.data.panel import Panel
from groupfe.design import Design
from groupfe.errors import InputError, listing
from groupfe.estimators.base import Estimate
from groupfe.models.random.ar1 import SerialSolution

MOST_LAGS = 5
FIXED = np.array([0.0, 1.0, np.nan])


class Redrawer:
    """A row's lagged outcomes are a binary number, its state. Each state is encoded once.

    Outcomes are kept in one array: the panel's, those of its lead-in if they are drawn too, and
    then `FIXED`, which serves for earlier outcomes that stay as observed.
    """

    def __init__(self, design: Design, estimate: Estimate) -> None:
        estimate.require_intercepts()
        self.design, self.panel, self.serial = design, design.panel, estimate.serial
        self.link, self.columns = estimate.predictor.link, np.flatnonzero(self.panel.from_outcome)
        past = design.past_outcomes
        if len(past) > MOST_LAGS:
            raise InputError(f"check handles up to {MOST_LAGS} lags of the outcome")
        self.terms = _terms_by_state(design, past, self.columns)
        self.indices = np.array([estimate.index_at(self._with_lags(terms)) for terms in self.terms])
        self.unit, self.y, self.order = self.panel.unit, self.panel.y, np.arange(self.panel.n_obs)
        self.loading = np.full(len(self.y), estimate.sigma or 0.0)
        self.bits = 2 ** np.arange(len(past))[::-1]
        if self.serial:
            self._add_lead_in(self.serial)
        self.sources = np.full((len(self.y), len(past)), len(self.y))
        for place, (lag, observed) in enumerate(past.items()):
            self.sources[: self.panel.n_obs, place] = self.earlier(lag, observed)
        if self.serial and past:
            before = np.where(
                self.serial.model.timeline.resumes, np.roll(self.order, 1), len(self.y)
            )
            self.sources[self.panel.n_obs :, 0] = before[np.argsort(self.order)][self.panel.n_obs :]
        unit = self.unit[self.order]
        position = (np.arange(len(unit)) - np.searchsorted(unit, unit)) * bool(past or self.serial)
        by_position = np.argsort(position, kind="stable")
        self.waves = np.split(by_position, np.cumsum(np.bincount(position))[:-1])

    def _add_lead_in(self, solution: SerialSolution) -> None:
        """A lead-in row's index moves with the last outcome before it, its state's first bit."""
        timeline, traits = solution.model.timeline, solution.model.traits
        self.order, back = timeline.source, np.argsort(timeline.source)
        self.unit, self.y = timeline.unit[back], timeline.y[back]
        self.loading = solution.latent(timeline, traits).loading[back]
        if self.panel.dynamic:
            leads = back[self.panel.n_obs :]
            after = np.array([solution.latent(timeline, traits, y).index[leads] for y in (0, 1)])
            self.indices = np.hstack([self.indices, after.repeat(self.bits[0], axis=0)])

    def earlier(self, lag: int, observed: np.ndarray) -> np.ndarray:
        """For each of the panel's rows, the place of the outcome so many periods back."""
        places = self.design.panel_rows_earlier(lag)
        if self.serial:
            timeline = self.serial.model.timeline
            own = timeline.panel_rows
            places = timeline.find(timeline.unit[own], timeline.period[own] - lag)
        return np.where(places >= 0, places, len(self.y) + np.nan_to_num(observed, nan=2)).astype(
            int
        )

    @property
    def observed(self) -> np.ndarray:
        return np.append(self.y, FIXED)

    def draw(self, rng: np.random.Generator) -> Panel:
        return self.panel_of(self.outcomes(rng))

    def outcomes(self, rng: np.random.Generator) -> np.ndarray:
        noise = self._errors(rng)
        noise += self.loading * rng.standard_normal(self.panel.n_units)[self.unit]
        y = self.observed
        for wave in self.waves:
            rows = self.order[wave]
            y[rows] = self.indices[self._state(y, rows), rows] + noise[rows] > 0
        return y

    def panel_of(self, outcomes: np.ndarray) -> Panel:
        panel, rows = self.panel, np.arange(self.panel.n_obs)
        x = self._with_lags(self.terms[self._state(outcomes, rows), rows])
        drawn = replace(panel, y=outcomes[rows], x=x)
        if not (self.serial and panel.lead_in):
            return drawn
        lead_in = replace(panel.lead_in(), y=outcomes[panel.n_obs : len(self.y)])
        firsts = zip(
            panel.initial_outcomes, outcomes[self.sources[panel.first_rows]].T, strict=True
        )
        return replace(drawn, initial_outcomes=dict(firsts), lead_in=lambda: lead_in)

    def _state(self, outcomes: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return (outcomes[self.sources[rows]] @ self.bits).astype(np.int64)

    def _errors(self, rng: np.random.Generator) -> np.ndarray:
        logit = self.link.name == "logit"
        if not self.serial:
            return (rng.logistic if logit else rng.normal)(size=len(self.y))
        normal, period = rng.standard_normal(len(self.y)), self.serial.model.timeline.period
        for wave in self.waves[1:]:
            kept = self.serial.rho ** (period[wave] - period[wave - 1])
            normal[wave] = kept * normal[wave - 1] + np.sqrt(1 - kept**2) * normal[wave]
        normal = normal[np.argsort(self.order)]
        return special.log_ndtr(normal) - special.log_ndtr(-normal) if logit else normal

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
