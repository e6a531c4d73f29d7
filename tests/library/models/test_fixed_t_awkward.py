"""The fixed-T estimator on extreme regressors, missing waves, rare events and tiny panels."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import special

import groupfe
from support import DYNAMIC, STATIC, fit, persistent

MODELS = [(STATIC, "logit"), (STATIC, "probit"), (DYNAMIC, "logit"), (DYNAMIC, "probit")]


def drawn(x, seed=0, level=0.0, lag=1.0, by_period=0.0):
    """A logit with a slope of 0.7, and the true effect of x."""
    rng, y = np.random.default_rng([seed, 1]), np.zeros(x.shape)
    index = level + rng.normal(size=(len(x), 1)) + 0.7 * x + by_period
    for period in range(x.shape[1]):
        index[:, period] += lag * y[:, period - 1]
        y[:, period] = rng.random(len(x)) < special.expit(index[:, period])
    unit, year = np.indices(x.shape)
    data = pd.DataFrame(
        {"unit": unit.ravel(), "year": year.ravel(), "x": x.ravel(), "y": y.ravel()}
    )
    return data, 0.7 * np.mean(special.expit(index) * special.expit(-index))


def assert_near(row, truth):
    assert abs(row.estimate - truth) < 3 * row.se + row.max_bias


@pytest.mark.parametrize(("formula", "link"), MODELS)
def test_one_extreme_value_changes_next_to_nothing(formula, link):
    data = persistent(300, 6)
    row = data.index[(data.y == 1) & (data.year == 2003)][0]
    fits = [
        fit(formula, data.assign(x=data.x.mask(data.index == row, value)), "fixed_t", link=link)
        for value in (8, 300, 1e6)
    ]
    for usual, *extreme in ([one.coef() for one in fits], [one.ape() for one in fits]):
        for table in extreme:
            np.testing.assert_allclose(table.estimate, usual.estimate, atol=0.2 * usual.se.min())
            np.testing.assert_allclose(table.se, usual.se, rtol=0.03)


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ lag(y) + x"])
def test_with_a_lognormal_regressor_the_standard_errors_are_the_true_spread(formula):
    rows = []
    for seed in range(25):
        x = np.exp(2 * np.random.default_rng(seed).normal(size=(200, 5)))
        data = drawn(x, seed, level=-1.5, lag="lag" in formula)[0]
        rows.append(fit(formula, data, "fixed_t").coef().loc["x"])
    z = (pd.DataFrame(rows).estimate - 0.7) / pd.DataFrame(rows).se
    assert abs(z.mean()) < 0.6 and 0.6 < z.std() < 1.4


@pytest.mark.parametrize("missing", [[5], [3], [4, 9]])
def test_period_effects_allow_for_a_missing_wave(missing):
    x, by_period = np.random.default_rng(0).normal(size=(600, 12)), np.sin(np.arange(12))
    data = drawn(x, by_period=by_period)[0].query("year not in @missing")
    absorbed = fit("y ~ lag(y) + x", data, "fixed_t", time_effects=True)
    dummies = fit("y ~ lag(y) + x + C(year)", data, "fixed_t")
    for result in (absorbed, dummies):
        assert_near(result.coef().loc["lag(y)"], 1)
        assert_near(result.coef().loc["x"], 0.7)
        assert result.transitions().se.notna().all()
        # The predictions still link the periods on both sides of the gap.
        gaps = (result.fitted - data.y).groupby(data.year).mean().dropna()
        assert gaps.abs().max() < 0.04


def test_a_term_that_changes_only_across_a_gap_is_left_out():
    data = persistent(300, 11).query("year != 2006").assign(post=lambda d: 1 * (d.year > 2006))
    result = fit(DYNAMIC + " + post", data, "fixed_t")
    assert list(result.omitted) == ["post"] and "unbroken run" in result.omitted["post"]
    without = fit(DYNAMIC, data, "fixed_t").coef()
    np.testing.assert_allclose(result.coef().estimate, without.estimate, atol=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_years_without_an_event_do_not_stop_a_dynamic_fit(seed):
    data = drawn(np.random.default_rng(seed).normal(size=(40, 25)), seed, level=-4.2)[0]
    result = fit("y ~ lag(y) + x", data, "fixed_t", time_effects=True)
    empty = (data[data.year > 0].groupby("year").y.sum() == 0).sum()
    assert result.sample.separated_periods >= empty > 0
    assert_near(result.coef().loc["x"], 0.7)


@pytest.mark.parametrize(("formula", "link"), MODELS)
def test_nearly_collinear_terms_leave_the_others_alone(formula, link):
    data = persistent(300, 7).assign(z=lambda d: d.x.round(4))
    both, one = (fit(formula + more, data, "fixed_t", link=link) for more in (" + z", ""))
    assert both.coef().estimate["d"] == pytest.approx(one.coef().estimate["d"], abs=0.02)
    assert both.combine("x + z").estimate.item() == pytest.approx(
        one.coef().estimate["x"], abs=0.02
    )


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ lag(y) + x"])
def test_many_period_effects_need_little_memory_and_leave_no_bias(formula):
    """Uncorrected, the slope would be too high by a fifteenth, or nearly two standard errors."""
    rng = np.random.default_rng(0)
    x, by_period = rng.normal(size=(15, 700)), 0.3 * rng.normal(size=700)
    data, effect = drawn(x, lag="lag" in formula, by_period=by_period)
    fit(formula, data[data.year < 10], "fixed_t", time_effects=True)  # compiles the kernels
    tracemalloc.start()
    result = fit(formula, data, "fixed_t", time_effects=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    plain = result.model.index_coef[-1]
    assert peak < 150e6 and 1.05 < plain / result.coef().estimate["x"] < 1.12
    assert_near(result.coef().loc["x"], 0.7)
    assert_near(result.ape().loc["x"], effect)


def test_units_with_thousands_of_rows_match_the_exact_recursion(monkeypatch):
    data = drawn(np.random.default_rng(0).normal(size=(6, 1200)), lag=0)[0]
    approximate = fit("y ~ x", data, "conditional")
    monkeypatch.setattr("groupfe.models.conditional.static.MOST_ONES", 1000)
    exact = fit("y ~ x", data, "conditional")
    assert approximate.loglik != exact.loglik == pytest.approx(approximate.loglik, abs=0.02)
    for table in (lambda one: one.coef("delta").estimate, lambda one: one.coef("delta").se):
        np.testing.assert_allclose(table(approximate), table(exact), rtol=1e-3)


def test_tiny_panels_get_possible_effects_or_a_refusal_that_names_the_term():
    refused = 0
    for seed in range(60):
        data = persistent(8 + seed % 4 * 5, 4 + seed % 3, seed)
        try:
            table = fit([STATIC, DYNAMIC][seed % 2], data, "fixed_t").ape()
        except groupfe.SeparationError as error:
            refused += 1
            assert error.terms
            continue
        assert (table.drop("x").estimate.abs() <= 1).all()
    assert refused <= 3


def test_a_few_changes_that_are_predicted_perfectly_get_a_finite_estimate():
    data = persistent(200, 5, lag=0)
    share = data.groupby("unit").y.transform("mean")
    movers = data.unit[share.between(0.1, 0.9)].unique()[:4]
    data["rare"] = 1 * (
        (data.unit.isin(movers) & (data.y == 1))
        | ((share == 0) & (data.year == 2003) & (data.unit < 50))
    )
    result = fit(STATIC + " + rare", data, "fixed_t")
    row, [note] = result.coef().loc["rare"], (n for n in result.notes if n.code == "few_changes")
    assert note.terms == ("rare",) and 0 < row.estimate < 6 and row.se > 1
    assert_near(result.coef().loc["x"], 0.7)


def test_a_lag_that_rules_out_the_event_stays_in_the_windows():
    """Were the rows after each event dropped, the runs would end with it, and mimic a trend."""
    data = drawn(np.random.default_rng(0).normal(size=(800, 9)), level=-1, lag=-50)[0]
    result = fit("y ~ lag(y) + x + year", data, "fixed_t", separation="drop")
    assert list(result.omitted) == ["lag(y)"]
    assert_near(result.coef().loc["year"], 0)
    assert_near(result.coef().loc["x"], 0.7)


def test_answers_agree_and_stay_possible_where_a_probability_is_cut_off():
    cut_off = 0
    for seed in range(12):
        found = fit("y ~ lag(y) + x", persistent(80, 10, seed, 1.0, 4.5), "fixed_t")
        levels = found.probabilities(at={"lag(y)": [0, 1]})
        gap = found.probabilities(at={"lag(y)": [0, 1]}, differences=True).iloc[0]
        effect = found.ape().loc["lag(y)"]
        assert gap.estimate == pytest.approx(effect.estimate, abs=1e-6)
        assert min(gap.lower, effect.lower) >= -1 and max(gap.upper, effect.upper) <= 1
        assert levels[["estimate", "lower", "upper"]].stack().between(0, 1).sum() == 6
        cut_off += levels.estimate.isin([0, 1]).any()
    assert cut_off
