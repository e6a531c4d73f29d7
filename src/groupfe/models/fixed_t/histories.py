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
        self.chances = self._chances()

    @staticmethod
    def number(outcomes: np.ndarray) -> np.ndarray:
        """Of each window's history, from windows by periods."""
        return outcomes @ (1 << np.arange(outcomes.shape[1]))

    def _chances(self) -> np.ndarray:
        n_windows, n_slots, _, n_nodes = self.tables.shape
        chances = np.empty((n_windows, 1 << (n_slots >> self.depth), n_nodes))
        kernels.fill_chances(self.tables, self.depth, chances)
        return chances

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


class Counts(Histories):
    """In a static logit, the histories with equally many ones say the same of the unit effect.

    They count as one here, so a window of T periods has T + 1.
    """

    @staticmethod
    def number(outcomes: np.ndarray) -> np.ndarray:
        return outcomes.sum(axis=1)

    def _chances(self) -> np.ndarray:
        n_windows, length, _, n_nodes = self.tables.shape
        chances = np.empty((n_windows, length + 1, n_nodes))
        kernels.fill_count_chances(self.tables, chances)
        return chances

    @cached_property
    def reach(self) -> np.ndarray:
        return np.ones((*self.index.shape, self.chances.shape[2]))

    @cached_property
    def _given_count(self) -> np.ndarray:
        """Windows by periods by counts: the chance of a 1. Less its chance at a node, that is the
        derivative of the count's log probability in the period's index."""
        found = np.empty((*self.index.shape, self.chances.shape[1]))
        kernels.fill_chances_given_count(np.exp(self.index), np.empty(found.shape[2]), found)
        return found

    def add_mixture_slopes(self, weights: np.ndarray, found: np.ndarray) -> None:
        found += self.chances @ weights[:, :, None] * self._given_count.swapaxes(1, 2)
        found -= self.chances @ (self.tables[:, :, kernels.CHANCE + 1] * weights[:, None]).swapaxes(
            1, 2
        )

    def expectation_slopes(
        self, values: np.ndarray, weights: np.ndarray, curvature: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Without second derivatives, since the conditional logit gives the coefficients."""
        first = self._given_count * values[:, None] @ self.chances
        first -= self.tables[:, :, kernels.CHANCE + 1] * (values[:, None] @ self.chances)
        return first, np.empty(0)
