"""Windows in batches, each with its grid of the unit effect and its working distribution."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from groupfe.models.fixed_t import grids
from groupfe.models.fixed_t.bands import Bands
from groupfe.models.fixed_t.windows import Slots, Windows
from groupfe.models.fixed_t.working_model import WorkingModel

ENTRIES_A_BATCH = 200_000  # windows times histories times nodes, which then stay in the cache
WINDOWS_AT_ONCE = 20_000  # while the nodes are chosen


@dataclass(frozen=True, eq=False)
class Batch:
    """Windows with equally many nodes. These stay fixed while the parameters move."""

    windows: Windows
    nodes: np.ndarray
    weights: np.ndarray  # the working distribution's
    bands: Bands | None  # unless each window has a single one


def make_batches(
    slots: Slots, windows: Windows, working: WorkingModel, parameters: np.ndarray
) -> Iterator[Batch]:
    scale = slots.logit
    for part in _parts(windows):
        states = slots.states_of(part)
        index = slots.index(part, states, parameters)
        bands, closed = Bands.of(index, slots.certain_in(part, states), scale)
        centre = _working_mean(slots, part, working, index, bands, closed) / scale
        low, high = closed.min(axis=1) / scale, closed.max(axis=1) / scale
        half_range, middle = (high - low) / 2, (high + low) / 2
        # A negative count keeps the windows with several bands in batches of their own.
        counts = grids.count_nodes(half_range) * np.where(bands.label.any(axis=1), -1, 1)
        for count, chosen in in_batches(counts, slots.count_outcomes(part.length)):
            nodes = grids.fitting_nodes(half_range[chosen], abs(count)) - middle[chosen, None]
            weights = grids.working_weights(nodes, centre[chosen], working.sigma / scale)
            yield Batch(part[chosen], scale * nodes, weights, bands[chosen] if count < 0 else None)


def drift(slots: Slots, windows: Windows, built_at: np.ndarray, parameters: np.ndarray) -> float:
    """The furthest that a slot has moved against its window's grid, in logits."""
    furthest = 0.0
    for part in _parts(windows):
        states = slots.states_of(part)
        before, after = (
            Bands.of(slots.index(part, states, own), slots.certain_in(part, states), slots.logit)[1]
            for own in (built_at, parameters)
        )
        furthest = max(furthest, np.abs(after - before).max() / slots.logit)
    return furthest


def in_batches(counts: np.ndarray, n_outcomes: int) -> Iterator[tuple[int, np.ndarray]]:
    """Numbers of nodes, each with some of the windows that have so many."""
    for count in np.unique(counts).tolist():
        alike = np.flatnonzero(counts == count)
        size = max(ENTRIES_A_BATCH // (max(n_outcomes, 32) * abs(count)), 1)
        for first in range(0, len(alike), size):
            yield count, alike[first : first + size]


def _parts(windows: Windows) -> Iterator[Windows]:
    return (windows[at : at + WINDOWS_AT_ONCE] for at in range(0, len(windows), WINDOWS_AT_ONCE))


def _working_mean(
    slots: Slots,
    windows: Windows,
    working: WorkingModel,
    index: np.ndarray,
    bands: Bands,
    closed: np.ndarray,
) -> np.ndarray:
    """Of each window's unit effect, on the scale of its grid."""
    is_observed = slots.states_of(windows) == slots.states.observed[windows.rows][:, :, None]
    observed = is_observed.argmax(axis=2) + slots.n_states * np.arange(windows.length)
    own, fitted = np.take_along_axis(index, observed, 1), working.index[windows.rows]
    # Where a regressor is extreme, the two indices are far apart for the least gap in its slope.
    say = (np.take_along_axis(bands.label, observed, 1) >= 0) / (
        1 + (fitted / 4) ** 2
    ) ** 2 + 1e-300
    even_odds = (say * (own - fitted)).sum(axis=1, keepdims=True) / say.sum(axis=1, keepdims=True)
    nearest, distance, _ = bands.locate(index, even_odds, slots.logit)
    return -(np.take_along_axis(closed, nearest, 1) + distance)[:, 0]
