"""The linear probability model: least squares, in the form of a fit with the identity link."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells, select_sample
from groupfe.errors import EstimationError
from groupfe.inference.averages import Averaged
from groupfe.inference.covariance import Estimates
from groupfe.inference.effects import Request
from groupfe.models.fixed.information import Information
from groupfe.models.fixed.model import FixedModel
from groupfe.models.fixed.solution import Solution
from groupfe.models.process import Process


class Identity(Link):
    name = "identity"

    def cdf(self, index: np.ndarray) -> np.ndarray:
        return np.array(index, float)

    def density(self, index: np.ndarray) -> np.ndarray:
        return np.ones(np.shape(index))

    def log_density_slope(self, index: np.ndarray) -> np.ndarray:
        return np.zeros(np.shape(index))

    def relative_curvature(self, index: np.ndarray) -> np.ndarray:
        return np.zeros(np.shape(index))

    def score_and_weight(self, y: np.ndarray, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return y - index, self.density(index)


class LeastSquares(Solution):
    has_likelihood = False  # its error term is heteroskedastic, so only a sandwich will do


def fit_linear(panel: Panel, cells: Cells, include: np.ndarray | None = None) -> LeastSquares:
    """A unit or a period whose outcome never varies stays in the sample."""
    sample = select_sample(panel, cells, include, keep_separated=True)
    weight = np.ones(len(sample.y)) if sample.weight is None else sample.weight
    target = weight * (sample.y if sample.offset is None else sample.y - sample.offset)
    try:
        information = Information(sample, target, weight)
    except np.linalg.LinAlgError:
        raise EstimationError("the regressors are too nearly collinear for least squares") from None
    intercepts, products = information.project(target)
    slopes = information.inverse @ products
    by_cell, by_period = information.plus_centring(intercepts, slopes)
    return LeastSquares(
        sample, Identity(), slopes, by_cell, None, np.empty(0) if by_period is None else by_period
    )


class UniformErrors(Process):
    """The outcome is 1 with a probability equal to the index, cut off at 0 and 1."""

    def errors(self, rng: np.random.Generator, waves: Sequence[np.ndarray]) -> np.ndarray:
        return -rng.random(len(self.y))


class LinearModel(FixedModel):
    @cached_property
    def informative(self) -> np.ndarray | slice:
        """A unit effect fits a unit's only observation exactly."""
        sample = self.sample
        return np.diff(sample.bounds)[sample.cell] > 1 if sample.cells.are_units else slice(None)

    @cached_property
    def _factors(self) -> tuple[list[float], float]:
        """Residuals are too small by the share of the observations that the fit uses up.

        Sums over whole units are not, so clusters that hold whole units need no factor.
        """
        sample, panel = self.sample, self.sample.panel
        rows = sample.rows[self.informative]
        count = len(rows) if panel.frequency is None else panel.frequency[rows].sum()
        spent = self.n_slopes_and_intercepts - (len(sample.rows) - len(rows))
        factor = count / max(count - spent, 1)
        if not (sample.cells.are_units and panel.clusters.cut_units):
            return [1.0] * len(panel.clusters.ways), factor
        within = np.diff(panel.unit) == 0
        cuts = (np.diff(way)[within].any() for way in panel.clusters.by_row())
        return [factor if cut else 1.0 for cut in cuts], factor

    def _allowing_for_fit(self, found: Estimates) -> Estimates:
        return replace(found, variability=found.variability.scaled(*self._factors))

    @cached_property
    def coefficients(self) -> Estimates:
        return self._allowing_for_fit(super().coefficients)

    def with_constant(self) -> Estimates:
        return self._allowing_for_fit(super().with_constant())

    def averages(self, request: Request) -> Averaged:
        values, variability = super().averages(request)
        return values, replace(variability.scaled(*self._factors), is_change=False)  # no bounds

    @cached_property
    def r2(self) -> float:  # type: ignore[override]
        sample, rows = self.sample, self.informative
        y, weight = sample.y[rows], None if sample.weight is None else sample.weight[rows]
        residual, total = y - self.solution.index[rows], y - np.average(y, weights=weight)
        with np.errstate(invalid="ignore"):
            return float(
                1 - np.divide(*(np.average(r**2, weights=weight) for r in (residual, total)))
            )

    def process(self) -> Process:
        if not self.sample.panel.is_binary:
            raise self.lacks("way to simulate an outcome that is not 0 or 1")
        return UniformErrors(self.sample.panel, self.link, self.index_at, 0.0)

    def unit_effects_z(self) -> float | None:
        """From the products of a unit's residuals in different periods."""
        if not self.shares_intercepts:
            return None
        unit, residual = self.sample.panel.unit[self.sample.rows], self.solution.information.score
        products = np.bincount(unit, residual) ** 2 - np.bincount(unit, residual**2)
        return float(products.sum() / (np.linalg.norm(products) or np.inf))

    def static_serial_z(self) -> float | None:
        return None  # serial correlation does not bias least squares in a static model

    def carry_over_z(self) -> float | None:
        return None
