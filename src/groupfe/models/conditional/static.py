"""The logit likelihood given each unit's number of ones, from which the unit effects drop out."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
from scipy import special

from groupfe.data.links import Link, get_link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells, Sample
from groupfe.errors import ConvergenceError, InputError
from groupfe.inference.covariance import Maximum
from groupfe.kernels.conditional import condition_units
from groupfe.kernels.threads import in_threads, pieces_of
from groupfe.models.fixed.solution import Solution
from groupfe.models.fixed.solver import fit_cells

MAX_STEPS = 100
MOST_STATES = 50_000_000  # a unit's rows, times its states in each, times the terms
Found = TypeVar("Found", bound="ConditionalSolution")


def require_room(longest: int, states: int) -> None:
    """`states` counts those of one period, times the terms."""
    if longest * states > MOST_STATES:
        raise InputError(
            f"a unit has {longest:,} periods: too many for the conditional logit, whose limit is "
            f"{MOST_STATES:,} states times terms. Use fe or bc, whose bias is small by then"
        )


class ConditionalSolution(Maximum):
    def __init__(
        self, sample: Sample, x: np.ndarray, bounds: np.ndarray, slopes: np.ndarray
    ) -> None:
        """`x` is the sample's, row by row, and `bounds` are those of its used units."""
        self.sample, self.slopes = sample, slopes
        k, longest = x.shape[1], int(np.diff(bounds).max())
        states = longest // 2 + 1
        require_room(longest, states * k)
        index = sample.x @ slopes
        index += 0 if sample.offset is None else sample.offset
        shapes = (states,), (states, k), (longest, states), (longest, states, k)
        self._add_up_units(partial(condition_units, sample.y, x, index), bounds, k, shapes)

    def _add_up_units(
        self,
        kernel: Callable[..., float],
        bounds: np.ndarray,
        k: int,
        scratch_shapes: Sequence[tuple[int, ...]],
    ) -> None:
        """Set the likelihood, the scores and the information of `k` statistics."""
        sample, firsts = self.sample, bounds[:-1]
        self.units, self.first_rows = sample.cell[firsts], sample.rows[firsts]
        self.score = np.empty((len(firsts), k))
        weight = np.ones(len(firsts)) if sample.weight is None else sample.weight[firsts]

        def fill(units: slice) -> tuple[float, np.ndarray]:
            lower = np.zeros((k, k))
            part = bounds[units.start : units.stop + 1], weight[units], self.score[units]
            return kernel(*part, lower, *map(np.empty, scratch_shapes)), lower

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


def solve_static(panel: Panel, link: Link) -> tuple[ConditionalSolution, Solution]:
    """The maximum, and that of fixed effects, which has one on the same rows."""
    start = fit_cells(panel, Cells.of_units(panel), link)
    sample = start.sample
    # FE's slopes are about T / (T - 1) too far out.
    shrink = 1 - 1.2 * np.count_nonzero(np.diff(sample.bounds)) / len(sample.rows)
    return solve_conditional(sample, shrink * start.slopes), start


def solve_conditional(sample: Sample, slopes: np.ndarray) -> ConditionalSolution:
    x, bounds = np.ascontiguousarray(sample.x), np.unique(sample.bounds)
    return maximise(partial(ConditionalSolution, sample, x, bounds), slopes)


def maximise(evaluate: Callable[[np.ndarray], Found], slopes: np.ndarray) -> Found:
    current = evaluate(slopes)
    for _ in range(MAX_STEPS):
        gradient = current.score.sum(axis=0)
        step = current.inverse @ gradient
        if gradient @ step < 1e-13 * len(current.sample.y):
            # The last step is too small to change the derivatives.
            current.slopes = current.slopes + step
            current.loglik += gradient @ step / 2
            return current
        for _ in range(50):
            trial = evaluate(current.slopes + step)
            if trial.loglik >= current.loglik - 1e-11 * abs(current.loglik):
                break
            step /= 2
        current = trial
    raise ConvergenceError("the conditional logit did not converge")
