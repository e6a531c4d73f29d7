"""The analytical bias correction of Hahn and Newey (2004) and Fernández-Val (2009)."""

from dataclasses import dataclass

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.errors import InputError, require_choice, require_count
from groupfe.estimators.base import Estimator
from groupfe.estimators.features import EVERYTHING
from groupfe.estimators.likely_bias import Bias, ShortPanel
from groupfe.inference.averages import Averaged
from groupfe.inference.effects import (
    DENOMINATORS,
    Request,
)
from groupfe.models.fixed.bias import intercept_bias, notes_on_period_dummies, slope_bias
from groupfe.models.fixed.model import FixedModel
from groupfe.models.fixed.solution import Solution
from groupfe.models.fixed.solver import fit_units, refit_intercepts
from groupfe.parameters import Over


class CorrectedModel(FixedModel):
    def __init__(self, fe: Solution, bandwidth: int, bias_over: str) -> None:
        super().__init__(refit_intercepts(fe, fe.slopes - slope_bias(fe, bandwidth)))
        self.uncorrected, self.bandwidth, self.bias_over = fe, bandwidth, bias_over
        self.notes += notes_on_period_dummies(self.solution)

    def averages(self, request: Request) -> Averaged:
        values, errors = super().averages(request)
        over = self.bias_over if request.over == "all" else "used"
        return values - intercept_bias(self.solution, self.bandwidth, request.effects, over), errors


@dataclass(frozen=True)
class BiasCorrected(Estimator[CorrectedModel]):
    """Fixed effects, with an analytical correction for the incidental-parameter bias.

    It estimates the leading term of that bias, which is of order 1 / T, and subtracts it from the
    coefficients and the average partial effects. It assumes an error term that is independent over
    time, and allows regressors that respond to earlier outcomes. It needs a fairly long panel: with
    8 periods, the effect of a lagged outcome is still biased.

    The correction is that of Hahn and Newey (2004) and Fernández-Val (2009). With period effects it
    follows Fernández-Val and Weidner (2016).

    Args:
        bandwidth: How many lags of the score enter the estimate of the bias. The default is 0 in a
            static model, and 1 in a dynamic one.
        bias_over: What the bias of an average partial effect is divided by. `"all"` (the default)
            is the number of all observations. `"used"` is the number that are not separated, as in
            R's bife, which leaves more bias.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> estimator = groupfe.BiasCorrected(bandwidth=0)
        >>> fit = groupfe.fit("y ~ x + d", data, unit="id", time="year", estimator=estimator)
        >>> fit.coef().estimate.round(2).tolist()
        [0.77, -0.57]
    """

    bandwidth: int | None = None
    bias_over: Over = "all"

    name = "bc"
    title = "BC"
    supports = EVERYTHING

    def __post_init__(self) -> None:
        require_choice("bias_over", self.bias_over, DENOMINATORS)
        if self.bandwidth is not None:
            require_count("bandwidth", self.bandwidth, 0)

    @property
    def label(self) -> str:
        return self.title if self.bias_over == "all" else f"{self.title} (used rows)"

    def bandwidth_for(self, panel: Panel) -> int:
        return int(panel.dynamic) if self.bandwidth is None else self.bandwidth

    def solve(self, panel: Panel, link: Link, request: Request, progress: bool) -> CorrectedModel:
        bandwidth = self.bandwidth_for(panel)
        if bandwidth and panel.period is None:
            raise InputError("a bandwidth above 0 needs a time column")
        if bandwidth:
            panel.require_order("a bandwidth above 0")
        if bandwidth >= panel.lengths.max():
            raise InputError(f"bandwidth {bandwidth} must be less than the number of periods")
        fe = fit_units(panel, link)
        return CorrectedModel(fe, bandwidth, self.bias_over)

    def likely_bias(self, model: CorrectedModel) -> Bias:
        bandwidth, fe = self.bandwidth_for(model.sample.panel), model.uncorrected
        return ShortPanel(self.name, fe).of_correction(bandwidth, model.ape)

    def remedy(self, model: CorrectedModel, of_effects: bool) -> str:
        usual = super().remedy(model, of_effects)
        if not (of_effects and self.bias_over == "used" and model.n_dropped):
            return usual
        return f"For the effects leave out bias_over, or {usual[0].lower()}{usual[1:]}"
