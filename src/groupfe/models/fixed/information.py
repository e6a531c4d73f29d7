"""A likelihood's derivatives at a solution, and projections on its intercepts."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from groupfe.data.sample import Sample
from groupfe.kernels.newton import normal_equations
from groupfe.kernels.periods import PeriodSystem

Levels = tuple[np.ndarray, np.ndarray | None]  # by cell, and by period if those have intercepts


class Information:
    """For the sample's scaled terms. x~ is as large as the data, so it is built only on request."""

    def __init__(self, sample: Sample, score: np.ndarray, weight: np.ndarray) -> None:
        self.sample, self.score, self.weight = sample, score, weight  # v and w
        system, by_cell, _ = normal_equations(sample.x.T, sample.cell, sample.bounds, score, weight)
        self.cell_weight = by_cell[-1]  # W
        self.periods: PeriodSystem | None = None
        # The terms' own projections: terms by cells, and terms by periods.
        self.by_cell, self.by_period = by_cell[:-2], None
        if sample.periods is not None:
            self.periods = PeriodSystem(sample.periods, sample.x.T, score, weight, by_cell)
            self.periods.remove_from(system)
            self.by_period = self.periods.solved[:, :-1].T
            self.by_cell = self.by_cell - self.periods.cell_means(self.by_period)
        self.gradient = system[-1].copy()  # the sum of v x~
        self.inverse = np.eye(len(system) - 1)  # of H
        if self.inverse.size:
            _, self.inverse, failed = lapack.dposv(system[:-1], self.inverse)
            if failed:
                raise np.linalg.LinAlgError

    @cached_property
    def centred(self) -> np.ndarray:
        """x~."""
        return self.centred_rows(slice(None))

    def centred_rows(self, rows: np.ndarray | slice) -> np.ndarray:
        sample = self.sample
        centred = sample.x.T[:, rows] - self.by_cell.take(sample.cell[rows], axis=1)
        if self.by_period is not None and sample.periods is not None:
            centred -= self.by_period.take(sample.periods.of_row[rows], axis=1)
        return centred.T

    def project(self, values: np.ndarray) -> tuple[Levels, np.ndarray]:
        """The w-weighted projection of values / w on the intercepts; values' products with x~."""
        sample = self.sample
        period = sample.periods.of_row if sample.periods else None
        return self._project(sample.cell, period, values, values @ sample.x)

    def project_other(
        self, rows: np.ndarray, values: np.ndarray, with_terms: np.ndarray
    ) -> tuple[Levels, np.ndarray]:
        """The same for any of the panel's rows, given the values' products with their terms."""
        sample = self.sample
        period = sample.panel.period_codes[0][rows] if sample.periods else None
        return self._project(sample.cells.of_row[rows], period, values, with_terms)

    def _project(
        self,
        cell: np.ndarray,
        period: np.ndarray | None,
        values: np.ndarray,
        with_terms: np.ndarray,
    ) -> tuple[Levels, np.ndarray]:
        sums = np.bincount(cell, values, self.sample.cells.count)
        by_term, by_cell = with_terms - self.by_cell @ sums, sums / self.cell_weight
        if self.periods is None or self.by_period is None or period is None:
            return (by_cell, None), by_term
        period_sums = np.bincount(period, values, self.periods.periods.count)
        by_period = self.periods.solve(period_sums - self.periods.period_sums(by_cell))
        by_cell -= self.periods.cell_means(by_period)
        return (by_cell, by_period), by_term - self.by_period @ period_sums

    def by_row(self, levels: Levels) -> np.ndarray:
        values = levels[0].take(self.sample.cell)
        if levels[1] is not None and self.sample.periods is not None:
            self.sample.periods.add_to(values, levels[1])
        return values

    def plus_centring(self, levels: Levels, slopes: np.ndarray) -> Levels:
        """Such that x slopes plus the result is x~ slopes plus `levels`."""
        by_period = None if self.by_period is None else levels[1] - slopes @ self.by_period
        return levels[0] - slopes @ self.by_cell, by_period
