"""How many clusters an estimate rests on, and errors that hold where those are few.

The count is that of Carter, Schnepel and Steigerwald (2017), and the errors are the one-step
cluster jackknife of MacKinnon, Nielsen and Webb (2023).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupfe.data.clusters import sum_by
from groupfe.inference.covariance import Maximum, Variability

FEW = 40  # effective clusters, below which the sandwich is too small
LEAST = 1.2  # below it, one cluster is all that there is
OWN = 0.9  # of the information in some direction, from which a cluster has it to itself
ENTRIES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Jackknifed:
    parts: list[np.ndarray]  # for each way: clusters by estimates
    alone: np.ndarray  # by estimate: it needs a direction that only one cluster informs


class Leverage:
    """Each cluster's part of the information on the slopes."""

    def __init__(self, solution: Maximum) -> None:
        self.solution, self.clusters = solution, solution.sample.panel.clusters
        self.counts = self.clusters.counts()

    @cached_property
    def codes(self) -> list[np.ndarray]:
        return [codes[self.solution.sample.rows] for codes in self.clusters.by_row()]

    @cached_property
    def least(self) -> float:
        """No estimate rests on fewer clusters. On a large panel this spares counting them."""
        sample, bounds = self.solution.sample, self.solution.leverage_bounds()
        own_cells = sample.cells.are_units and not sample.panel.is_clustered
        ways = [sample.cell] if own_cells else self.codes[:2]
        return 1 / max(np.bincount(codes, bounds).max() for codes in ways)

    @cached_property
    def _whitened(self) -> tuple[np.ndarray, np.ndarray]:
        """The working rows times R, such that their information is the identity; and R."""
        rows = self.solution.working_rows()
        values, vectors = np.linalg.eigh(rows.T @ rows)
        root = vectors / np.sqrt(np.maximum(values, 1e-14 * values.max(initial=0)))
        return rows @ root, root

    def _row_information(self, through: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
        """Rows by estimates, for as many estimates at a time as memory allows."""
        rows = self._whitened[0]
        for first in range(0, through.shape[1], size := max(ENTRIES_AT_ONCE // len(rows), 1)):
            part = slice(first, first + size)
            yield part, (through[:, part].T @ rows.T).T ** 2

    def _cluster_information(self, through: np.ndarray, way: int) -> np.ndarray:
        """Clusters by estimates."""
        sums = np.empty((self.counts[way], through.shape[1]))
        for part, squares in self._row_information(through):
            sums[:, part] = sum_by(self.codes[way], squares, len(sums))
        return sums

    def effective(self, variability: Variability) -> np.ndarray:
        """The effective number of clusters behind each estimate; of two ways, the lesser."""
        through = self._whitened[1].T @ np.nan_to_num(variability.gradient)
        variance, concentration = (through**2).sum(axis=0), np.zeros(through.shape[1])
        for part, squares in self._row_information(through):
            for codes, count in zip(self.codes[:2], self.counts, strict=False):
                shares = sum_by(codes, squares, count) / np.maximum(variance[part], 1e-300)
                concentration[part] = np.maximum(concentration[part], (shares**2).sum(axis=0))
        # Only part of a probability's variance comes through the slopes.
        with np.errstate(divide="ignore", invalid="ignore"):
            of_slopes = np.where(
                variability.is_level, np.fmin(variance / variability["delta"] ** 2, 1), 1
            )
            return np.minimum(1 / (of_slopes**2 * concentration), variability.reach)

    def effective_together(self, gradient: np.ndarray) -> float:
        """The same for several estimates at once, by matching the moments of a Wishart matrix."""
        rows, root = self._whitened
        directions, size = rows @ np.linalg.qr(root.T @ gradient)[0], gradient.shape[1]
        spreads = [
            sum(
                (np.einsum("gii->g", share) ** 2).sum() + (share**2).sum()
                for _, _, share in _by_cluster(directions, codes)
            )
            for codes in self.codes[:2]
        ]
        return size * (size + 1) / max(spreads)

    def fewest_contributing(self, variability: Variability) -> int:
        """Over these estimates: the clusters with a fiftieth of the best one's information."""
        own = self._cluster_information(self._whitened[1].T @ variability.gradient, 0)
        return int((own > own.max(axis=0) / 50).sum(axis=0).min())

    def scores_at_zero(self, gaps: np.ndarray, variability: Variability) -> np.ndarray:
        """Each cluster's score of these estimates where they are zero, net of all else.

        That fit is one Newton step from this one. The scores are scaled to an information of one.
        """
        rows, root = self._whitened
        basis, triangle = np.linalg.qr(root.T @ variability.gradient)
        directions, unscale = rows @ basis, np.linalg.inv(triangle)
        moved = (
            directions
            * (directions @ ((gaps - variability.parts[0].sum(axis=0)) @ unscale))[:, None]
        )
        return variability.parts[0] @ unscale + sum_by(self.codes[0], moved, self.counts[0])

    def jackknife(self, variability: Variability) -> Jackknifed:
        """How far each estimate moves, to first order, when a cluster is left out."""
        rows, root = self._whitened
        through = root.T @ np.nan_to_num(variability.gradient)
        own, parts = np.zeros(through.shape[1]), []
        for way, (codes, influences) in enumerate(zip(self.codes, self._influences, strict=True)):
            further = np.zeros(influences.shape)
            for clusters, block, share in _by_cluster(rows, codes):
                values, vectors = np.linalg.eigh(share)
                if share.shape[1] < rows.shape[1]:  # the products were of rows, not of slopes
                    vectors = block.swapaxes(1, 2) @ vectors / np.sqrt(values.clip(1e-14))[:, None]
                # A direction that no other cluster informs has no estimate without this one.
                growth = np.where(values < 1 - 1e-7, values / (1 - values).clip(1e-7), 0)
                along = np.einsum("gkd,gk->gd", vectors, influences[clusters])
                further[clusters] = np.einsum("gkd,gd->gk", vectors, growth * along)
                for place in np.flatnonzero((values > OWN).any(axis=1) & (way < 2)):
                    needed = through
                    if variability.own_gradient:
                        needed = through - root.T @ variability.own_gradient(way, clusters[place])
                    own += ((vectors[place].T[values[place] > OWN] @ needed) ** 2).sum(axis=0)
            shares = self._cluster_information(through, way)
            shares /= shares.sum(axis=0).clip(1e-300)
            centred = variability.parts[way] - shares * variability.parts[way].sum(axis=0)
            centred += 0 if variability.further is None else variability.further[way]
            parts.append(centred + further @ through)
        variance = np.where(
            variability.is_level, variability["delta"] ** 2, (through**2).sum(axis=0)
        )
        return Jackknifed(parts, own > 0.25 * variance)

    @cached_property
    def _influences(self) -> list[np.ndarray]:
        """Of each cluster on the whitened slopes, less its share of their sum.

        At a corrected estimate the scores add up to the correction, which is no noise.
        """
        (rows, root), found = self._whitened, []
        for codes, part in zip(self.codes, self.solution.cluster_influences(), strict=True):
            influences = np.linalg.solve(root, part[:, : len(root)].T).T
            shift = rows * (rows @ influences.sum(axis=0))[:, None]
            found.append(influences - sum_by(codes, shift, len(influences)))
        return found


def _by_cluster(
    rows: np.ndarray, codes: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Batches of equally large clusters, their rows, and the smaller of each one's two products."""
    order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    starts = np.cumsum(sizes) - sizes
    for size in np.unique(sizes[sizes > 0]):
        alike = np.flatnonzero(sizes == size)
        batches = min(len(alike) * size * rows.shape[1] // ENTRIES_AT_ONCE + 1, len(alike))
        for clusters in np.array_split(alike, batches):
            block = rows[order[starts[clusters, None] + np.arange(size)]]
            turned = block.swapaxes(1, 2)
            yield clusters, block, block @ turned if size < rows.shape[1] else turned @ block
