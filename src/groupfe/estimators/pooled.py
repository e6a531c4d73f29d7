"""The pooled estimator."""

from dataclasses import dataclass

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells
from groupfe.estimators.base import Estimator
from groupfe.estimators.features import EVERYTHING
from groupfe.estimators.likely_bias import Bias, of_shared_intercepts
from groupfe.inference.effects import Request
from groupfe.models.fixed.model import FixedModel
from groupfe.models.fixed.solver import fit_cells


@dataclass(frozen=True)
class Pooled(Estimator[FixedModel]):
    """A pooled logit or probit, with one intercept for all units, like Stata's `logit y x`.

    It assumes that there is no unobserved heterogeneity between units. If there is, the
    coefficients are biased, and a lagged outcome takes up the heterogeneity. Use it as a benchmark,
    for forecasts, or as a discrete-time hazard model on the observations that are at risk of an
    event.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> estimator = groupfe.Pooled()
        >>> fit = groupfe.fit("y ~ x + d", data, unit="id", time="year", estimator=estimator)
        >>> fit.coef().estimate.round(2).tolist()
        [1.01, -0.41]
    """

    name = "pooled"
    title = "Pooled"
    supports = EVERYTHING | {"no_regressors"}
    frequency_repeats_rows = is_hazard_model = True

    def solve(self, panel: Panel, link: Link, request: Request, progress: bool) -> FixedModel:
        return FixedModel(fit_cells(panel, Cells.pooled(panel), link))

    def likely_bias(self, model: FixedModel) -> Bias:
        cause = "a single intercept for all units misses the unobserved heterogeneity between units"
        return of_shared_intercepts(model.solution, model.ape, cause)
