"""The conditional logit: static (Chamberlain 1980), or dynamic (Bartolucci and Nigro 2012)."""

from dataclasses import dataclass

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.errors import InputError
from groupfe.estimators.base import Estimator
from groupfe.estimators.features import BY_UNIT, Feature
from groupfe.estimators.likely_bias import Bias
from groupfe.inference.effects import Request
from groupfe.models.conditional.dynamic import solve_dynamic
from groupfe.models.conditional.model import (
    ConditionalModel,
    DynamicConditionalModel,
    StaticConditionalModel,
)
from groupfe.models.conditional.static import solve_static


@dataclass(frozen=True)
class Conditional(Estimator[ConditionalModel]):
    """The conditional logit, like Stata's `xtlogit y x, fe` and `clogit`.

    It conditions on each unit's number of ones, which removes the unit effects from the likelihood
    (Chamberlain 1980). Its coefficients have no incidental-parameter bias, however short the panel.
    It assumes strictly exogenous regressors and an error term that is independent over time. With
    one lag of the outcome, it uses the approximation of Bartolucci and Nigro (2012).

    It gives coefficients and odds ratios only. For average partial effects (marginal effects) under
    the same assumptions, use `FixedT`.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> estimator = groupfe.Conditional()
        >>> fit = groupfe.fit("y ~ lag(y) + x + d", data, unit="id", time="year",
        ...     estimator=estimator)
        >>> fit.coef().estimate.round(2).tolist()
        [0.76, 0.74, -0.57]
    """

    name = "conditional"
    title = "Conditional"
    supports = BY_UNIT - {"probit"}

    def solve(self, panel: Panel, link: Link, request: Request, progress: bool) -> ConditionalModel:
        if panel.dynamic:
            return DynamicConditionalModel(solve_dynamic(panel, link), link)
        return StaticConditionalModel(*solve_static(panel, link))

    def likely_bias(self, model: ConditionalModel) -> Bias | None:
        if not isinstance(model, DynamicConditionalModel):
            return None
        coef = np.array(model.sample.panel.from_outcome) * model.solution.likely_lag_bias
        cause = "with a lagged outcome the conditional likelihood is an approximation"
        return Bias(coef, 0 * coef, cause, "approximate_likelihood")

    def remedy(self, model: ConditionalModel, of_effects: bool) -> str:
        return "Use fixed_t"

    def refusal(self, feature: Feature) -> InputError:
        if feature == "probit":
            return InputError(
                "only the logit has a conditional likelihood: for a probit, use fixed_t or bc"
            )
        return super().refusal(feature)
