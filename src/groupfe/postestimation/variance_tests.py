"""Tests of a random unit effect: that there is none, and that it ignores the regressors."""

import numpy as np
import pandas as pd
from scipy import special

from groupfe.data.sample import select_sample
from groupfe.errors import InputError
from groupfe.estimators.base import Estimate
from groupfe.models.fixed.solver import solve
from groupfe.models.score_tests import variance_z
from groupfe.postestimation.inference import Inference


def sigma_test(estimate: Estimate) -> pd.Series:
    """Sigma cannot fall below zero, so the ratio is half 0 and half chi-squared."""
    if estimate.mixed is None or estimate.serial:
        raise InputError("the test of sigma = 0 is for re, and for cre with its default options")
    sample, panel = estimate.mixed.sample, estimate.mixed.sample.panel
    without = solve(select_sample(panel, sample.cells, limits=sample.limits), estimate.mixed.link)
    if panel.has_sampling_weights:  # there is no likelihood; the score's square has the same limit
        statistic = max(variance_z(without) or 0, 0) ** 2
    else:
        statistic = max(2 * panel.copies * (estimate.mixed.loglik - (without.loglik or 0)), 0)
    statistic *= estimate.mixed.sigma > 0
    p = special.chdtrc(1, statistic) / 2 if statistic else 1.0
    return pd.Series({"statistic": float(statistic), "p": float(p)}, name="Test of sigma = 0")


def mundlak_test(inference: Inference, se: str | None) -> pd.Series:
    """Of a CRE fit: that the coefficients of all its unit means are zero."""
    panel, coefficients = inference.estimate.solution.sample.panel, inference.coefficients
    first = len(panel.terms) - panel.n_auxiliary
    means = [
        j
        for j in range(first, len(panel.terms))
        if panel.terms[j].startswith("mean(") and np.isfinite(coefficients.values[j])
    ]
    if not means:
        raise InputError("the Mundlak test needs a regressor that varies within and between units")
    chosen = coefficients.combined([""] * len(means), np.eye(len(coefficients.values))[means])
    return inference.wald(chosen, se).rename("Mundlak test")
