"""The analytical bias correction of Hahn and Newey (2004) and Fernández-Val (2009)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells
from groupfe.errors import InputError, require_choice, require_count
from groupfe.estimators.base import Averaged, Estimate, Estimator
from groupfe.inference.effects import (
    DENOMINATORS,
    Effect,
    Request,
    count_of,
    infer_effects,
    row_effects,
)
from groupfe.models.fixed.solver import Solution, fit_cells, refit_intercepts


@dataclass(frozen=True)
class BiasCorrected(Estimator):
    """Fixed effects less an estimate of their leading bias.

    bandwidth: lags in the bias term; by default 0 in a static model and 1 in a dynamic one.
    bias_over: divide the APE's bias term by the rows "used" in the fit, or by "all" rows.
    """

    bandwidth: int | None = None
    bias_over: str = "used"

    name = "bc"
    title = "BC"

    def __post_init__(self) -> None:
        require_choice("bias_over", self.bias_over, DENOMINATORS)
        if self.bandwidth is not None:
            require_count("bandwidth", self.bandwidth, 0)

    @property
    def label(self) -> str:
        return self.title if self.bias_over == "used" else f"{self.title} (all rows)"

    def bandwidth_for(self, panel: Panel) -> int:
        return int(panel.dynamic) if self.bandwidth is None else self.bandwidth

    def estimate(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> Estimate:
        bandwidth = self.bandwidth_for(panel)
        if bandwidth and panel.period is None:
            raise InputError("a bandwidth above 0 needs a time column")
        if bandwidth >= panel.lengths.max():
            raise InputError(f"bandwidth {bandwidth} must be less than the number of periods")
        self.refuse_weights_that_vary(panel)
        if panel.weight is not None and panel.time_effects:
            raise InputError(
                "bc has no sound form with both weights and period effects: use jackknife"
            )
        uncorrected = fit_cells(panel, Cells.of_units(panel), link)
        corrected = refit_intercepts(
            uncorrected, uncorrected.slopes - slope_bias(uncorrected, bandwidth)
        )
        average = partial(self._average, corrected, bandwidth)
        coef, notes = corrected.estimated_coef, notes_on_period_dummies(corrected)
        estimate = Estimate(corrected, coef, *average(request), corrected, average=average)
        estimate.notes, estimate.uncorrected = notes, uncorrected
        return estimate

    def _average(self, corrected: Solution, bandwidth: int, request: Request) -> Averaged:
        values, errors = infer_effects(corrected, request)
        over = self.bias_over if request.over == "all" else "used"
        return values - intercept_bias(corrected, bandwidth, request.effects, over), errors


def slope_bias(solution: Solution, bandwidth: int) -> np.ndarray:
    """The leading bias that noise in the intercepts gives the scaled slopes."""
    info = solution.information
    if bandwidth or solution.link.name != "logit":
        z, past = _bias_series(solution, bandwidth)
        by_row = _row_bias(solution, z, info.weight * past)
    else:  # z is then the density's slope, which the effects have needed already
        by_row = _row_bias(solution, solution.density_slope, 0.0)
    return -info.inverse @ info.project(by_row)[1]


def intercept_bias(
    solution: Solution, bandwidth: int, effects: Sequence[Effect], over: str
) -> np.ndarray:
    """The same for each average effect, at given slopes."""
    info, (z, past), found = solution.information, _bias_series(solution, bandwidth), []
    for effect in effects:
        rows = row_effects(solution, effect)
        p = info.by_row(rows.projection()[0])
        own, with_past = rows.curvature() - p * z, (rows.slope() - p * info.weight) * past
        found.append(_row_bias(solution, own, with_past).sum() / count_of(solution, over, effect))
    return np.array(found)


def _row_bias(solution: Solution, own: np.ndarray, with_past: np.ndarray | float) -> np.ndarray:
    """A row's part in its unit's bias term, and in its period's."""
    info, sample = solution.information, solution.sample
    bias = 0.5 * solution.weighted(own)
    bias += with_past
    bias /= info.cell_weight.take(sample.cell)
    if info.periods is not None and sample.periods is not None:
        bias += own * (0.5 / info.periods.period_weight.clip(1e-300)).take(sample.periods.of_row)
    return bias


def notes_on_period_dummies(solution: Solution) -> list[str]:
    """Correcting for units alone leaves a relative bias of about the dummies over the rows."""
    sample, panel = solution.sample, solution.sample.panel
    if panel.period is None or not panel.categories:
        return []
    period, distinct = panel.period_codes
    one_row = np.zeros(len(distinct), dtype=np.int64)
    one_row[period] = np.arange(panel.n_obs)
    dummies = [
        j
        for category in panel.categories
        for j in category
        if j in sample.columns and (panel.x[:, j] == panel.x[one_row, j][period]).all()
    ]
    z = np.abs(solution.slopes) / np.sqrt(solution.information.inverse.diagonal())
    bias = len(dummies) / len(sample.rows)
    if bias * z[~np.isin(sample.columns, dummies)].max(initial=0) < 0.1:  # of a standard error
        return []
    return [
        f"the {len(dummies)} period dummies have a bias of their own, about {bias:.1%} of each "
        "coefficient, which is not corrected: give time_effects=True (--time-effects) in their "
        "place"
    ]


def _bias_series(solution: Solution, bandwidth: int) -> tuple[np.ndarray, np.ndarray]:
    """z, and each row's weighted sum of its unit's scores up to `bandwidth` periods back."""
    sample, info = solution.sample, solution.information
    z = info.weight * solution.link.log_density_slope(solution.index)
    past = np.zeros(len(z))
    if sample.panel.period is not None:
        period, length = sample.panel.period[sample.rows], sample.panel.lengths[sample.cell]
        for back in range(1, bandwidth + 1):
            # Across a gap, the row `back` places earlier lies more than `back` periods earlier.
            lag = period[back:] - period[:-back]
            paired = (sample.cell[back:] == sample.cell[:-back]) & (lag <= bandwidth)
            factor = length[back:] / np.maximum(length[back:] - lag, 1)
            past[back:] += paired * factor * info.score[:-back]
    return z, past
