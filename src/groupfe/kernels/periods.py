"""An intercept for each period, beside the cells', through a Schur complement on the periods."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from groupfe.kernels.equations import ABREAST, add_by_period, period_equations

DENSE_WITHIN = 4  # cells times periods, over rows; an emptier table is kept as a sparse one


@dataclass(frozen=True, eq=False)
class Periods:
    of_row: np.ndarray  # of rows that lie cell by cell
    count: int
    bounds: np.ndarray  # of the cells

    @cached_property
    def components(self) -> np.ndarray:
        """Periods that cells link share a number. One without rows has -1."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        used, lengths = np.bincount(self.of_row, None, self.count) > 0, np.diff(self.bounds)
        longest = self.of_row[self.bounds[lengths.argmax()] :][: lengths.max()]
        if len(np.unique(longest)) == used.sum():
            return np.where(used, 0, -1)
        firsts = np.repeat(self.of_row[self.bounds[:-1][lengths > 0]], lengths[lengths > 0])
        # On 64-bit indices, SciPy 1.11 prints an error and returns wrong components.
        ends = firsts.astype(np.int32), self.of_row.astype(np.int32)
        links = coo_array((np.ones(len(firsts), bool), ends), (self.count,) * 2)
        return np.where(used, connected_components(links, directed=False)[1], -1)

    @cached_property
    def free(self) -> np.ndarray:
        """All with rows but each component's first, whose level is zero."""
        firsts = np.unique(self.components, return_index=True)[1]
        return np.setdiff1d(np.flatnonzero(self.components >= 0), firsts)

    def add_to(self, index: np.ndarray, levels: np.ndarray, rows: slice = slice(None)) -> None:
        add_by_period(levels, self.of_row[rows], index[rows])


class PeriodSystem:
    """The period dummies' part of the weighted normal equations, net of the cells."""

    def __init__(
        self,
        periods: Periods,
        x: np.ndarray,
        score: np.ndarray,
        weight: np.ndarray,
        by_cell: np.ndarray,
        spent: "PeriodSystem | None" = None,
    ) -> None:
        """`spent` is an earlier system, whose memory this one takes over."""
        self.periods, self.weight, self.cell_weight = periods, weight, by_cell[-1]
        count, free = periods.count, periods.free
        shape = len(self.cell_weight), count
        dense = shape[0] * count <= DENSE_WITHIN * len(weight)
        n_terms = len(x)
        if not n_terms:  # the kernel sums the score and the weights along with a first term
            x, by_cell = np.zeros((1, len(weight))), np.vstack([np.zeros(shape[0]), by_cell])
        sums = np.zeros((-(-len(x) // ABREAST), count, ABREAST + 2))
        shares = spent.shares if spent and dense else np.empty(shape if dense else (0, count))
        shares.fill(0.0)
        period_equations(x, periods.of_row, periods.bounds, score, weight, by_cell, sums, shares)
        with_terms = np.hstack(list(sums[:, :, :ABREAST]))[:, :n_terms]
        self.cross, self.period_weight = np.c_[with_terms, sums[0, :, -2]], sums[0, :, -1]
        self.shares: Any = shares if dense else self._sparse_shares(shape)
        products: Any = self.shares.T @ self.shares
        with_periods = products if dense else products.toarray()
        with_periods *= -1
        with_periods[np.diag_indices(count)] += self.period_weight
        self.factor = linalg.cho_factor(with_periods[np.ix_(free, free)], True, check_finite=False)
        self.solved = self.solve(self.cross)  # periods by the terms, and then the score

    def _sparse_shares(self, shape: tuple[int, int]) -> Any:
        from scipy.sparse import csr_array

        periods = self.periods
        values = self.weight / np.sqrt(self.cell_weight).repeat(np.diff(periods.bounds))
        shares = csr_array((values, periods.of_row, periods.bounds), shape, copy=True)
        shares.sum_duplicates()
        return shares

    def solve(self, by_period: np.ndarray) -> np.ndarray:
        found, free = np.zeros(by_period.shape), self.periods.free
        if len(free):
            found[free] = linalg.cho_solve(self.factor, by_period[free], check_finite=False)
        return found

    def remove_from(self, system: np.ndarray) -> float:
        """Profile the periods out of the slopes' Hessian and gradient. Return their own gain."""
        products = self.cross.T @ self.solved
        system -= products[:, :-1]
        return products[-1, -1]

    def step_given(self, slope_step: np.ndarray) -> np.ndarray:
        return self.solved[:, -1] - self.solved[:, :-1] @ slope_step

    def cell_means(self, by_period: np.ndarray) -> np.ndarray:
        """Of a series, or of several in rows."""
        return by_period @ self.shares.T / np.sqrt(self.cell_weight)

    def period_sums(self, by_cell: np.ndarray) -> np.ndarray:
        """Of a series that is constant within cells, times the weights."""
        return (by_cell * np.sqrt(self.cell_weight)) @ self.shares
