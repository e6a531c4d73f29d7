"""The pooled estimator."""

from dataclasses import dataclass

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells
from groupfe.estimators.base import Estimate, Estimator, maximum_likelihood
from groupfe.inference.effects import Request


@dataclass(frozen=True)
class Pooled(Estimator):
    """One intercept for all units."""

    name = "pooled"
    title = "Pooled"

    def estimate(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> Estimate:
        return maximum_likelihood(panel, Cells.pooled(panel), link, request)
