"""Predictions for single units, by empirical Bayes. The bias bound does not cover them.

The coefficients stay at the fixed-T estimates. The unit effect is linear in the unit's means and
initial values, as under correlated random effects, plus a draw from a distribution of any shape.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from groupfe.data.panel import Panel
from groupfe.data.sample import Sample
from groupfe.models.fixed_t.distribution import Distribution, Outcomes
from groupfe.models.fixed_t.windows import Slots
from groupfe.models.fixed_t.working_model import WorkingModel
from groupfe.models.process import Process
from groupfe.models.random.mundlak_terms import MundlakTerms
from groupfe.models.single_index import notes_on_broken_ties
from groupfe.models.targets import Predicted, Targets

ENTRIES_AT_ONCE = 500_000


class Predictor:
    def __init__(
        self, everyone: Sample, slots: Slots, parameters: np.ndarray, working: WorkingModel
    ) -> None:
        self.sample, self.panel, self.link = everyone, everyone.panel, slots.link
        panel, rows = self.panel, everyone.rows
        self.coef, self.period_levels = slots.coef(parameters), parameters[slots.n_slopes :]
        self.mundlak_terms = MundlakTerms.of(panel, None, False)[0]
        traits = {k: v for k, v in self.mundlak_terms.traits(panel).items() if np.isfinite(v).all()}
        self.names, self.traits = (
            list(traits),
            np.reshape([*traits.values()], (-1, panel.n_units)).T,
        )
        # One extreme unit must not set the slope for all.
        low, high = np.quantile(self.traits, [0.01, 0.99], axis=0)
        self.limits = (3 * low - high) / 2, (3 * high - low) / 2
        self.kind = _initial_outcomes(panel)

        open_terms, open_periods = self._left_open()
        terms = [self.traits.clip(*self.limits)[panel.unit[rows]], panel.x[rows] @ open_terms]
        terms += [open_periods[panel.period_codes[0][rows]]] if panel.time_effects else []
        standard, weights = _standardised(np.hstack(terms), everyone.weight)
        index = self._known_index(panel.x, panel.period_codes[0] if panel.time_effects else None)[
            rows
        ]
        say = 1 / (1 + (working.index[rows] / 4) ** 2)  # less where a regressor is extreme
        say *= 1 if everyone.weight is None else everyone.weight**0.5
        start = np.linalg.lstsq(standard * say[:, None], (working.index[rows] - index) * say, 1e-6)[
            0
        ]
        by_unit = self.kind, panel.unit_weight * panel.copies
        outcomes = Outcomes(
            self.link, everyone.y, index + standard @ start, standard, everyone.cell, *by_unit
        )
        self.distribution = Distribution.fitted_to(outcomes, working.sigma, panel.dynamic)

        slopes = weights @ (start + self.distribution.slopes)
        ends = np.cumsum([len(self.names), open_terms.shape[1], open_periods.shape[1]])
        self.trait_slopes, by_term, by_period, (self.level,) = np.split(slopes, ends)
        self.coef = self.coef + open_terms @ by_term
        self.period_levels = self.period_levels + open_periods @ by_period

    def _left_open(self) -> tuple[np.ndarray, np.ndarray]:
        """Changes of the coefficients, and of the period effects, that only matter across a gap."""
        sample, panel = self.sample, self.panel
        within = np.diff(panel.unit) == 0
        nulls = [null for null, _ in sample.ties.values()]
        nulls = [
            null for null in nulls if np.abs(np.diff(panel.x @ null)[within]).max(initial=0) > 1e-3
        ]
        blocks = np.empty((0, 0))
        if sample.periods is not None:
            linked = sample.periods.components
            linked = np.where(linked < 0, -1 - np.arange(len(linked)), linked)
            blocks = 1.0 * (
                linked[:, None] == np.unique(linked[panel.period_codes[0][sample.rows]])[1:]
            )
        return np.reshape(nulls, (-1, len(panel.terms))).T, blocks

    def _known_index(self, x: np.ndarray, period: np.ndarray | None) -> np.ndarray:
        return x @ self.coef + (0 if period is None else self.period_levels[period])

    def _index(
        self, x: np.ndarray, period: np.ndarray | None, unit: np.ndarray, traits: np.ndarray
    ) -> np.ndarray:
        """Without the draw. `unit` is -1 for a new one."""
        index = (
            self._known_index(x, period)
            + traits.clip(*self.limits) @ self.trait_slopes
            + self.level
        )
        for predictor in reversed(self.sample.perfect_predictors):
            thresholds = np.append(predictor.threshold, np.median(predictor.threshold))
            side = replace(predictor, threshold=thresholds).side(x, unit, period)
            index[side != 0] = side[side != 0] * np.inf
        return index

    def index_at(self, x: np.ndarray) -> np.ndarray:
        """For the panel's rows, with other values of its terms."""
        period = self.panel.period_codes[0] if self.panel.time_effects else None
        return self._index(x, period, self.panel.unit, self.traits[self.panel.unit])

    def _averaged(self, index: np.ndarray, weights: np.ndarray, own: np.ndarray) -> np.ndarray:
        """Each index's probability, over the nodes with the row `own` of `weights`."""
        nodes, found = self.distribution.nodes, np.empty(len(index))
        for first in range(0, len(index), size := ENTRIES_AT_ONCE // len(nodes)):
            part = slice(first, first + size)
            chances = self.link.cdf(index[part, None] + nodes)
            found[part] = np.einsum("ig,ig->i", chances, weights[own[part]])
        return found.clip(0, 1)

    def fitted(self) -> np.ndarray:
        return self._averaged(
            self.index_at(self.panel.x), self.distribution.posterior, self.panel.unit
        )

    def predict(self, targets: Targets) -> Predicted:
        fitted = self.names, self.traits, self.trait_slopes
        traits, doubt = self.mundlak_terms.of_targets(targets, *fitted)
        index, known = (
            self._index(targets.x, targets.period, targets.unit, traits),
            targets.unit >= 0,
        )
        probability = np.zeros(len(index))
        probability[known] = self._averaged(
            index[known], self.distribution.posterior, targets.unit[known]
        )
        if new := targets.newcomers:
            kind, rows = _initial_outcomes(new.panel)[new.unit], new.rows
            points, shares = special.roots_hermitenorm(7)
            for point, share in zip(points, shares / shares.sum(), strict=True):
                shifted = index[rows] + point * doubt[rows] ** 0.5
                probability[rows] += share * self._averaged(shifted, self.distribution.prior, kind)
        known &= np.isfinite(index)
        notes = notes_on_broken_ties(
            self.sample, targets.x[known], targets.unit[known], len(self.coef)
        )
        return Predicted(probability.clip(0, 1), notes=notes)

    def intercepts(self) -> np.ndarray:
        """Each unit's mean, given its outcomes."""
        own = self.distribution.posterior @ self.distribution.nodes
        return own + self.traits.clip(*self.limits) @ self.trait_slopes + self.level


class PredictorProcess(Process):
    def __init__(self, predictor: Predictor) -> None:
        super().__init__(predictor.panel, predictor.link, predictor.index_at, 1.0)
        self.distribution, self.kind = predictor.distribution, predictor.kind

    def unit_draws(self, rng: np.random.Generator) -> np.ndarray:
        below = self.distribution.prior.cumsum(axis=1)[self.kind, :-1]
        return self.distribution.nodes[(rng.random((len(self.kind), 1)) > below).sum(axis=1)]


def _initial_outcomes(panel: Panel) -> np.ndarray:
    """By unit; 0 in a static model."""
    first = next(iter(panel.first_lags().values()), np.zeros(panel.n_units))
    return (first > 0).astype(np.int64)


def _standardised(terms: np.ndarray, weight: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """With a constant; and what turns their coefficients into the terms', and then a constant."""
    mean = np.average(terms, 0, weight) if terms.size else np.empty(0)
    weight = np.ones(len(terms)) if weight is None else weight
    deviation = np.sqrt(weight @ (terms - mean) ** 2 / weight.sum())
    deviation[deviation <= 1e-9 * np.abs(terms).max(axis=0)] = np.inf
    weights = np.diag(np.append(1 / deviation, 1))
    weights[-1, :-1] = -mean / deviation
    return np.column_stack([(terms - mean) / deviation, np.ones(len(terms))]), weights
