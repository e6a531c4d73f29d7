"""How far an estimator is likely to lie from the truth, by term: coefficients, and effects.

The leading bias of fixed effects has a formula. The orders after it follow rules of thumb, whose
constants were fitted to large simulated panels. They serve to warn, and never to correct.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from groupfe.inference.averages import average_effects
from groupfe.inference.effects import Request, term_effects
from groupfe.models.fixed.bias import intercept_bias, slope_bias
from groupfe.models.fixed.solution import Solution
from groupfe.models.score_tests import leftover_correlation, pull_of_means
from groupfe.notes import Code


@dataclass(frozen=True, eq=False)
class Bias:
    coef: np.ndarray
    ape: np.ndarray
    cause: str = ""
    code: Code = "other"


def _by_term(solution: Solution, scaled: np.ndarray) -> np.ndarray:
    sample = solution.sample
    return np.bincount(sample.columns, scaled / sample.scale, len(sample.panel.terms))


def _effect_per_coefficient(coef: np.ndarray, ape: np.ndarray) -> np.ndarray:
    return np.divide(ape, coef, out=np.zeros(len(ape)), where=coef != 0)


class ShortPanel:
    """From a fixed-effects fit."""

    def __init__(self, name: str, fe: Solution, ape: np.ndarray | None = None) -> None:
        """`name` is that of the estimator that is judged."""
        sample, panel = fe.sample, fe.sample.panel
        self.name, self.fe, self.is_lag = name, fe, np.array(panel.from_outcome)
        self.ape = average_effects(fe, Request(term_effects(panel))) if ape is None else ape
        n_units = np.count_nonzero(np.diff(sample.bounds))
        self.tau = n_units / max(len(sample.rows) - n_units, n_units)  # 1 / (T - 1)
        leading = slope_bias(fe, int(panel.dynamic and panel.period is not None))
        self.leading = _by_term(fe, leading)
        # Most of it inflates all slopes alike, which the effects undo. The rest reaches them too.
        others = ~self.is_lag[sample.columns] * fe.slopes
        weights = np.linalg.solve(fe.inverse, others) * ~self.is_lag[sample.columns]
        self.share = float(np.clip(weights @ leading / (weights @ others + 1e-300), 0, 1))
        self.rest = self.leading - self.share * fe.coef
        self.coef = fe.coef / (1 + 1.2 * self.tau)  # near the truth, but for the lags
        self.ratio = _effect_per_coefficient(fe.coef, self.ape)

    @property
    def _left_by_correction(self) -> float:
        return (0.17 if self.fe.link.name == "probit" else 0.03) * self.share - 1.4 * self.share**3

    def _bias(self, coef: np.ndarray, ape: np.ndarray) -> Bias:
        return Bias(coef, ape, f"the panel is short for {self.name}", "short_panel")

    def of_fe(self) -> Bias:
        coef = np.where(self.is_lag, 1.15, 1) * self.leading + self._left_by_correction * self.coef
        return self._bias(
            coef, 1.2 * self.ratio * self.rest - 0.2 * self.tau * self.share * self.ape
        )

    def of_correction(self, corrected: Solution, bandwidth: int, bias_over: str) -> Bias:
        sample, left = corrected.sample, self._left_by_correction
        remains = self.rest * (0.17 if bandwidth else 1.15) * sample.panel.dynamic
        ape = (0.6 * left - 0.7 * self.tau**2) * self.ape
        if bias_over == "used":  # the correction is then spread over too few rows
            effects = term_effects(sample.panel)
            excess = sample.n_obs / len(sample.rows) - 1
            ape -= excess * intercept_bias(corrected, bandwidth, effects, "all")
        return self._bias(
            left * self.coef + remains, ape * ~self.is_lag + 1.1 * self.ratio * remains
        )

    def of_jackknife(self, halves: bool) -> Bias:
        square, remains = self.tau**2, 2.6 * self.tau * self.rest * self.is_lag
        coef = -(3.7 if halves else 1.5) * square * self.coef
        ape = 2.2 * square * (1 if halves else self.share) * self.ape
        return self._bias(
            np.where(self.is_lag, -remains, coef),
            np.where(self.is_lag, 1.2 * self.ratio * remains, ape),
        )

    def of(self, other_coef: np.ndarray, other_ape: np.ndarray) -> Bias:
        """Against fixed effects less their bias: by one factor for all terms, to spare noise."""
        own, precision = self.of_fe(), _by_term(self.fe, self.fe.inverse.diagonal() ** 0.5)
        known = (precision > 0) & np.isfinite(other_ape + self.ape)
        weight = (self.fe.coef[known] / precision[known]) ** 2

        def excess(found: np.ndarray, right: np.ndarray) -> np.ndarray:
            return right * (weight @ (found[known] / right[known]) / (weight.sum() + 1e-300) - 1)

        coef, ape = self.fe.coef - own.coef, self.ape - own.ape
        return self._bias(excess(other_coef, coef), excess(other_ape, ape))


def of_shared_intercepts(solution: Solution, ape: np.ndarray, cause: str) -> Bias:
    """What is left of the unit effects shrinks all slopes, and moves those that it follows."""
    correlation = np.clip(leftover_correlation(solution), 0, 0.9)
    omitted = _from_omitted_means(solution)
    shrinkage = -correlation / (1 - correlation) * solution.slopes
    coef = _by_term(solution, slope_bias(solution, 0) + shrinkage) + omitted
    of_effects = _effect_per_coefficient(solution.coef, ape) * omitted
    return Bias(coef, of_effects, cause, "missed_unit_effects")


def of_chosen_groups(model: Any) -> Bias:
    """Where K lies on a bound, a note of its own says whether that matters."""
    coef = _from_omitted_means(model.solution)
    ape = _effect_per_coefficient(model.solution.coef, model.ape) * coef
    if model.balance.lags and model.neighbours:
        coef, ape = np.add((coef, ape), model.remaining_bias())
    cause = "one number of groups cannot balance every estimate"
    return Bias(coef, ape, cause, "left_by_auto")


def _from_omitted_means(solution: Solution) -> np.ndarray:
    """Only a shift that chance does not explain, over all terms together."""
    shift, error = pull_of_means(solution)
    return _by_term(
        solution, -shift * (np.abs(shift) > -special.ndtri(0.03 / max(len(shift), 1)) * error)
    )
