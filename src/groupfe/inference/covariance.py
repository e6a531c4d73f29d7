"""Estimates and every covariance of them: from each row's or unit's influence."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from groupfe.data.panel import Panel
from groupfe.data.sample import Sample


class Maximum(ABC):
    """A fit, as inference sees it. Its parameters start with the sample's scaled slopes."""

    sample: Sample
    has_likelihood = True  # whether the inverse information is its covariance
    _borrowed: np.ndarray | None = None

    @property
    @abstractmethod
    def inverse(self) -> np.ndarray:
        """Of the information on the parameters."""

    @abstractmethod
    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        """Of each independent row or unit: its (first) row in the panel, and its score."""

    @abstractmethod
    def working_rows(self) -> np.ndarray:
        """The sample's rows by slopes. A cluster's products are its part of their information."""

    def leverage_bounds(self) -> np.ndarray:
        """A cheap bound on each row's share of the information, in any direction."""
        return np.ones(len(self.sample.rows)) if self._borrowed is None else self._borrowed

    def borrow_leverage(self, bounds: np.ndarray) -> None:
        """Take those of a like fit to the same rows, with a tenfold margin for the difference."""
        self._borrowed = 10 * bounds

    def cluster_influences(self) -> list[np.ndarray]:
        """For each way of clustering, how far each cluster moves the parameters."""
        parts = self.sample.panel.clusters.add_up_rows(*self.scores())
        return [part @ self.inverse for part in parts]

    def parameter_covariance(self, clustered: bool) -> np.ndarray:
        """Under sampling weights it is a sandwich in any case."""
        panel = self.sample.panel
        if clustered:
            return sandwich(self.cluster_influences())
        if self.has_likelihood and not panel.has_sampling_weights:
            return self.inverse / panel.copies
        rows, scores = self.scores()
        return independent(panel, rows, scores @ self.inverse)

    def variability_of(self, weights: np.ndarray) -> "Variability":
        """Of linear combinations of its first parameters, a row of weights for each."""
        size = weights.shape[1]
        return Variability(
            partial(self._influences_on, weights),
            weights.T[: len(self.sample.columns)],
            {"delta": weights @ self.parameter_covariance(False)[:size, :size] @ weights.T},
            robust=partial(self._robust, weights),
        )

    def _robust(self, weights: np.ndarray) -> np.ndarray:
        rows, scores = self.scores()
        return independent(
            self.sample.panel, rows, scores @ self.inverse[:, : weights.shape[1]] @ weights.T
        )

    def _influences_on(self, weights: np.ndarray) -> list[np.ndarray]:
        return [part[:, : weights.shape[1]] @ weights.T for part in self.cluster_influences()]

    def covariance(self, clustered: bool) -> np.ndarray:
        """Of the coefficients that stay."""
        scale = self.sample.scale
        slopes = self.parameter_covariance(clustered)[: len(scale), : len(scale)]
        return slopes / np.outer(scale, scale)


def independent(panel: Panel, rows: np.ndarray, influences: np.ndarray) -> np.ndarray:
    """The covariance if the rows, or the units that start at them, are independent."""
    return influences.T @ (
        influences if panel.frequency is None else influences / panel.frequency[rows, None]
    )


def sandwich(parts: Sequence[np.ndarray]) -> np.ndarray:
    """From sums by cluster. Two ways give V_a + V_b - V_cells (Cameron, Gelbach and Miller 2011).

    An estimate whose variance would not be positive has V_a + V_b, which errs on the large side.
    """
    products = [part.T @ part for part in parts]
    if len(products) == 1:
        return products[0]
    both, cells = products[0] + products[1], products[2]
    sound = both.diagonal() > cells.diagonal()
    return both - cells * np.outer(sound, sound)


@dataclass(eq=False)
class Variability:
    """How some estimates vary. Indexed by a kind of standard error, it gives those."""

    influences: Callable[[], list[np.ndarray]]  # for each way: clusters by estimates
    gradient: np.ndarray  # slopes by estimates, with the intercepts profiled
    covariances: dict[str, np.ndarray]  # of the kinds that do not go by cluster
    # For an average: how many equal clusters its rows are worth, and whether it is a probability.
    reach: np.ndarray = field(default_factory=lambda: np.array(np.inf))
    is_level: np.ndarray = field(default_factory=lambda: np.array(False))
    is_change: np.ndarray | bool = False  # of a probability, and so between -1 and 1
    effective: np.ndarray | None = None  # clusters behind each, once they are counted
    robust: Callable[[], np.ndarray] | None = None  # unless `delta` is a sandwich over rows already
    max_bias: np.ndarray | None = None  # of each estimate, if its estimator bounds that
    # For each way: what the cluster jackknife adds to `parts`, besides what the slopes add.
    further: list[np.ndarray] | None = None
    # From a way and a cluster to the part of `gradient` that leaves with that cluster's own rows.
    own_gradient: Callable[[int, int], np.ndarray] | None = None

    @cached_property
    def parts(self) -> list[np.ndarray]:
        return self.influences()

    def covariance(self, kind: str) -> np.ndarray:
        if kind == "robust":
            return self.robust() if self.robust else self.covariances["delta"]
        return sandwich(self.parts) if kind == "cluster" else self.covariances[kind]

    def __getitem__(self, kind: str) -> np.ndarray:
        return np.sqrt(self.covariance(kind).diagonal())

    def scaled(self, by_way: Sequence[float], by_rows: float) -> "Variability":
        """With the variances multiplied: each way of clustering's, and those over rows."""
        return replace(
            self,
            influences=partial(self._scaled_parts, by_way),
            covariances={kind: by_rows * own for kind, own in self.covariances.items()},
            robust=partial(self._scaled_robust, by_rows),
        )

    def _scaled_parts(self, by_way: Sequence[float]) -> list[np.ndarray]:
        return [part * factor**0.5 for part, factor in zip(self.parts, by_way, strict=True)]

    def _scaled_robust(self, factor: float) -> np.ndarray:
        return factor * self.covariance("robust")

    def combined(self, weights: np.ndarray) -> "Variability":
        """Of linear combinations, a row of weights for each. Missing estimates count as zero."""
        involved = weights != 0
        return Variability(
            lambda: [np.nan_to_num(part) @ weights.T for part in self.parts],
            np.nan_to_num(self.gradient) @ weights.T,
            {kind: weights @ np.nan_to_num(v) @ weights.T for kind, v in self.covariances.items()},
            np.where(involved, self.reach, np.inf).min(axis=1),
            (involved & self.is_level).any(axis=1),
            robust=lambda: weights @ np.nan_to_num(self.covariance("robust")) @ weights.T,
            max_bias=None if self.max_bias is None else abs(weights) @ np.nan_to_num(self.max_bias),
        )


@dataclass(frozen=True, eq=False)
class Estimates:
    names: Sequence[str] | pd.Index
    values: np.ndarray  # missing if not estimated
    variability: Variability

    def combined(self, names: Sequence[str] | pd.Index, weights: np.ndarray) -> "Estimates":
        unknown = ((weights != 0) & np.isnan(self.values)).any(axis=1)
        values = np.where(unknown, np.nan, weights @ np.nan_to_num(self.values))
        return Estimates(names, values, self.variability.combined(weights))
