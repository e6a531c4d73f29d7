"""Predictions by the fixed-T estimator, against the true probabilities and by quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import groupfe
from support import KEYS, fit

MODEL = "y ~ lag(y) + x"


def population(shape, n_units=2000, periods=7, seed=11):
    rng = np.random.default_rng(seed)
    trait, other = rng.normal(size=(2, n_units, 1))
    effect = {
        "normal": 1.2 * trait,
        "stayers": np.where(np.abs(other) > 0.8, 9 * np.sign(other), 0.5 * trait),
        "two types": 2.5 * np.sign(other) + 0.3 * trait,
    }[shape]
    x = rng.normal(size=(n_units, periods)) + 0.4 * trait
    index, y = effect - 0.5 + 0.8 * x, np.zeros(x.shape)
    for period in range(periods):
        index[:, period] += y[:, period - 1]
        y[:, period] = rng.random(n_units) < special.expit(index[:, period])
    unit, year = np.indices(x.shape)
    columns = {"unit": unit, "year": year, "x": x, "y": y, "p": special.expit(index)}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


@pytest.mark.parametrize(
    ("shape", "most"), [("normal", 1.05), ("stayers", 2 / 3), ("two types", 2 / 3)]
)
def test_its_squared_error_against_that_of_cre(shape, most):
    data = population(shape)
    past, new = data[data.year < 6], data[data.year == 6]
    own, cre = (fit(MODEL, past, name).predict(new) for name in ("fixed_t", "cre"))
    assert ((own - new.p) ** 2).mean() < most * ((cre - new.p) ** 2).mean()
    never = past.groupby("unit").y.max().to_numpy() == 0
    assert own[never].min() > 0 and own[never].mean() == pytest.approx(
        new.p[never].mean(), abs=0.015
    )


def test_new_units_get_the_mean_over_the_distribution():
    data = population("two types", 3000)
    result, new = fit(MODEL, data[data.unit < 2000], "fixed_t"), data[data.unit >= 2000]
    found = result.predict(new).dropna()
    assert len(found) == 6000
    initial = new.groupby("unit").y.transform("first")[found.index]
    np.testing.assert_allclose(
        found.groupby(initial).mean(), new.p.groupby(initial).mean(), atol=0.04
    )


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_a_prediction_is_the_posterior_mean(link):
    data = population("stayers", 150, 25).sample(frac=0.8, random_state=0)
    result = fit("y ~ x", data, "fixed_t", link=link)
    predictor, panel = result.model.predictor, result.design.panel
    nodes, prior = predictor.distribution.nodes, predictor.distribution.prior[0]
    chances = result.link.cdf(predictor.index_at(panel.x)[:, None] + nodes)
    each = pd.DataFrame(np.where(panel.y[:, None], chances, 1 - chances))
    posterior = each.groupby(panel.unit).prod().to_numpy() * prior
    expected = (chances * (posterior / posterior.sum(axis=1, keepdims=True))[panel.unit]).sum(
        axis=1
    )
    np.testing.assert_allclose(result.fitted.iloc[result.design.rows], expected, atol=1e-7)


def test_check_passes_it_on_stayers_and_fails_cre():
    data, found = population("stayers"), {}
    for name in ("fixed_t", "cre"):
        table = groupfe.check(
            fit(MODEL, data, name), draws=30, estimators=["pooled"], progress=False
        )
        found[name] = table.reproduced.all()
    assert found == {"fixed_t": True, "cre": False}


def test_a_user_who_never_predicts_does_not_fit_the_distribution():
    found = groupfe.compare(MODEL, population("normal", 200), **KEYS, progress=False)
    result = found.fits["Fixed-T"]
    assert result.summary() and result.to_dict() and found.to_text()
    assert "predictor" not in vars(result.model)
    assert f"{result.auc:.3f}" in found.to_text(statistics=["auc"])
