"""The sets of rows that errors may be correlated within."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Clusters:
    """Values are first summed within pieces: units, or rows if some cluster cuts across a unit."""

    piece: np.ndarray  # by row
    n_pieces: int
    # Each piece's cluster; None if it is its own. Two-way clusters have a third way, their cells.
    ways: tuple[np.ndarray | None, ...]

    @classmethod
    def of_rows(cls, ways: Sequence[np.ndarray], unit: np.ndarray) -> "Clusters":
        """From one or two sets of codes by row."""
        if len(ways) == 2:
            ways = *ways, np.unique(ways[0] * (ways[1].max() + 1) + ways[1], return_inverse=True)[1]
        first = np.diff(unit, prepend=-1) > 0
        if any(np.diff(way)[~first[1:]].any() for way in ways):
            return cls(np.arange(len(unit)), len(unit), tuple(ways))
        return cls(unit, int(unit[-1]) + 1, tuple(way[first] for way in ways))

    @property
    def cut_units(self) -> bool:
        return self.n_pieces == len(self.piece)

    def by_row(self) -> list[np.ndarray]:
        """For each way."""
        return [self.piece if way is None else way[self.piece] for way in self.ways]

    def counts(self) -> list[int]:
        return [self.n_pieces if way is None else int(way.max()) + 1 for way in self.ways]

    def add_up(self, by_piece: np.ndarray) -> list[np.ndarray]:
        """For each way, the sums of these columns by cluster."""
        return [
            by_piece if way is None else sum_by(way, by_piece, count)
            for way, count in zip(self.ways, self.counts(), strict=True)
        ]

    def add_up_rows(self, rows: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
        """The same from values at these of the panel's rows."""
        return self.add_up(sum_by(self.piece[rows], values, self.n_pieces))


@dataclass(frozen=True, eq=False)
class ClustersOfMovers(Clusters):
    """For an estimator that takes a unit's rows together, where units move between clusters.

    The pieces are units, and the ways are by row. A unit enters each of its clusters with the
    square root of the share of its rows that lie there, so that its own variance counts in full.
    """

    def by_row(self) -> list[np.ndarray]:
        return [way for way in self.ways if way is not None]

    @cached_property
    def rows_by_unit(self) -> list[Any]:
        """For each way, a sparse table of clusters by units."""
        from scipy.sparse import csr_array

        return [csr_array((np.ones(len(way)), (way, self.piece))) for way in self.by_row()]

    @cached_property
    def are_across_units(self) -> bool:
        """As years are: units change cluster in most rows, or most units share each cluster."""
        for table in self.rows_by_unit[:2]:
            by_cluster, by_unit = np.diff(table.indptr), np.bincount(table.indices)
            reach = np.average(by_cluster, weights=by_cluster) / self.n_pieces
            if 2 * (table.nnz - self.n_pieces) > len(self.piece) - self.n_pieces:
                return True
            if min(reach, (by_unit > 1).mean()) > 0.5:
                return True
        return False

    def add_up(self, by_piece: np.ndarray) -> list[np.ndarray]:
        per_root = by_piece / np.sqrt(np.bincount(self.piece))[:, None]
        return [table.sqrt() @ per_root for table in self.rows_by_unit]


def sum_by(codes: np.ndarray, columns: np.ndarray, count: int) -> np.ndarray:
    sums = np.empty((count, columns.shape[1]), order="F")
    for place, column in enumerate(columns.T):
        sums[:, place] = np.bincount(codes, column, count)
    return sums
