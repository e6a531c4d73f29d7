"""Plain random effects, the dynamic conditional logit, offsets and frequencies."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import groupfe
from groupfe.data.initial_conditions import Timeline
from groupfe.models.conditional.dynamic import _first_step
from support import DYNAMIC, STATIC, assert_same_fit, fit, noted, other_reference, persistent

DATA = persistent(150, 8).assign(n=lambda d: 1 + d.unit % 3, family=lambda d: d.unit)
EVERY = ["pooled", "fe", "bc", "jackknife", "gfe", "cre", "re", "conditional", "cre:errors=ar1"]


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_lme4_s_random_effects(panel, link):
    result, expected = fit(STATIC, panel, "re", link=link), other_reference("re", link)
    found = result.coef().loc[["constant", "x", "d"]].iloc[:, :2]
    np.testing.assert_allclose(found, expected[["coef", "coef_se"]][:3], atol=1e-3)
    sigma, loglik = expected.loc["sigma", ["coef", "loglik"]]
    assert (result.sigma, result.loglik) == pytest.approx((sigma, loglik), abs=1e-3)
    assert result.icc == pytest.approx(
        sigma**2 / (sigma**2 + (1 if link == "probit" else 3.29)), abs=1e-3
    )
    ratio = 2 * (loglik - fit(STATIC, panel, "pooled", link=link).loglik)
    assert result.sigma_test().p == pytest.approx(stats.chi2.sf(ratio, 1) / 2, rel=0.01)
    assert "chibar2(01)" in result.summary() and result.to_dict()["icc"] == result.icc


def test_the_mundlak_test_is_that_of_the_means_added_by_hand(panel):
    by_hand = fit(f"{STATIC} + unit_mean(x) + unit_mean(d)", panel, "re")
    expected = by_hand.test("unit_mean(x)", "unit_mean(d)").statistic
    for estimator in ("re", "cre"):
        assert fit(STATIC, panel, estimator).mundlak_test().statistic == pytest.approx(
            expected, 1e-3
        )
    with pytest.raises(groupfe.InputError, match="for re and cre"):
        fit(STATIC, panel).mundlak_test()
    assert noted(fit(DYNAMIC, panel, "re"), "initial conditions")


@pytest.mark.slow
@pytest.mark.parametrize("weights", [None, "n"])
def test_the_test_of_sigma_keeps_its_size(weights):
    panels = (
        persistent(150, 6, seed, 0, 0).assign(n=lambda d: 1 + d.unit % 3) for seed in range(200)
    )
    p = np.array([fit(STATIC, data, "re", weights=weights).sigma_test().p for data in panels])
    assert 0.01 <= (p < 0.05).mean() <= 0.09 and 0.4 < (p == 1).mean() < 0.7


def test_cquad_s_dynamic_conditional_logit(panel):
    result, expected = fit(DYNAMIC, panel, "conditional"), other_reference("conditional_dynamic")
    found = result.coef().loc[expected.index]
    np.testing.assert_allclose(found.estimate, expected.coef, atol=1e-5)
    np.testing.assert_allclose(found.se, expected.coef_se, rtol=0.02)
    assert result.loglik == pytest.approx(expected.loglik.iloc[0], abs=1e-4)


def test_its_recursion_is_the_sum_over_histories_across_gaps():
    data = DATA[(DATA.unit < 60) & (DATA.index % 11 != 4)]
    result = fit(DYNAMIC, data, "conditional")
    panel, coef, total = result.design.panel, result.coef().estimate.to_numpy(), 0
    q = _first_step(panel, Timeline.of(panel), result.link).q
    for rows in np.split(np.arange(panel.n_obs), panel.first_rows[1:]):
        y = np.array(
            [h for h in product((0, 1), repeat=len(rows)) if sum(h) == panel.y[rows].sum()]
        )
        follows = np.diff(panel.period[rows], prepend=-9) == 1
        lag = np.where(follows, np.roll(y, 1, axis=1), panel.x[rows, 0])
        odds = y @ panel.x[rows, 1:] @ coef[1:] + coef[0] * (lag * (y - q[rows])).sum(axis=1)
        total += odds[(y == panel.y[rows]).all(axis=1)][0] - special.logsumexp(odds)
    assert result.loglik == pytest.approx(total)


def test_its_errors_hold_the_first_step_s_noise():
    """A unit's pull is how the estimates move with its weight."""
    result = fit(DYNAMIC, DATA, "conditional")
    solution, unit = result.estimate.solution, int(result.estimate.solution.units[3])
    up, down = (
        fit(DYNAMIC, DATA.assign(w=1 + h * (DATA.unit == unit)), "conditional", weights="w")
        for h in (0.01, -0.01)
    )
    pull = solution.cluster_pulls()[0][unit] / solution.sample.scale
    np.testing.assert_allclose(pull, (up.coef().estimate - down.coef().estimate) / 0.02, atol=1e-6)


