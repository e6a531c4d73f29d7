"""Functions of a window's history whose expectation is nearly a given target at every unit effect.

Let P hold the histories' probabilities at the nodes, and p = P pi their working probabilities. To a
statistic s, whose expectation misses the target r by r - P's, the estimator adds

    P c / p,    where c = (P' diag(1 / p) P + penalty I)^-1 (r - P's).

Of all additions, this one minimises its own working variance plus the sum of the squared biases at
the nodes, divided by the penalty.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupfe.data.links import Link
from groupfe.kernels.histories import invert, mix
from groupfe.models.fixed_t import grids
from groupfe.models.fixed_t.histories import Histories
from groupfe.models.fixed_t.windows import Slots, Windows
from groupfe.models.fixed_t.working_model import WorkingModel, logit_scale

ENTRIES_A_BATCH = 200_000  # windows times histories times nodes, which then stay in the cache
ENTRIES_AT_ONCE = 2_000_000  # of the terms, while the nodes are chosen


@dataclass(frozen=True, eq=False)
class Batch:
    """Windows with equally many nodes. These stay fixed while the parameters move."""

    windows: Windows
    nodes: np.ndarray
    weights: np.ndarray  # the working distribution's


def make_batches(
    slots: Slots, windows: Windows, link: Link, working: WorkingModel, start: np.ndarray
) -> Iterator[Batch]:
    size = max(ENTRIES_AT_ONCE // (windows.length * slots.n_states * slots.n_parameters), 1)
    parts = (windows[first : first + size] for first in range(0, len(windows), size))
    ranges = np.hstack([_ranges(slots, part, working, start) for part in parts])
    low, high, centre = ranges / (scale := logit_scale(link))
    half_range, middle = (high - low) / 2, (high + low) / 2
    for count, chosen in in_batches(grids.count_nodes(half_range), windows.length):
        nodes = grids.fitting_nodes(half_range[chosen], count) - middle[chosen, None]
        weights = grids.working_weights(nodes, centre[chosen], working.sigma / scale)
        yield Batch(windows[chosen], scale * nodes, weights)


def in_batches(counts: np.ndarray, length: int) -> Iterator[tuple[int, np.ndarray]]:
    """Numbers of nodes, each with some of the windows that have so many."""
    for count in np.unique(counts).tolist():
        alike = np.flatnonzero(counts == count)
        size = max(ENTRIES_A_BATCH // (max(1 << length, 32) * count), 1)
        for first in range(0, len(alike), size):
            yield count, alike[first : first + size]


def _ranges(slots: Slots, windows: Windows, working: WorkingModel, start: np.ndarray) -> np.ndarray:
    """Each window's least and largest centred index, and its unit effect's working mean."""
    states = slots.states_of(windows)
    terms, offset = slots.design(windows, states)
    index = (terms @ start + offset).reshape(states.shape)
    index -= index.mean(axis=(1, 2), keepdims=True)
    is_observed = states == slots.states.observed[windows.rows][:, :, None]
    observed = np.take_along_axis(index, is_observed.argmax(axis=2)[:, :, None], 2)[:, :, 0]
    centre = (working.index[windows.rows] - observed).mean(axis=1)
    return np.stack([index.min(axis=(1, 2)), index.max(axis=(1, 2)), centre])


def _transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(1, 2)


class Projection:
    """A batch at some parameters. Statistics are arrays of windows by histories by columns."""

    needs_curvature = False

    def __init__(
        self, slots: Slots, batch: Batch, link: Link, parameters: np.ndarray, penalty: float
    ) -> None:
        self.slots, self.batch, self.windows, self.link = slots, batch, batch.windows, link
        self.parameters, self.states = parameters, slots.states_of(self.windows)
        self.terms, offset = slots.design(self.windows, self.states)
        n_slots = offset.shape[1]
        self.terms -= np.full((1, n_slots), 1 / n_slots) @ self.terms
        index = self.terms @ parameters + offset - offset.mean(axis=1, keepdims=True)
        self.histories = Histories(link.name == "probit", slots.depth, index, batch.nodes)
        chances = self.histories.chances
        self.working, self.ratios = np.empty((*chances.shape[:2], 1)), np.empty(chances.shape)
        mix(chances, batch.weights, self.working, self.ratios)
        self.inverse = _transposed(self.ratios) @ chances
        np.einsum("wgg->wg", self.inverse)[:] += penalty
        invert(self.inverse)
        outcomes = slots.panel.y[self.windows.rows].astype(np.int64)
        self.observed = np.arange(len(outcomes)), outcomes @ (1 << np.arange(self.windows.length))

    @cached_property
    def scores(self) -> np.ndarray:
        """The working model's, with a column for each slot's index."""
        scores = np.zeros((*self.working.shape[:2], self.terms.shape[1]))
        self.histories.add_mixture_slopes(self.batch.weights, scores)
        scores *= 1 / self.working
        return scores

    def corrected(
        self, statistic: np.ndarray | None, target: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The statistic plus P c / p, and c. `target` is windows by nodes by columns.

        Either may be left out, and is then zero.
        """
        missed = 0 if target is None else target
        if statistic is not None:
            missed = missed - _transposed(self.histories.chances) @ statistic
        coefficients = self.inverse @ missed
        found = self.ratios @ coefficients
        if statistic is not None:
            found += statistic
        return found, coefficients

    @cached_property
    def node_weights(self) -> np.ndarray:
        """Windows by nodes. At the observed history, P c / p is r - P's times these."""
        return (self.inverse @ self.ratios[self.observed][:, :, None])[:, :, 0]

    @cached_property
    def history_weights(self) -> np.ndarray:
        """Windows by histories by one. The corrected statistic, as observed, is s times these."""
        weights = self.histories.chances @ -self.node_weights[:, :, None]
        weights[self.observed] += 1
        return weights

    @cached_property
    def by_node(self) -> tuple[np.ndarray, np.ndarray]:
        """The `expectation_slopes` of `history_weights` over p.

        Summed with the working distribution's weights, the first derivatives are the corrected
        scores as observed. The second ones complete the derivative of those.
        """
        values = (self.history_weights / self.working)[:, :, 0]
        return self.histories.expectation_slopes(values, self.batch.weights, self.needs_curvature)

    @cached_property
    def _by_history(self) -> np.ndarray:
        by_history = self.history_weights * self.scores
        self.histories.add_mixture_slopes(self.node_weights, by_history)
        return by_history

    def slopes(self, corrected: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """Windows by slots by columns: the observed corrected statistic's slope in the index.

        The target is held fixed, and so is p times the statistic. The correction removes the
        expectation of any statistic, so how that moves adds nothing to the expected derivative.
        """
        return self.by_node[0] @ coefficients - _transposed(self._by_history) @ corrected

    def by_parameter(self, by_slot: np.ndarray) -> np.ndarray:
        """Parameters by columns, summed over windows, from derivatives in the slots' indices."""
        return self.terms.reshape(-1, self.terms.shape[2]).T @ by_slot.reshape(-1, by_slot.shape[2])
