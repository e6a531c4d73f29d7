"""What the linear probability model with unit effects says of a fixed-effects fit's effects.

Least squares has no incidental-parameter bias in a static model, and it uses the same variation
within units. The gap between the two estimates is therefore a precise measure of that bias.
"""

from dataclasses import replace

import numpy as np

from groupfe.kernels.periods import Periods
from groupfe.models.fixed.information import Information
from groupfe.models.fixed.solution import Solution


def linear_effects(fe: Solution) -> np.ndarray:
    """By term. Missing for the lagged outcome's terms, and for those that the fit left out.

    The continuous terms enter as one, their part of the fitted index. Apart, a square or an
    interaction would take up the link's curvature, and differ from its effect for that reason.
    """
    sample, panel = fe.sample, fe.sample.panel
    found, columns = np.full(len(panel.terms), np.nan), sample.columns
    is_lag, is_binary = (np.array(own)[columns] for own in (panel.from_outcome, panel.binary))
    apart, index = is_lag | is_binary, fe.coef[columns] * ~(is_lag | is_binary)
    combined = np.column_stack([np.eye(len(columns))[:, apart], *([index] if index.any() else [])])
    try:
        information, products = _within_regression(fe)
        gram, products = (
            combined.T @ np.linalg.inv(information.inverse) @ combined,
            products @ combined,
        )
        slopes = np.linalg.solve(gram, products)
        lags = np.flatnonzero(is_lag[apart])
        others = np.setdiff1d(np.arange(len(slopes)), lags)
        # The lags' coefficients lose their Nickell bias, and the others are then found again.
        periods = len(sample.rows) / np.count_nonzero(np.diff(sample.bounds))
        slopes[lags] += is_binary[apart][lags] * (1 + slopes[lags]) / max(periods - 1, 1)
        rest = products[others] - gram[np.ix_(others, lags)] @ slopes[lags]
        slopes[others] = np.linalg.solve(gram[np.ix_(others, others)], rest)
    except np.linalg.LinAlgError:
        return found
    found[columns[~is_lag]] = (combined @ slopes)[~is_lag]
    return found


def _within_regression(fe: Solution) -> tuple[Information, np.ndarray]:
    """On all rows, with the terms as the panel has them: x~'x~, and x~'y."""
    panel, columns = fe.sample.panel, fe.sample.columns
    bounds, periods = np.append(panel.first_rows, panel.n_obs), None
    if panel.time_effects:
        periods = Periods(panel.period_codes[0], len(panel.period_codes[1]), bounds)
    x = panel.x if len(columns) == len(panel.terms) else np.asfortranarray(panel.x[:, columns])
    every_row = replace(fe.sample, x=x, cell=panel.unit, bounds=bounds, periods=periods)
    weight = np.ones(panel.n_obs) if panel.weight is None else panel.weight
    outcome = panel.y if panel.weight is None else weight * panel.y
    information = Information(every_row, outcome, weight)
    return information, information.gradient
