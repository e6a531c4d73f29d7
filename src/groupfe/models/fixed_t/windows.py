"""Cut each unit's history into windows that are short enough to list all their outcomes.

Given the unit effect and the outcomes just before it, a window does not depend on anything earlier.
So a moment condition holds in each window, whether windows overlap or a gap lies between them.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from groupfe.data.panel import LagStates
from groupfe.data.sample import Sample

OVERLAP = 2  # periods, so that any change of a regressor falls inside some window


@dataclass(frozen=True, eq=False)
class Windows:
    """Of one length. Every array has a first entry for each window."""

    rows: np.ndarray  # the panel's, for each period
    shares: np.ndarray  # of each such row that counts here: one over the windows that hold it
    weight: np.ndarray  # of its moment conditions: the unit's weight, less for overlap

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: Any) -> "Windows":
        return Windows(self.rows[chosen], self.shares[chosen], self.weight[chosen])

    @property
    def length(self) -> int:
        return self.rows.shape[1]


def run_starts(sample: Sample) -> np.ndarray:
    """Where in the sample's rows a unit starts, or in a dynamic model resumes after a gap."""
    starts = np.diff(sample.cell, prepend=-1) != 0
    if sample.panel.dynamic and sample.panel.period is not None:
        starts[1:] |= np.diff(sample.panel.period[sample.rows]) != 1
    return np.flatnonzero(starts)


def cut_into_windows(sample: Sample, longest: int) -> Iterator[Windows]:
    starts = run_starts(sample)
    runs, by_length = np.diff(starts, append=len(sample.rows)), dict[int, list[tuple]]()
    for run in np.unique(runs).tolist():
        places = _places_in_run(run, longest, sample.panel.dynamic)
        chosen = starts[runs == run]
        rows = sample.rows[chosen[:, None, None] + places].reshape(-1, places.shape[1])
        shares = np.tile(1 / np.bincount(places.ravel())[places], (len(chosen), 1))
        weight = np.full(len(rows), run / places.size)
        by_length.setdefault(places.shape[1], []).append((rows, shares, weight))
    for parts in by_length.values():
        rows, shares, weight = map(np.concatenate, zip(*parts, strict=True))
        if sample.panel.weight is not None:
            weight = weight * sample.panel.weight[rows[:, 0]]
        yield Windows(rows, shares, weight)


def _places_in_run(run: int, longest: int, is_dynamic: bool) -> np.ndarray:
    """Windows by periods."""
    if run <= longest:
        return np.arange(run)[None]
    count, order = -(-(run - OVERLAP) // (longest - OVERLAP)), np.arange(run)
    if not is_dynamic:
        # A static window may skip periods. One that spans the whole run sees more of a regressor
        # that moves slowly. Periods go in pairs, which the test for serial correlation needs.
        order = np.argsort(order // 2 % -(-run // longest), kind="stable")
    starts = np.linspace(0, run - longest, count).round().astype(int)
    return np.sort(order[starts[:, None] + np.arange(longest)], axis=1)


class Slots:
    """The terms of windows' periods in each state, less their mean in the window.

    The unit effect takes up that mean. The parameters are the scaled slopes, and then any period
    effects.
    """

    def __init__(self, movers: Sample, states: LagStates) -> None:
        self.movers, self.states, self.panel = movers, states, movers.panel
        self.depth = max(states.lags, default=0)
        self.n_states = 1 << self.depth
        self.is_lag = np.array(self.panel.from_outcome, dtype=bool)
        self.lag_columns = np.flatnonzero(self.is_lag)
        self.n_parameters = len(movers.columns)
        if movers.periods is not None:
            free = movers.periods.free
            places = np.full(movers.periods.count, -1)
            places[free] = np.arange(len(free))
            self.period_place = places[self.panel.period_codes[0]]
            self.n_parameters += len(free)

    def states_of(self, windows: Windows) -> np.ndarray:
        """Windows by periods by states: the panel's number for that state.

        An outcome from before the window stays as it was observed.
        """
        period, own = np.indices((windows.length, self.n_states))
        inside, outside = np.zeros((2, *own.shape), dtype=np.int64)
        for bit, lag in enumerate(reversed(self.states.lags)):
            inside |= (lag <= period) * ((own >> (self.depth - lag)) & 1) << bit
            outside |= (lag > period) << bit
        return inside | (self.states.observed[windows.rows][:, :, None] & outside)

    def raw_terms(self, windows: Windows, states: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Windows by periods by states by these of the panel's terms."""
        rows = windows.rows[:, :, None]
        found = np.empty((*states.shape, len(columns)))
        found[:] = self.panel.x[windows.rows][:, :, None, columns]
        for place in np.flatnonzero(self.is_lag[columns]):
            among_lags = np.searchsorted(self.lag_columns, columns[place])
            found[..., place] = self.states.terms[states, rows, among_lags]
        return found

    def design(self, windows: Windows, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Windows by slots by parameters, and windows by slots for the offset, not yet centred."""
        movers, shape = self.movers, (len(windows), windows.length * self.n_states)
        terms = self.raw_terms(windows, states, movers.columns)
        terms /= movers.scale
        if movers.periods is not None:
            places = self.period_place[windows.rows].repeat(self.n_states, axis=1)
            dummies = places[:, :, None] == np.arange(self.n_parameters - len(movers.columns))
            terms = np.concatenate([terms.reshape(*shape, -1), dummies], axis=2)
        offset = np.zeros(shape)
        if self.panel.offsets:
            fixed = self.raw_terms(windows, states, np.array(self.panel.offsets))
            offset = fixed.sum(axis=3).reshape(shape)
        return terms.reshape(*shape, -1), offset
