"""The linear probability model: least squares, in the form of a fit with the identity link."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells, select_sample
from groupfe.errors import EstimationError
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


def fit_linear(panel: Panel, cells: Cells) -> LeastSquares:
    """A unit or a period whose outcome never varies stays in the sample."""
    sample = select_sample(panel, cells, keep_separated=True)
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
    clusters_by_default = True

    @cached_property
    def r2(self) -> float:  # type: ignore[override]
        sample = self.sample
        mean = np.average(sample.y, weights=sample.weight)
        squares = np.average((sample.y - self.solution.index) ** 2, weights=sample.weight)
        return float(1 - squares / (mean * (1 - mean)))

    def process(self) -> Process:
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
