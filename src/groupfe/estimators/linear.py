"""The linear probability model."""

from dataclasses import dataclass
from typing import Literal

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells
from groupfe.errors import require_choice
from groupfe.estimators.base import Estimator
from groupfe.estimators.features import EVERYTHING
from groupfe.inference.effects import Request
from groupfe.models.fixed.linear import LinearModel, fit_linear
from groupfe.notes import Note


@dataclass(frozen=True)
class Linear(Estimator[LinearModel]):
    """The linear probability model, estimated by least squares.

    It takes the probability to be linear in the regressors, so each coefficient is an average
    partial effect. It keeps the units whose outcome never changes, and it ignores `link`. With unit
    effects and a lagged outcome it is biased in short panels (Nickell 1981). The outcome may
    also be any number, such as hours worked.

    Standard errors are clustered by unit unless you ask for others. Those that do not take a unit's
    observations together have the factor n / (n - K), where K counts the absorbed effects too.

    Args:
        effects: `"unit"` (the default) gives each unit its own intercept, which is the within
            estimator. `"none"` gives one intercept to all, which is pooled least squares.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> fit = groupfe.fit("y ~ x + d", data, unit="id", estimator=groupfe.Linear())
        >>> fit.coef().estimate.round(2).tolist()
        [0.12, -0.09]
    """

    effects: Literal["unit", "none"] = "unit"

    name = "linear"
    title = "Linear"
    supports = EVERYTHING | {"any_outcome"}
    frequency_repeats_rows = True

    def __post_init__(self) -> None:
        require_choice("effects", self.effects, ("unit", "none"))

    @property
    def is_hazard_model(self) -> bool:  # type: ignore[override]
        return self.effects == "none"

    @property
    def label(self) -> str:
        return self.title if self.effects == "unit" else f"{self.title} effects=none"

    def solve(self, panel: Panel, link: Link, request: Request, progress: bool) -> LinearModel:
        cells = Cells.of_units(panel) if self.effects == "unit" else Cells.pooled(panel)
        model = LinearModel(fit_linear(panel, cells))
        if cells.are_units and panel.dynamic:
            periods = panel.n_obs / panel.n_units
            text = (
                "with unit effects and a lagged outcome, least squares has the Nickell bias. With "
                f"{periods:.1f} periods for the average unit, it lowers the first lag's "
                f"coefficient by roughly {1 / periods:.2f} or more, and it can bias the others too"
            )
            advice = ". Use the estimator fixed_t or cre"
            model.notes.append(Note(text, "nickell_bias", panel.lags, advice=advice))
        return model
