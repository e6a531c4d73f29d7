"""Fixed-effects maximum likelihood."""

from dataclasses import dataclass

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells
from groupfe.estimators.base import Estimate, Estimator, maximum_likelihood
from groupfe.inference.effects import Request


@dataclass(frozen=True)
class FE(Estimator):
    """One intercept a unit. Units whose outcome never varies leave the fit."""

    name = "fe"
    title = "FE"

    def estimate(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> Estimate:
        return maximum_likelihood(panel, Cells.of_units(panel), link, request)
