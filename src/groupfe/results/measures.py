"""How well a model fits. Each is None where it has no meaning."""

import numpy as np
from scipy import special

from groupfe.inference.scores import area_under_curve
from groupfe.models.base import FittedModel


def criterion(model: FittedModel, bayesian: bool) -> float | None:
    """Under sampling weights there is no likelihood to penalise."""
    panel, rows = model.sample.panel, model.outcome_rows
    if model.loglik is None or model.n_parameters is None or panel.has_sampling_weights:
        return None
    count = len(rows) if panel.frequency is None else panel.frequency[rows].sum()
    penalty = np.log(count) if bayesian else 2
    return float(penalty * model.n_parameters - 2 * panel.copies * model.loglik)


def pseudo_r2(model: FittedModel) -> float | None:
    if model.loglik is None or model.n_parameters is None:
        return None
    return 1 - model.loglik / model.null_loglik


def auc(model: FittedModel) -> float | None:
    if not (model.has_predictions and model.sample.panel.is_binary):
        return None
    panel, fitted = model.sample.panel, model.fitted()
    known = ~np.isnan(fitted)
    weight = None if panel.weight is None else panel.weight[known]
    return area_under_curve(panel.y[known], fitted[known], weight)


def share_of_variance(model: FittedModel, sigma: float) -> float:
    noise = np.pi**2 / 3 if model.link.name == "logit" else 1.0
    return sigma**2 / (sigma**2 + noise)


def share_interval(model: FittedModel, level: float) -> tuple[float, float] | None:
    """From that of log sigma. On the boundary sigma has no standard error."""
    if not model.sigma or model.sigma_se is None:
        return None
    margin = min(special.ndtri(0.5 + level / 2) * model.sigma_se / model.sigma, 50)
    low, high = (
        share_of_variance(model, float(model.sigma * np.exp(m))) for m in (-margin, margin)
    )
    return low, high
