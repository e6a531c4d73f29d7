"""The leading bias of fixed effects (Hahn and Newey 2004; Fernández-Val 2009)."""

from collections.abc import Sequence

import numpy as np

from groupfe.inference.averages import count_of
from groupfe.inference.effects import Effect
from groupfe.inference.row_effects import row_effects
from groupfe.models.fixed.solution import Solution
from groupfe.notes import Note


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


def slope_bias_from_periods(solution: Solution) -> np.ndarray:
    """The part of `slope_bias` that comes from noise in the period effects."""
    info = solution.information
    return -info.inverse @ info.project(_period_bias(solution, _bias_series(solution, 0)[0]))[1]


def _row_bias(solution: Solution, own: np.ndarray, with_past: np.ndarray | float) -> np.ndarray:
    """A row's part in its unit's bias term, and in its period's."""
    info, sample, panel = solution.information, solution.sample, solution.sample.panel
    if panel.frequencies_vary_within_units or panel.weights_vary_within_units:
        noise = _noise_weight(solution, panel.frequencies_vary_within_units)
        bias = 0.5 * own * (np.bincount(sample.cell, noise * info.weight))[sample.cell]
        bias /= info.cell_weight.take(sample.cell)
    else:
        bias = 0.5 * solution.weighted(own)
    bias += with_past
    bias /= info.cell_weight.take(sample.cell)
    return bias if info.periods is None else bias + _period_bias(solution, own)


def _period_bias(solution: Solution, own: np.ndarray) -> np.ndarray:
    info, periods = solution.information, solution.sample.periods
    assert info.periods is not None and periods is not None
    total = info.periods.period_weight.clip(1e-300)
    noise = np.bincount(periods.of_row, _noise_weight(solution, True) * info.weight, periods.count)
    return own * (0.5 * (noise / total) / total).take(periods.of_row)


def _noise_weight(solution: Solution, copies_are_independent: bool) -> np.ndarray:
    """By row: the variance of its weighted score, over its weighted information."""
    sample = solution.sample
    weight = solution.weighted(np.ones(len(sample.rows)))
    if sample.panel.frequency is None or not copies_are_independent:
        return weight
    return weight / sample.panel.frequency[sample.rows]


def _bias_series(solution: Solution, bandwidth: int) -> tuple[np.ndarray, np.ndarray]:
    """z, and each row's weighted sum of its unit's scores up to `bandwidth` periods back."""
    sample, info = solution.sample, solution.information
    z = info.weight * solution.link.log_density_slope(solution.index)
    past = np.zeros(len(z))
    if bandwidth and sample.panel.period is not None:
        period, length = sample.panel.period[sample.rows], sample.panel.lengths[sample.cell]
        for back in range(1, bandwidth + 1):
            # Across a gap, the row `back` places earlier lies more than `back` periods earlier.
            lag = period[back:] - period[:-back]
            paired = (sample.cell[back:] == sample.cell[:-back]) & (lag <= bandwidth)
            factor = length[back:] / np.maximum(length[back:] - lag, 1)
            past[back:] += paired * factor * info.score[:-back]
    return z, past


def notes_on_period_dummies(solution: Solution) -> list[Note]:
    """Correcting for units alone leaves a relative bias of about the dummies over the rows."""
    sample, panel = solution.sample, solution.sample.panel
    if not (dummies := [j for j in panel.period_dummies if j in sample.columns]):
        return []
    z = np.abs(solution.slopes) / np.sqrt(solution.information.inverse.diagonal())
    bias = len(dummies) / len(sample.rows)
    if bias * z[~np.isin(sample.columns, dummies)].max(initial=0) < 0.1:  # of a standard error
        return []
    text = (
        f"the {len(dummies)} period dummies have a bias of their own, about {bias:.1%} of each "
        "coefficient, which is not corrected"
    )
    advice = ": give time_effects=True (--time-effects) in their place"
    return [Note(text, "period_dummies", advice=advice)]
