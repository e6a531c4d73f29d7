"""The logit likelihood given each unit's number of ones, from which the unit effects drop out."""

from functools import cached_property

import numpy as np
from scipy import special

from groupfe.errors import ConvergenceError, InputError
from groupfe.kernels.conditional import condition_units
from groupfe.kernels.threads import in_threads, pieces_of
from groupfe.likelihood.covariance import Maximum
from groupfe.likelihood.links import get_link
from groupfe.likelihood.sample import Sample
from groupfe.likelihood.solver import Solution

MAX_STEPS = 100
MOST_STATES = 50_000_000  # a unit's rows, times half of them, times the terms


class ConditionalSolution(Maximum):
    def __init__(
        self, sample: Sample, x: np.ndarray, bounds: np.ndarray, slopes: np.ndarray
    ) -> None:
        """`x` is the sample's, row by row, and `bounds` are those of its used units."""
        self.sample, self.slopes = sample, slopes
        self.units, self.first_rows = sample.cell[bounds[:-1]], sample.rows[bounds[:-1]]
        k, longest = x.shape[1], int(np.diff(bounds).max())
        states = longest // 2 + 1
        if longest * states * k > MOST_STATES:
            raise InputError(
                f"a unit has {longest:,} periods: too many for the conditional logit. Use fe"
            )
        index, self.score = sample.x @ slopes, np.empty((len(self.units), k))
        weight = np.ones(len(self.units)) if sample.weight is None else sample.weight[bounds[:-1]]

        def fill(units: slice) -> tuple[float, np.ndarray]:
            lower = np.zeros((k, k))
            shapes = (states,), (states, k), (longest, states), (longest, states, k)
            scratch = [np.empty(shape) for shape in shapes]
            part = bounds[units.start : units.stop + 1], weight[units], self.score[units]
            return condition_units(sample.y, x, index, *part, lower, *scratch), lower

        pieces = pieces_of(bounds)
        logliks, lowers = zip(*in_threads(fill, pieces, len(pieces) > 1), strict=True)
        lower = np.add.reduce(lowers)
        self.loglik, self.information = sum(logliks), lower + lower.T - np.diag(lower.diagonal())

    @cached_property
    def inverse(self) -> np.ndarray:
        return np.linalg.inv(self.information)

    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        return self.first_rows, self.score

    def working_rows(self) -> np.ndarray:
        """Those of fixed effects at these slopes."""
        sample = self.sample
        levels = special.logit(np.fmax(sample.share, 0) * 0.98 + 0.01)
        return Solution(sample, get_link("logit"), self.slopes, levels).working_rows()


def solve_conditional(sample: Sample, slopes: np.ndarray) -> ConditionalSolution:
    x, bounds = np.ascontiguousarray(sample.x), np.unique(sample.bounds)
    current = ConditionalSolution(sample, x, bounds, slopes)
    for _ in range(MAX_STEPS):
        gradient = current.score.sum(axis=0)
        step = current.inverse @ gradient
        if gradient @ step < 1e-13 * len(
            sample.y
        ):  # the last step is too small to change the derivatives
            current.slopes, current.loglik = (
                current.slopes + step,
                current.loglik + gradient @ step / 2,
            )
            return current
        for _ in range(50):
            trial = ConditionalSolution(sample, x, bounds, current.slopes + step)
            if trial.loglik >= current.loglik - 1e-11 * abs(current.loglik):
                break
            step /= 2
        current = trial
    raise ConvergenceError("the conditional logit did not converge")
