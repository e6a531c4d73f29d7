"""The default estimator's choices, in a fit, a comparison and a forecast."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import groupfe
from support import DYNAMIC, KEYS, STATIC, assert_same_fit, fit, noted, persistent

DATA = persistent(120, 8).assign(
    fixed=lambda d: d.unit % 2,
    state=lambda d: (d.unit + (d.year > 2005) * (d.unit % 3 == 0)) % 30,
    w=lambda d: 1 + (d.unit + d.year) % 3,
)
QUIET = {**KEYS, "progress": False}


def failures(n_units=1500, periods=10, seed=0):
    """Every period of firms that fail for good. `trend` has no effect."""
    rng = np.random.default_rng(seed)
    unit, year = (own.ravel() for own in np.indices((n_units, periods)))
    data = pd.DataFrame({"unit": unit, "year": year, "trend": year + rng.normal(size=len(year))})
    data["x"] = rng.normal(size=n_units)[unit] + rng.normal(size=len(unit))
    shocks = pd.Series(rng.random(len(unit)) < special.expit(-2.5 + 0.5 * data.x))
    data["y"] = 1 * shocks.groupby(unit).cummax()
    return data.assign(at_risk=data.groupby("unit").y.cumsum() <= 1)


@pytest.mark.parametrize(
    ("formula", "options", "expected"),
    [
        (STATIC, {}, "fixed_t"),
        (STATIC, {"time": None}, "fixed_t"),
        (DYNAMIC + " + lag(y, 2) + fixed", {"link": "probit"}, "fixed_t"),
        (DYNAMIC, {"weights": "w", "cluster": "state", "time_effects": True}, "fixed_t"),
        (
            DYNAMIC + " + lag(y, 3)",
            {"weights": "w", "cluster": "state", "time_effects": True},
            "cre",
        ),
        (DYNAMIC, {"subset": "year < 2004"}, "cre"),
        (DYNAMIC, {"subset": "year < 2004 or unit < 5"}, "cre"),
        ("y ~ fixed", {}, "cre"),
        ("y ~ fixed + year", {"time_effects": True}, "cre"),
        (STATIC, {"cluster": "year"}, "bc:bias_over=all"),
        (
            DYNAMIC,
            {"cluster": "unit+year", "weights": "w", "time_effects": True},
            "bc:bias_over=all",
        ),
        (STATIC, {"frequency": "w"}, "bc:bias_over=all"),
        ("y ~ fixed", {"cluster": "year"}, "pooled"),
        ("fixed ~ x", {}, "pooled"),
    ],
)
def test_it_takes_what_gfe_takes_and_says_what_it_picked(formula, options, expected):
    found = groupfe.fit(formula, DATA, **(QUIET | options))
    assert_same_fit(found, named := fit(formula, DATA, expected, **options))
    assert found.estimator == named.estimator and named.chosen_because is None
    line = f"The estimator is {named.estimator.name}, because {found.chosen_because}."
    assert found.summary().splitlines()[1] == line


@pytest.mark.parametrize("event", [0, 1])
@pytest.mark.parametrize("stays", [False, True])
def test_an_absorbing_event_gets_the_hazard_of_the_rows_at_risk(stays, event):
    data = failures().assign(y=lambda d: 1 * (d.y == event))
    found = groupfe.fit("y ~ x + trend", data if stays else data[data.at_risk], **QUIET)
    assert_same_fit(found, fit("y ~ x + trend", data[data.at_risk], "pooled"))
    assert found.sample.not_at_risk == stays * (~data.at_risk).sum() and not found.notes
    assert abs(found.ape().z["trend"]) < 2.5
    account = found.sample
    assert account.supplied == account.not_at_risk + account.used


@pytest.mark.parametrize("sample", ["year >= 4", "year >= 4 and was_alive"])
def test_first_rows_that_are_not_like_the_others_are_not_at_risk(sample):
    """Those that failed long before, or a sample that was chosen to start without failures."""
    data = failures(4000)
    data["was_alive"] = data.unit.map(data[data.year == 4].set_index("unit").y == 0)
    data = data.query(sample)
    expected = fit("y ~ x + trend", data[data.at_risk & (data.year > 4)], "pooled")
    assert_same_fit(groupfe.fit("y ~ x + trend", data, **QUIET), expected)


@pytest.mark.parametrize("old", [1, 4, 8])
def test_a_few_units_that_had_the_event_before_the_data_are_no_new_events(old):
    """As with 50 states, too few for a test to tell their first year from the others."""
    data = failures(50, 20)
    data = data.assign(y=data.y.mask(data.unit < old, 1))
    is_new = data.groupby("unit").y.shift() == 0
    found = groupfe.fit("y ~ x + trend", data, **QUIET)
    assert_same_fit(found, fit("y ~ x + trend", data[is_new], "pooled"))
    assert found.sample.not_at_risk == (~is_new).sum()


def test_without_a_time_column_an_absorbing_event_is_a_question_for_the_user():
    with pytest.raises(groupfe.InputError, match="give time="):
        groupfe.fit("y ~ x + trend", failures(200), unit="unit")
    sets = failures(200, 4).assign(y=lambda d: 1 * (d.year == 3)).query("year > 0 or unit < 100")
    assert groupfe.fit("y ~ x", sets, unit="unit").estimator.name == "fixed_t"


def test_it_finds_no_effect_in_an_event_study_that_has_none():
    rng, data = np.random.default_rng(0), persistent(2000, 8)
    start = rng.integers(2, 7, 2000)
    data["since"] = (data.year - 2001 - start[data.unit]).clip(-3, 3)
    effect = (rng.normal(size=2000) + 0.4 * (4 - start))[data.unit]
    data["y"] = 1 * (effect + rng.logistic(size=len(data)) > 0)
    found = groupfe.fit("y ~ C(since, Treatment(-1))", data, **QUIET, time_effects=True)
    assert found.ape().z.abs().max() < 3


@pytest.mark.parametrize(
    ("formula", "data", "options", "labels"),
    [
        (STATIC, DATA, {}, ["Fixed-T", "CRE", "Linear"]),
        (STATIC, DATA, {"show": "coef"}, ["Fixed-T", "CRE"]),
        (DYNAMIC, DATA, {"time_effects": True}, ["Fixed-T", "CRE"]),
        (DYNAMIC, DATA, {"estimators": ["auto", "fe", "fixed_t"]}, ["Fixed-T", "FE"]),
        ([STATIC, DYNAMIC], DATA, {}, ["(1)", "(2)"]),
        ("y ~ x", failures(300).query("at_risk"), {}, ["Pooled", "Linear effects=none"]),
        ("y ~ x", failures(300), {"estimators": ["auto", "pooled"]}, ["Pooled (auto)", "Pooled"]),
    ],
    ids=range(7),
)
def test_a_comparison_starts_with_it(formula, data, options, labels):
    found = groupfe.compare(formula, data, **QUIET, **options)
    assert list(found.fits) == labels and not found.failures
    assert found.fits[labels[0]].chosen_because


def test_a_forecast_starts_with_it_and_has_the_benchmarks():
    found = groupfe.forecast(DYNAMIC, DATA, **QUIET, periods=[2007, 2008])
    assert list(found.names.values()) == ["fixed_t", "pooled", "mean", "last"]
    assert found.label_of("auto") == "Fixed-T"


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("stays", [False, True])
def test_the_first_forecast_is_unbiased_when_firms_fail(stays, horizon):
    data = failures(4000).assign(x=lambda d: d.groupby("unit").x.transform("mean"))
    data = data if stays else data[data.at_risk]
    found = groupfe.forecast("y ~ x", data, **QUIET, periods=[6, 7], horizon=horizon)
    first = found.predictions.query("estimator == @found.auto").dropna(subset="outcome")
    assert next(iter(found.names)) == found.auto and len(found.names) == 3 + stays
    assert abs(np.average(first.probability - first.outcome, weights=first.weight)) < 0.02


def test_a_long_dynamic_panel_keeps_what_slow_regressors_say():
    data = persistent(40, 126).assign(era=lambda d: 1 * (d.year > 2040 + d.unit))
    formula = "y ~ lag(y) + x + era"
    found, by_windows = fit(formula, data, "auto"), fit(formula, data, "fixed_t")
    assert found.estimator == groupfe.BiasCorrected(bandwidth=5)
    assert found.coef().se["era"] < by_windows.coef().se["era"] / 3
    assert (abs(found.coef().estimate - [0.8, 0.7, 0]) < 2.5 * found.coef().se).all()
    assert fit("y ~ x + era", data, "auto").estimator.name == "fixed_t"
    assert fit(formula, data[data.year < 2090], "auto").estimator.name == "fixed_t"
    never = data.assign(y=data.y * (data.unit > 0))
    ahead = groupfe.forecast(formula, never, periods=[2126], estimators="auto", **QUIET)
    assert (ahead.predictions.probability > 0).all()


@pytest.mark.parametrize("event", [1, 0])
def test_a_table_and_a_summary_say_what_a_hazard_model_is_of(event):
    data = failures(300).assign(y=lambda d: 1 * (d.y == event))
    found = groupfe.compare("y ~ x", data, estimators=["auto", "linear"], **QUIET)
    assert "In Pooled, the model is one of the hazard" in " ".join(str(found).split())
    assert found.table.event.fillna(-1).tolist() == [event, -1]
    assert ("on survival" in found.fits["Pooled"].summary()) == (event == 0)
    dynamic = fit("y ~ lag(y) + x", data, "auto")
    assert noted(dynamic, "omitted_terms", "lag(y)", naming="at risk")
    with pytest.raises(groupfe.InputError, match="hazard"):
        dynamic.transitions()