def test_it_takes_long_panels_and_a_lag_alone_and_names_separation():
    coef = fit(DYNAMIC, persistent(200, 50), "conditional").coef()
    assert (np.abs(coef.estimate - [0.8, 0.7, 0]) < 3 * coef.se).all()
    assert fit("y ~ lag(y)", DATA, "conditional").coef().z.iloc[0] > 2
    with pytest.raises(groupfe.SeparationError, match="for d"):
        fit(DYNAMIC, DATA.assign(d=DATA.d * DATA.y), "conditional")


def test_glm_s_offset_and_frequencies(panel):
    for model, result in (
        ("pooled_offset", fit("y ~ d + offset(0.5 * x)", panel, "pooled")),
        (
            "pooled_frequency",
            fit(STATIC, panel.assign(n=1 + panel.unit % 3), "pooled", frequency="n"),
        ),
    ):
        expected = other_reference(model)
        np.testing.assert_allclose(
            result.coef().iloc[:, :2], expected[["coef", "coef_se"]], atol=1e-5
        )
        assert result.loglik == pytest.approx(expected.loglik.iloc[0], abs=1e-3)


@pytest.mark.parametrize(
    ("estimator", "formula"), [*product(EVERY, [STATIC, DYNAMIC]), ("firth", STATIC)]
)
def test_an_offset_only_shifts_its_variable_s_coefficient(estimator, formula):
    plain, shifted = (fit(f, DATA, estimator) for f in (formula, f"{formula} + offset(0.5 * x)"))
    gap = plain.coef().estimate - shifted.coef().estimate
    np.testing.assert_allclose(gap, 0.5 * (gap.index == "x"), atol=2e-3)
    if estimator != "conditional":
        np.testing.assert_allclose(plain.predict(DATA[:16]), shifted.predict(DATA[:16]), atol=1e-3)
        effects = (
            result.ape(by="variable", at={"x": 1}).iloc[:, :2] for result in (plain, shifted)
        )
        np.testing.assert_allclose(*effects, atol=1e-3)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ x:offset(d)", "cannot be interacted"),
        ("y ~ I(2 * offset(d))", "a term of its own"),
        ("y ~ offset(x)", "no coefficient to estimate"),
        ("y ~ d + offset(x, d)", "one argument"),
        ("y ~ x + unit_mean(C(n))", "would average its codes"),
    ],
)
def test_bad_formulas(formula, message):
    with pytest.raises(groupfe.GroupfeError, match=message):
        fit(formula, DATA)


@pytest.mark.parametrize("estimator", ["pooled", "fe"])
@pytest.mark.parametrize("counts", [1 + DATA.index % 3, 2])
def test_a_frequency_repeats_a_row(estimator, counts):
    data = DATA.assign(n=counts)
    counted = fit(STATIC, data, estimator, frequency="n")
    repeated = fit(STATIC, data.loc[data.index.repeat(data.n)], estimator, time=None)
    assert_same_fit(counted, repeated, 1e-6)
    np.testing.assert_allclose(counted.ape("delta"), repeated.ape("delta"), rtol=1e-6)
    assert counted.loglik == pytest.approx(repeated.loglik)
    assert counted.sample.counted == repeated.n_obs


@pytest.mark.parametrize("estimator", ["bc", "cre", "re", "conditional"])
@pytest.mark.parametrize("formula", [STATIC, DYNAMIC])
def test_for_other_estimators_it_repeats_the_unit(estimator, formula):
    copies = pd.concat(
        DATA[DATA.n > k].assign(unit=lambda d, k=k: d.unit + 1000 * k) for k in range(3)
    )
    counted, repeated = (
        fit(formula, DATA, estimator, frequency="n"),
        fit(formula, copies, estimator),
    )
    np.testing.assert_allclose(counted.coef().iloc[:, :2], repeated.coef().iloc[:, :2], atol=2e-4)
    assert noted(counted, "copies of the whole unit")
