"""Fixed-effects maximum likelihood."""

from dataclasses import dataclass

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.estimators.base import Estimator
from groupfe.estimators.features import EVERYTHING
from groupfe.estimators.likely_bias import Bias, ShortPanel
from groupfe.inference.effects import Request
from groupfe.models.fixed.model import FixedModel
from groupfe.models.fixed.solver import fit_units


@dataclass(frozen=True)
class FE(Estimator[FixedModel]):
    """Fixed effects: maximum likelihood with an intercept for each unit, like `logit y x i.id`.

    It assumes nothing about how the unit effects relate to the regressors. Units whose outcome
    never changes are separated: they leave the fit, and count as zero in the average partial
    effects.

    With few periods the estimates have an incidental-parameter bias (Neyman and Scott 1948), which
    is largest for the coefficients and for a lagged outcome. Use it for long panels. For short ones
    use `FixedT`, or `Conditional` for the coefficients alone.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> estimator = groupfe.FE()
        >>> fit = groupfe.fit("y ~ x + d", data, unit="id", time="year", estimator=estimator)
        >>> fit.coef().estimate.round(2).tolist()
        [0.9, -0.67]
    """

    name = "fe"
    title = "FE"
    supports = EVERYTHING
    frequency_repeats_rows = True
    rival_by_rows = "the jackknife"

    def solve(self, panel: Panel, link: Link, request: Request, progress: bool) -> FixedModel:
        return FixedModel(fit_units(panel, link))

    def likely_bias(self, model: FixedModel) -> Bias:
        return ShortPanel(self.name, model.solution, model.ape).of_fe()
