"""Data and helpers that many tests share."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import groupfe

ROOT = Path(__file__).resolve().parents[1]
FIXTURES = ROOT / "tests/fixtures"
MIRROR = ROOT.parent / "shared/data"
KEYS = {"unit": "unit", "time": "year"}
STATIC, DYNAMIC = "y ~ x + d", "y ~ lag(y) + x + d"

needs_data = pytest.mark.skipif(
    not (MIRROR / "psid.rda").exists(), reason="the source data are not in ../shared/data"
)


def fit(formula, data, estimator="fe", **options):
    return groupfe.fit(formula, data, **{**KEYS, **options}, estimator=estimator, progress=False)


def simulated(n_units=80, periods=8, seed=0):
    """A balanced panel whose regressors follow the unit effect."""
    rng = np.random.default_rng(seed)
    n = n_units * periods
    trait = np.repeat(rng.normal(size=n_units), periods)
    data = pd.DataFrame(
        {
            "unit": np.repeat(np.arange(n_units), periods),
            "year": np.tile(2001 + np.arange(periods), n_units),
            "x": trait + rng.normal(size=n),
            "d": (rng.normal(size=n) + trait > 0).astype(int),
            "age": 40 + 5 * trait + rng.uniform(-9, 9, n),
            "sector": rng.choice(["farm", "office", "shop"], n),
        }
    )
    index = trait + 0.8 * data.x - 0.5 * data.d - 0.01 * (data.age - 38) ** 2
    return data.assign(y=(index + rng.logistic(size=n) > 0).astype(int))


def assert_same_fit(first, second, tolerance=1e-8):
    for method in ("coef", "ape"):
        tables = (getattr(result, method)().to_numpy() for result in (first, second))
        np.testing.assert_allclose(*tables, rtol=tolerance, atol=tolerance)
