"""One model, written in many ways, has one answer."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import special

import groupfe
from support import KEYS

pytestmark = pytest.mark.slow
ESTIMATORS = ["pooled", "re", "cre", "fe", "bc", "jackknife", "conditional", "firth", "gfe"]
ESTIMATORS += ["gfe:groups=auto", "cre:initial=modelled"]
TERMS = "x + I(x**2) + d + x:d + np.log(pay) + job + C(year)"
YEARS = range(2001, 2008)


@cache
def panel(seed):
    """Unbalanced at both ends, with a regressor of each kind."""
    rng, n = np.random.default_rng(seed), 150
    trait, shape = rng.normal(size=(n, 1)), (n, len(YEARS))
    x, pay = rng.normal(size=shape) + 0.5 * trait, np.exp(rng.normal(size=shape) / 2)
    d, job = rng.integers(2, size=shape), rng.integers(3, size=shape)
    index = trait + 0.7 * x - 0.2 * x**2 + 0.4 * d + 0.3 * x * d + np.log(pay) + 0.3 * job - 0.6
    y = np.zeros(shape, int)
    for t in range(shape[1]):
        y[:, t] = rng.random(n) < special.expit(index[:, t] + 0.6 * y[:, t - 1])
    unit, period = np.indices(shape)
    columns = {"unit": unit, "year": period + YEARS[0], "y": y, "x": x, "d": d, "pay": pay}
    columns["job"] = np.array(["farm", "office", "shop"])[job]
    kept = (period >= (unit % 5 == 0)) & (period < shape[1] - (unit % 7 == 0))
    return pd.DataFrame({name: values[kept] for name, values in columns.items()})


class Writing(NamedTuple):
    terms: str = TERMS
    change: object = lambda data: data
    origin: float = 0.0  # the x of the fit is origin + unit * x
    unit: float = 1.0
    tolerance: float = 1e-4


def year_dummies(data):
    return data.assign(**{f"in{year}": data.year == year for year in YEARS})


WRITINGS = {
    "as columns": Writing(
        "x + xx + d + xd + lpay + job + C(year)",
        lambda data: data.assign(xx=data.x**2, xd=data.x * data.d, lpay=np.log(data.pay)),
    ),
    "rescaled": Writing(change=lambda data: data.assign(x=data.x * 1e4), unit=1e4),
    "centred": Writing(change=lambda data: data.assign(x=data.x + 40), origin=40),
    "float32": Writing(
        change=lambda data: data.astype({"x": "float32", "pay": "float32", "year": "float32"})
    ),
    "another base": Writing(TERMS.replace("job", "C(job, contr.treatment(base='shop'))")),
    "reordered": Writing("C(year) + job + np.log(pay) + d:x + d + I(x**2) + x"),
    "years by hand": Writing(
        TERMS.replace("C(year)", " + ".join(f"in{year}" for year in YEARS[1:])), year_dummies
    ),
    "true or false": Writing(change=lambda data: data.assign(d=data.d.astype(bool))),
}
# The paper's scaling takes each term's means on their own, so other terms give other groups.
REGROUPED = {"centred", "another base"}


def fit_of(formula, data, estimator, **options):
    if estimator == "firth" and "lag(y)" in formula:
        pytest.skip("Firth's estimator is for static models")
    return groupfe.fit(formula, data, **KEYS, estimator=estimator, **options)


def answers(fit, origin=0.0, unit=1.0):
    found = {"loglik": fit.loglik or 0.0}
    if lags := [term for term in fit.coef().index if term == "lag(y)"]:
        found["lag"] = fit.coef().loc[lags, ["estimate", "se"]].to_numpy()
    if fit.model.has_effects:
        effects = fit.ape(by="variable")[["estimate", "se"]]
        found["effect of x"] = unit * effects.loc["x"].to_numpy()
        found["effect of d"] = effects[effects.index.str.match(r"d\b")].to_numpy()
        curve = fit.probabilities(at={"x": [origin - unit, origin + unit], "job": "office"})
        found["curve"] = curve[["estimate", "se"]].to_numpy()
    return found


@cache
def reference(lag, estimator):
    return answers(fit_of(f"y ~ {lag}{TERMS}", panel(0), estimator))


@pytest.mark.parametrize("lag", ["", "lag(y) + "])
@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("name", WRITINGS)
def test_every_answer_is_the_same(name, estimator, lag):
    writing = WRITINGS[name]
    if estimator == "gfe" and name in REGROUPED:
        pytest.skip("other terms give other groups")
    fit = fit_of(f"y ~ {lag}{writing.terms}", writing.change(panel(0)), estimator)
    found = answers(fit, writing.origin, writing.unit)
    for key, expected in reference(lag, estimator).items():
        np.testing.assert_allclose(found[key], expected, writing.tolerance, 1e-6, err_msg=key)


@pytest.mark.parametrize("estimator", ["pooled", "re", "cre", "fe", "bc", "conditional"])
@pytest.mark.parametrize("lag", ["", "lag(y) + "])
def test_units_repeated_or_counted(estimator, lag):
    data = panel(1).assign(count=lambda d: 1 + d.unit % 2)
    twice = data[data["count"] == 2].assign(unit=lambda d: d.unit + 1000)
    formula = f"y ~ {lag}x + d + job"
    repeated = fit_of(formula, pd.concat([data, twice], ignore_index=True), estimator)
    counted = fit_of(formula, data, estimator, frequency="count")
    np.testing.assert_allclose(counted.coef().estimate, repeated.coef().estimate, 1e-4)
    for measure in ("loglik", "auc", "pseudo_r2"):
        assert (getattr(counted, measure) or 0) == pytest.approx(getattr(repeated, measure) or 0)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("estimator", ["pooled", "re", "cre", "fe", "cre:initial=modelled"])
@pytest.mark.usefixtures("without_notes")
def test_a_nested_model_never_fits_better(estimator, seed):
    terms = ["lag(y)", "x", *np.random.default_rng(seed).permutation(TERMS.split(" + ")[1:])]
    formulas = ["y ~ " + " + ".join(terms[:count]) for count in range(2, len(terms) + 1)]
    heights = [fit_of(formula, panel(seed), estimator).loglik for formula in formulas]
    assert np.diff(heights).min() > -1e-6


@pytest.mark.parametrize("seed", range(2))
def test_nor_does_a_nested_estimator(seed):
    formula = "y ~ lag(y) + x + C(year)"
    for chain in (["pooled", "re", "cre"], ["pooled", "gfe", "fe"]):
        assert np.diff([fit_of(formula, panel(seed), e).loglik for e in chain]).min() > -1e-6


@pytest.mark.parametrize("estimator", ["pooled", "fe", "gfe", "gfe:groups=auto", "firth", "re"])
@pytest.mark.parametrize("at", [{"x": 1.5}, {"job": "shop", "d": 1}, {"pay": 2.0, "year": 2003}])
def test_answers_at_values_are_predictions_on_changed_data(estimator, at):
    data = panel(2).assign(wave=lambda d: d.year)
    at = {"wave" if name == "year" else name: value for name, value in at.items()}
    fit = fit_of(f"y ~ {TERMS.replace('year', 'wave')}", data, estimator)

    def mean(**values):
        changed = data.assign(**at | values)
        new = changed.assign(unit=changed.unit + 1000 * (estimator == "re"))  # with no history
        return fit.predict(new).mean()

    assert fit.probabilities(at=at).estimate.item() == pytest.approx(mean(), abs=1e-6)
    effect = fit.ape(by="variable", at=at).estimate
    assert effect[effect.index.get_level_values("term") == "d"].item() == pytest.approx(
        mean(d=1) - mean(d=0), abs=1e-6
    )
