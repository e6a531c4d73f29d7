"""The largest bias that any distribution of the unit effect could give an estimate.

To first order, an estimate's error is a sum over windows of an influence function. That function's
expectation is known at each value of the unit effect, so its largest absolute value bounds the
window's part of the bias. The bound is the sum of those.
"""

from dataclasses import dataclass

import numpy as np

from groupfe.kernels.histories import bound_curves
from groupfe.models.fixed_t import grids
from groupfe.models.fixed_t.effects import Piece, Targets, expected, of_windows
from groupfe.models.fixed_t.equations import FixedTSolution, add_by_unit
from groupfe.models.fixed_t.histories import Histories
from groupfe.models.fixed_t.projection import Projection, in_batches
from groupfe.models.fixed_t.specification import TESTS, test_moments, test_statistics
from groupfe.models.fixed_t.working_model import logit_scale


@dataclass(frozen=True, eq=False)
class Influences:
    """Of some sums. The first are those of `targets`, and the last may be the tests' moments."""

    through_moments: np.ndarray  # moments by sums: how each sum moves with the moments
    targets: Targets
    has_tests: bool = False

    def functions(self, projection: Projection, pieces: list[list[Piece]]) -> np.ndarray:
        """Windows by histories by sums. Each column's expectation should be its target, or zero."""
        weight, count = projection.windows.weight[:, None, None], len(self.targets)
        statistic = projection.scores @ (weight * (projection.terms @ self.through_moments))
        if self.has_tests:
            statistic[:, :, -len(TESTS) :] += weight * test_statistics(projection)
        wanted = np.zeros((*projection.batch.nodes.shape, statistic.shape[2]))
        wanted[:, :, :count] = expected(projection.histories, pieces) @ self.targets.loadings
        mean = projection.batch.weights[:, None] @ wanted
        functions = projection.corrected(statistic, wanted - mean)[0]
        functions += mean
        return functions

    def bounds(self, projection: Projection) -> np.ndarray:
        """For each sum, what this batch adds to its bound."""
        pieces = self.targets.pieces(projection)
        functions, fitted = self.functions(projection, pieces), projection.histories
        indices = [fitted.index, *(fitted.index + p.shift for own in pieces for p in own)]
        low, high = np.minimum.reduce(indices).min(axis=1), np.maximum.reduce(indices).max(axis=1)
        scale, total = logit_scale(projection.link), np.zeros(functions.shape[2])
        counts = grids.count_checking_nodes((high - low) / 2 / scale)
        for count, chosen in in_batches(counts, projection.windows.length):
            nodes = scale * grids.checking_nodes(count) - (low + high)[chosen, None] / 2
            finer = Histories(fitted.is_probit, fitted.depth, fitted.index[chosen], nodes)
            bias = functions[chosen].swapaxes(1, 2) @ finer.chances
            wanted = expected(finer, of_windows(pieces, chosen)).swapaxes(1, 2)
            bias[:, : len(self.targets)] -= self.targets.loadings.T @ wanted
            largest = np.empty(bias.shape[:2])
            bound_curves(bias.reshape(-1, count), largest.ravel())
            total += largest.sum(axis=0)
        return total


@dataclass(frozen=True, eq=False)
class Sums:
    """Over all windows: of some effects, and then perhaps of the tests' moments."""

    totals: np.ndarray
    squares: np.ndarray  # of the units' own parts
    through_moments: np.ndarray  # moments by sums
    pulls: np.ndarray  # units by sums: their own parts, and their pulls through the parameters
    bounds: np.ndarray
    slope_bounds: np.ndarray  # only beside the tests


def sum_over_windows(solution: FixedTSolution, targets: Targets, with_tests: bool) -> Sums:
    """One pass finds the sums and their gradients, and a second the bounds that need those."""
    equations, parameters, n_effects = solution.equations, solution.parameters, len(targets)

    def sums_and_gradient(projection: Projection) -> list[np.ndarray]:
        parts = [targets.sums_and_gradient(projection)] if n_effects else []
        parts += [test_moments(projection)] if with_tests else []
        return [np.hstack(own) for own in zip(*parts, strict=True)]

    count = n_effects + (len(TESTS) if with_tests else 0)
    sums, gradient = np.zeros((len(solution.moments), count)), np.zeros((len(parameters), count))
    bounds, through_moments = np.empty(0), gradient
    if count:
        for units, (own, slopes) in equations.over_batches(sums_and_gradient, parameters):
            add_by_unit(sums, units, own)
            gradient += slopes
        through_moments = solution.inverse @ gradient
        of_slopes = solution.inverse[:, : len(solution.sample.columns) if with_tests else 0]
        columns = through_moments[:, :n_effects], of_slopes, through_moments[:, n_effects:]
        work = Influences(np.hstack(columns), targets, with_tests).bounds
        bounds = np.sum([own for _, own in equations.over_batches(work, parameters)], axis=0)
    slopes = np.arange(n_effects, n_effects + len(bounds) - count)
    return Sums(
        totals=sums.sum(axis=0),
        squares=(sums**2).sum(axis=0),
        through_moments=through_moments,
        pulls=sums + solution.moments @ through_moments,
        bounds=np.delete(bounds, slopes),
        slope_bounds=bounds[slopes],
    )
