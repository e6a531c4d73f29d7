"""The probability of each of a window's histories, at given values of the unit effect."""

from functools import cached_property

import numpy as np

from groupfe.kernels import histories as kernels
from groupfe.kernels.lanes import LANES
from groupfe.models.fixed_t.grids import with_odds


class Histories:
    """Of a batch of windows. `kernels.histories` says how histories and slots are numbered."""

    def __init__(self, is_probit: bool, depth: int, index: np.ndarray, nodes: np.ndarray) -> None:
        """`index` is windows by slots, and `nodes` is windows by values of the unit effect."""
        self.is_probit, self.depth, self.index = is_probit, depth, np.ascontiguousarray(index)
        self.grids = with_odds(nodes)
        self.tables = np.empty((*index.shape, kernels.TABLE_ROWS, nodes.shape[1]))
        kernels.fill_tables(is_probit, self.index, self.grids, self.tables)
        self.chances = np.empty((len(index), 1 << (index.shape[1] >> depth), nodes.shape[1]))
        kernels.fill_chances(self.tables, depth, self.chances)

    @cached_property
    def reach(self) -> np.ndarray:
        """Windows by slots by nodes: the chance of being in that state in that period."""
        reach = np.zeros((*self.index.shape, self.chances.shape[2]))
        kernels.fill_reach(self.tables, self.depth, reach)
        return reach

    def add_mixture_slopes(self, weights: np.ndarray, found: np.ndarray) -> None:
        """Add the derivative of `chances @ weights` in the index: windows by histories by slots."""
        kernels.differentiate_mixture(self.tables, self.depth, self.chances, weights, found)

    def expectation_slopes(
        self, values: np.ndarray, weights: np.ndarray, curvature: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The derivative of `values @ chances` in the index, as windows by slots by nodes.

        With `curvature`, also the second derivatives of `values @ chances @ weights`.
        """
        n_windows, n_histories, n_nodes = self.chances.shape
        n_slots = self.index.shape[1]
        first = np.zeros((n_windows, n_slots, n_nodes))
        second = np.zeros((n_windows if curvature else 0, n_slots, n_slots))
        scratch = np.empty((n_slots + 1, n_histories, LANES))
        kernels.differentiate_expectation(
            self.tables, self.depth, self.chances, values, weights, scratch, first, second
        )
        return first, second

    def add_expected(
        self, is_density: bool, shift: np.ndarray, factors: np.ndarray, found: np.ndarray
    ) -> None:
        """Add the expected sum of `factors` times a probability or density at the shifted index."""
        at = self.index + shift
        kernels.expect_effect(
            self.is_probit, is_density, at, factors, self.grids, self.reach, found
        )

    def expected_slopes(
        self, is_density: bool, shift: np.ndarray, factors: np.ndarray, weighted_reach: np.ndarray
    ) -> np.ndarray:
        """Of that sum, over weighted nodes: its derivatives in `factors`, `shift` and the index."""
        found = np.zeros((3, *self.index.shape))
        link, scratch = (self.is_probit, is_density), np.empty(weighted_reach.shape[1:])
        model = self.grids, self.tables, self.depth, weighted_reach
        kernels.differentiate_effect(*link, self.index + shift, factors, *model, scratch, found)
        found[2] += found[1]
        return found
