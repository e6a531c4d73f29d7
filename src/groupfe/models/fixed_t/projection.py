"""Functions of a window's history whose expectation is nearly a given target at every unit effect.

Let P hold the histories' probabilities at the nodes, and p = P pi their working probabilities. To a
statistic s, whose expectation misses the target r by r - P's, the estimator adds

    P c / p,    where c = (P' diag(1 / p) P + penalty I)^-1 (r - P's).

Of all additions, this one minimises its own working variance plus the sum of the squared biases at
the nodes, divided by the penalty.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from groupfe.kernels.histories import invert, mix
from groupfe.kernels.threads import in_threads
from groupfe.models.fixed_t.bands import FAR
from groupfe.models.fixed_t.batches import Batch, drift, make_batches
from groupfe.models.fixed_t.histories import Counts, Histories
from groupfe.models.fixed_t.windows import Slots, Windows
from groupfe.models.fixed_t.working_model import WorkingModel

Found = TypeVar("Found")
BATCHES_FOR_THREADS = 16
MOST_DRIFT = 2.0  # logits by which an index may move before its grid is laid anew
KEPT_BYTES = 24_000_000


@dataclass(frozen=True, eq=False)
class Projections:
    """Of all windows, on the grids that suit the parameters `built_at`."""

    slots: Slots
    windows: Sequence[Windows]
    penalty: float
    working: WorkingModel
    built_at: np.ndarray

    @cached_property
    def batches(self) -> list[Batch]:
        laid = (make_batches(self.slots, own, self.working, self.built_at) for own in self.windows)
        return [batch for own in laid for batch in own]

    def suited_to(self, parameters: np.ndarray) -> "Projections":
        if np.abs(parameters - self.built_at) @ self.slots.ranges < MOST_DRIFT:
            return self
        drifts = (drift(self.slots, own, self.built_at, parameters) for own in self.windows)
        return self if max(drifts) < MOST_DRIFT else replace(self, built_at=parameters)

    def over_batches(
        self, work: Callable[["Projection"], Found], parameters: np.ndarray
    ) -> Iterator[tuple[np.ndarray, np.ndarray, Found]]:
        """For each batch: its windows' rows, its parameters' places, and what `work` gives."""

        def one(batch: Batch) -> tuple[np.ndarray, np.ndarray, Found]:
            projection = Projection(self.slots, batch, parameters, self.penalty)
            return batch.windows.rows, projection.places, work(projection)

        # Once so large a block has been freed, the C library keeps the memory of one batch for the
        # next. Fetching it anew from the system each time would take a third of the whole fit.
        np.empty(KEPT_BYTES, dtype=np.uint8)
        return in_threads(one, self.batches, len(self.batches) >= BATCHES_FOR_THREADS)


class Shift(NamedTuple):
    """Where slots land when their index is shifted. Arrays are windows by slots."""

    by: np.ndarray  # once the gaps between bands are closed
    is_whole: np.ndarray | bool = True  # whether a little more of the shift moves it that much more
    # By parameters too: how much faster than the slot itself it moves, for landing in another band.
    jump: np.ndarray | None = None


def _transposed(matrices: np.ndarray) -> np.ndarray:
    return matrices.swapaxes(1, 2)


class Projection:
    """A batch at some parameters. Statistics are arrays of windows by histories by columns."""

    needs_curvature = False

    def __init__(self, slots: Slots, batch: Batch, parameters: np.ndarray, penalty: float) -> None:
        self.slots, self.batch, self.windows = slots, batch, batch.windows
        self.parameters, self.states = parameters, slots.states_of(self.windows)
        self.true_index = slots.index(self.windows, self.states, parameters)
        # The unit effect takes up the means.
        index = self.true_index - self._band_means(self.true_index[:, :, None])[:, :, 0]
        index += 0 if batch.bands is None else batch.bands.position
        self.terms, self.places = slots.design(self.windows, self.states)
        self.centres = self._band_means(self.terms)
        self.terms -= self.centres
        kind = Counts if slots.by_count else Histories
        self.histories = kind(slots.link.name == "probit", slots.depth, index, batch.nodes)
        chances = self.histories.chances
        self.working, self.ratios = np.empty((*chances.shape[:2], 1)), np.empty(chances.shape)
        mix(chances, batch.weights, self.working, self.ratios)
        self.inverse = _transposed(self.ratios) @ chances
        np.einsum("wgg->wg", self.inverse)[:] += penalty
        invert(self.inverse)
        outcomes = slots.panel.y[self.windows.rows].astype(np.int64)
        self.observed = np.arange(len(outcomes)), kind.number(outcomes)

    def _band_means(self, values: np.ndarray) -> np.ndarray:
        if self.batch.bands is not None:
            return self.batch.bands.means(values)
        return np.full((1, values.shape[1]), 1 / values.shape[1]) @ values

    def shifted(self, shift: np.ndarray) -> Shift:
        bands, index, logit = self.batch.bands, self.histories.index, self.slots.logit
        if bands is None:
            most = np.ptp(index, axis=1, keepdims=True) + FAR * logit
            return Shift(shift.clip(-most, most), np.abs(shift) < most)
        nearest, distance, is_whole = bands.locate(self.true_index, self.true_index + shift, logit)
        landing = np.arange(len(index))[:, None], nearest
        jump = self.terms[landing] - self.terms
        jump += is_whole[:, :, None] * (self.centres - self.centres[landing] - jump)
        return Shift((index[landing] + distance - index) * (bands.label >= 0), is_whole, jump)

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
        """This batch's parameters by columns, from the derivatives in the slots' indices."""
        return self.terms.reshape(-1, self.terms.shape[2]).T @ by_slot.reshape(-1, by_slot.shape[2])
