"""Parallel trends in the outcome's mean (Borusyak, Jaravel and Spiess 2024; Gardner 2022)."""

from functools import partial
from typing import Any

import numpy as np

from groupfe.data.clusters import sum_by
from groupfe.data.panel import Panel, by_unit_and_period
from groupfe.data.sample import Cells
from groupfe.inference.covariance import Estimates
from groupfe.models.fixed.linear import LeastSquares, fit_linear
from groupfe.models.imputation.base import Groups, Imputation, Imputed, by_group


class LinearImputation(Imputation):
    def __init__(self, panel: Panel, untreated: np.ndarray) -> None:
        self.fit = self.first_step(panel, untreated)
        super().__init__(self.fit.information, self.fit.inverse)

    @staticmethod
    def first_step(panel: Panel, untreated: np.ndarray) -> LeastSquares:
        return fit_linear(panel, Cells.of_units(panel), untreated)

    def impute(self, groups: Groups) -> Imputed:
        panel, info, sample = self.panel, self.information, self.sample
        rows, size = groups.rows, len(groups.names)
        values = self.fit.index_at(panel.x[rows], panel.unit[rows], self.period[rows])
        # A unit's effect is a mean over its untreated rows, whose terms therefore count against.
        per_weight = self.shares_by_unit(groups) / info.cell_weight[:, None]
        x = panel.x[np.ix_(sample.rows, sample.columns)] * (info.weight[:, None] / sample.scale)
        sums = (
            sum_by(sample.cell, x, panel.n_units),
            by_unit_and_period(panel, sample.rows, info.weight),
        )
        untreated = np.vstack([own.T @ per_weight for own in sums])
        return Imputed(values, self.terms_of(rows, groups.code, groups.share, size) - untreated)

    def effects(self, groups: Groups, effective: Any) -> Estimates:
        """A control for one cluster alone, such as its trend, is as harmless as its unit effect:
        the error in that coefficient shows in the cluster's own treated rows."""
        found = super().effects(groups, effective)
        found.variability.own_gradient = partial(self._own_gradient, groups)
        return found

    def _own_gradient(self, groups: Groups, way: int, cluster: int) -> np.ndarray:
        is_own = self.panel.clusters.by_row()[way][groups.rows] == cluster
        return -self.profiled(self.impute(groups._replace(share=groups.share * is_own)).gradient)

    def shares_by_unit(self, groups: Groups) -> np.ndarray:
        panel, (rows, code, share, names) = self.panel, groups
        return by_group(panel.unit[rows], code, share, panel.n_units, len(names))

    def effective_clusters(self, groups: Groups, imputed: Imputed) -> np.ndarray:
        """An estimate is a weighted sum of the outcomes, which count by their squared weights."""
        info = self.information
        by_unit = self.shares_by_unit(groups) / info.cell_weight[:, None]
        return self.count_clusters(groups, imputed, by_unit, info.weight**2, 1.0)
