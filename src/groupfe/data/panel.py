"""A complete numeric panel: what every estimator takes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from groupfe.data.clusters import Clusters, ClustersOfMovers
from groupfe.errors import InputError

FEW_SWITCHERS = 0.03  # of the units, which coding errors in a fixed trait can account for


@dataclass(frozen=True, eq=False)
class InitialRows:
    """The rows whose outcomes are only lags to a panel: each unit's first, and any after a gap."""

    unit: np.ndarray
    period: np.ndarray
    y: np.ndarray
    x: np.ndarray  # missing where a term is unknown
    # A dummy for each level that no row of the panel has. In `x` a known level stands in for it.
    unseen: dict[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class LagStates:
    """What a panel's terms would be under other past outcomes.

    A state is a binary number with a bit for each of `lags`. The first lag is its highest bit.
    """

    lags: tuple[int, ...]
    terms: np.ndarray  # states by rows by the terms that involve the lagged outcome
    observed: np.ndarray  # each row's own state


@dataclass(frozen=True, eq=False)
class Panel:
    """Rows without missing values, sorted by unit and then by period."""

    y: np.ndarray  # 0.0 or 1.0, unless `is_binary` is false
    x: np.ndarray  # rows by terms
    unit: np.ndarray  # 0, 1, ..., n_units - 1
    period: np.ndarray | None  # consecutive periods differ by 1; None without a time column
    terms: tuple[str, ...]
    binary: tuple[bool, ...]  # which terms take only 0 and 1
    from_outcome: tuple[bool, ...]  # which terms involve the lagged outcome
    # k-means solutions by their options, so that fits at several gammas share them.
    partitions: dict[Any, Any] = field(default_factory=dict, repr=False)
    # By unit, from before its first row: the outcomes by name, and the terms (missing if unseen).
    initial_outcomes: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    earlier_terms: Callable[[], np.ndarray] | None = field(default=None, repr=False)
    categories: tuple[tuple[int, ...], ...] = ()  # sets of 0/1 terms, of which at most one is 1
    n_auxiliary: int = 0  # the last terms, if an estimator added them
    drops_predicted: bool = False  # whether perfectly predicted rows leave, or stop the fit
    time_effects: bool = False  # whether each period has an intercept too
    weight: np.ndarray | None = None  # by row, with mean 1; None if all are equal
    cluster: np.ndarray | None = None  # by unit: 0, 1, ...; None if each unit is its own
    crossed: tuple[np.ndarray, ...] = ()  # by row, instead: two ways, or one that units move in
    frequency: np.ndarray | None = None  # by row: how often it counts; `weight` includes that
    counts_only: bool = False  # whether `weight` holds frequencies, and no sampling weights
    offsets: tuple[int, ...] = ()  # the terms whose coefficient is 1
    initial_rows: Callable[[], InitialRows] | None = field(default=None, repr=False)
    # As `InitialRows.unseen`, for the rows of `earlier_terms`.
    earlier_levels: Callable[[], dict[str, np.ndarray]] = field(default=dict, repr=False)
    has_order: bool = True  # False if the periods are mere labels
    lag_states: Callable[[], LagStates] | None = field(default=None, repr=False)
    period_names: dict[int, str] = field(default_factory=dict, repr=False)  # with `time_effects`
    has_whole_units: bool = False  # whether scores come by unit, and cannot be split into rows
    is_binary: bool = True  # whether the outcome is

    def __post_init__(self) -> None:
        # The kernels are compiled for one layout: each term contiguous and writable.
        object.__setattr__(self, "x", np.require(self.x, float, ["F", "W"]))

    @property
    def n_obs(self) -> int:
        return len(self.y)

    @property
    def n_units(self) -> int:
        return int(self.unit[-1]) + 1

    @property
    def dynamic(self) -> bool:
        return any(self.from_outcome)

    @property
    def lags(self) -> list[str]:
        """The terms that involve the lagged outcome."""
        return [term for term, lagged in zip(self.terms, self.from_outcome, strict=True) if lagged]

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.bincount(self.unit)

    @cached_property
    def first_rows(self) -> np.ndarray:
        return np.cumsum(self.lengths) - self.lengths

    @cached_property
    def time_invariant(self) -> np.ndarray:
        """Which terms are constant within every unit."""
        within = np.diff(self.unit) == 0

        def constant(values: np.ndarray) -> bool:
            # The first rows settle most terms.
            parts = values[:100], values
            return not any((np.diff(part) != 0)[within[: len(part) - 1]].any() for part in parts)

        return np.array([constant(values) for values in self.x.T], bool)

    @cached_property
    def switchers(self) -> dict[str, int]:
        """The terms that are fixed traits of all but a few units, each with that number.

        A rare treatment is not among them: the units that keep one value all have the same.
        """
        found, within = {}, np.diff(self.unit) == 0
        for j in np.flatnonzero(~np.array(self.from_outcome, dtype=bool)):
            moves = (np.diff(self.x[:, j]) != 0) & within
            if np.count_nonzero(moves) > FEW_SWITCHERS * self.n_obs:
                continue
            switches = np.bincount(self.unit[1:][moves], None, self.n_units) > 0
            if 0 < (count := int(switches.sum())) < FEW_SWITCHERS * self.n_units:
                kept = np.unique(self.x[self.first_rows[~switches], j], return_counts=True)[1]
                if kept.sum() - kept.max() > 2 * count:
                    found[self.terms[j]] = count
        return found

    @cached_property
    def period_codes(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's place among the distinct periods, and those."""
        assert self.period is not None
        if self.period.min() >= 0 and self.period.max() < 10 * self.n_obs:  # counting beats sorting
            seen = np.bincount(self.period) > 0
            codes = self.period if seen.all() else (np.cumsum(seen) - 1)[self.period]
            return codes, np.flatnonzero(seen)
        distinct, codes = np.unique(self.period, return_inverse=True)
        return codes, distinct

    def follows_period(self, term: int) -> bool:
        """Whether it has one value in each period."""
        period, distinct = self.period_codes
        by_period = np.empty(len(distinct))
        by_period[period] = self.x[:, term]
        return bool((self.x[:, term] == by_period[period]).all())

    @cached_property
    def period_dummies(self) -> list[int]:
        """The categories' terms that have one value in each period."""
        dummies = (j for category in self.categories for j in category)
        return [] if self.period is None else list(filter(self.follows_period, dummies))

    @cached_property
    def time_dummies(self) -> set[int]:
        """Those, and the terms of any category that counts a unit's own time, as durations do."""
        found = set(self.period_dummies)
        for category in self.categories:
            counts = np.add.reduceat(self.x[:, category], self.first_rows)
            if max(counts.max(), (self.lengths - counts.sum(axis=1)).max()) <= 1:
                found.update(category)
        return found

    @cached_property
    def weights_vary_within_units(self) -> bool:
        return self.weight is not None and bool(np.diff(self.weight)[np.diff(self.unit) == 0].any())

    @cached_property
    def frequencies_vary_within_units(self) -> bool:
        counts = self.frequency
        return counts is not None and bool(np.diff(counts)[np.diff(self.unit) == 0].any())

    @cached_property
    def unit_weight(self) -> np.ndarray:
        """By unit: the mean of its rows' weights, which a likelihood of whole units takes."""
        if self.weight is None:
            return np.ones(self.n_units)
        if not self.weights_vary_within_units:
            return self.weight[self.first_rows]
        return np.add.reduceat(self.weight, self.first_rows) / self.lengths

    @property
    def has_sampling_weights(self) -> bool:
        return self.weight is not None and not self.counts_only

    @property
    def copies(self) -> float:
        """How often the average row counts."""
        return 1.0 if self.frequency is None else float(self.frequency.mean())

    @property
    def counted_weight(self) -> np.ndarray | None:
        """`weight`, scaled to add up to the number of rows that the frequencies stand for."""
        if self.weight is None and self.frequency is None:
            return None
        return self.copies * (np.ones(self.n_obs) if self.weight is None else self.weight)

    @property
    def is_clustered(self) -> bool:
        """By other than its units."""
        return self.cluster is not None or bool(self.crossed)

    @cached_property
    def clusters(self) -> Clusters:
        if not self.crossed:
            return Clusters(self.unit, self.n_units, (self.cluster,))
        found = Clusters.of_rows(self.crossed, self.unit)
        if self.has_whole_units and found.cut_units:
            return ClustersOfMovers(self.unit, self.n_units, found.ways)
        return found

    @cached_property
    def has_clusters_across_units(self) -> bool:
        """As in clustering by year. Units that merely move between clusters do not count."""
        if not self.crossed:
            return False
        return ClustersOfMovers(self.unit, self.n_units, self.crossed).are_across_units

    def by_cluster(self, by_unit: np.ndarray) -> np.ndarray:
        """Add up these columns for the first way of clustering, which must not split a unit."""
        return self.clusters.add_up(by_unit)[0]

    def require_order(self, what: str) -> None:
        if not self.has_order:
            raise InputError(f"{what} needs periods in an order, and the time column holds labels")

    def first_lags(self) -> dict[str, np.ndarray]:
        """The initial outcomes; if none were given, the lagged terms in each unit's first row."""
        lagged = np.flatnonzero(self.from_outcome)
        return self.initial_outcomes or {self.terms[j]: self.x[self.first_rows, j] for j in lagged}

    def with_terms(
        self, names: Iterable[str], x: np.ndarray, are_binary: bool = False, **changes: Any
    ) -> "Panel":
        """With further terms, none of which involves the outcome. `x` has the old and the new."""
        names = tuple(names)
        return replace(
            self,
            x=x,
            terms=self.terms + names,
            binary=self.binary + (are_binary,) * len(names),
            from_outcome=self.from_outcome + (False,) * len(names),
            **changes,
        )

    def resample(self, units: np.ndarray) -> tuple["Panel", np.ndarray]:
        """The panel made of these units, each draw a unit of its own, and its source rows."""
        lengths = self.lengths[units]
        unit = np.repeat(np.arange(len(units)), lengths)
        shift = self.first_rows[units] - (np.cumsum(lengths) - lengths)
        rows = np.arange(len(unit)) + shift[unit]
        period = None if self.period is None else self.period[rows]
        drawn = replace(
            self,
            y=self.y[rows],
            x=self.x.T.take(rows, axis=1).T,
            unit=unit,
            period=period,
            partitions={},
            initial_outcomes={},
            earlier_terms=None,
            earlier_levels=dict,
            weight=None if self.weight is None else self.weight[rows],
            frequency=None if self.frequency is None else self.frequency[rows],
            cluster=None,
            crossed=(),
            initial_rows=None,
            lag_states=None,
        )
        return drawn, rows


def by_unit_and_period(panel: Panel, rows: np.ndarray, values: np.ndarray) -> Any:
    """A sparse table of the sums of these rows' values."""
    from scipy.sparse import csr_array

    codes, periods = panel.period_codes
    return csr_array((values, (panel.unit[rows], codes[rows])), (panel.n_units, len(periods)))
