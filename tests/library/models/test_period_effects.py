"""Period effects, against alpaca and against dummies."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

import groupfe
from support import DYNAMIC, KEYS, STATIC, assert_same_fit, fit, noted, reference, simulated

DATA = simulated(100, 9)


def two_way(formula, data, estimator="fe", **options):
    return fit(formula, data, estimator, time_effects=True, **options)


def assert_as_with_dummies(data, estimator="fe", **options):
    result = two_way(STATIC, data, estimator, **options)
    dummies = fit(f"{STATIC} + C(year)", data, estimator, **options)
    for se in ("delta", "cluster"):
        for table in ("coef", "ape"):
            found, expected = (getattr(f, table)(se).loc[["x", "d"]] for f in (result, dummies))
            np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(result.fitted, dummies.fitted, atol=1e-7)
    np.testing.assert_allclose(result.predict(data[::3]), result.fitted[::3], atol=1e-12)
    assert result.loglik == pytest.approx(dummies.loglik) and result.n_dropped == dummies.n_dropped
    return result, dummies


def few_units(seed):
    rng = np.random.default_rng(seed)
    unit, year = np.indices((24, 24)).reshape(2, -1)
    effects = rng.normal(0, 0.3, (2, 24))
    x = rng.normal(size=len(unit))
    y = x + effects[0, unit] + effects[1, year] + rng.logistic(size=len(x)) > 0
    return pd.DataFrame({"unit": unit, "year": year, "x": x, "y": y})


@pytest.mark.parametrize("estimator", ["fe", "bc"])
@pytest.mark.parametrize("link", ["logit", "probit"])
@pytest.mark.parametrize("dynamic", [0, 1])
def test_alpaca(panel, estimator, link, dynamic):
    expected = reference(f"{estimator}_two_way", link, dynamic)
    as_in_r = {"bc": "bc:bias_over=used"}.get(estimator, estimator)
    result = two_way(DYNAMIC if dynamic else STATIC, panel, as_in_r, link=link)
    np.testing.assert_allclose(
        result.coef("delta").iloc[:, :2], expected[["coef", "coef_se"]], atol=1e-5
    )
    np.testing.assert_allclose(result.ape().estimate, expected.ape, atol=1e-5)


@given(
    seed=st.integers(0, 99),
    estimator=st.sampled_from(["pooled", "fe", "gfe:groups=9,on=x+d"]),
    link=st.sampled_from(["logit", "probit"]),
    weights=st.sampled_from([None, "age"]),
)
def test_unbalanced_panels_equal_their_dummies(seed, estimator, link, weights):
    data = simulated(seed=seed).sample(frac=0.8, random_state=seed)
    result, dummies = assert_as_with_dummies(data, estimator, link=link, weights=weights)
    np.testing.assert_allclose(
        result.period_effects.iloc[1:], dummies.coef().estimate[2:], atol=1e-6
    )


def test_a_disconnected_panel():
    data = DATA.assign(year=DATA.year + 20 * (DATA.unit % 2))
    result, _ = assert_as_with_dummies(data)
    used = data[data.unit.isin(result.intercepts.index[np.isfinite(result.intercepts)])]
    rows = used[used.unit % 2 == 0][:2].assign(year=[2025, 2050])
    assert [why[:14] for why in result.predict(rows, explain=True).reason] == [
        "no fitted rows",
        "the period is ",
    ]


def test_periods_and_units_without_variation_leave_in_turn():
    data = DATA.assign(y=DATA.y.mask(DATA.unit < 3, 1).mask(DATA.year == 2004, 0))
    result, _ = assert_as_with_dummies(data)
    assert (result.sample.periods, result.sample.separated_periods) == (9, 1)
    assert (
        noted(result, "separated_periods", naming="2004") and np.isinf(result.intercepts[:3]).all()
    )
    assert "Period effects: 9, of which 1 separated" in result.summary()


def test_terms_that_the_periods_absorb():
    data = DATA.assign(
        aged=DATA.unit % 7 + DATA.year, rate=np.sin(DATA.year), z=DATA.x + DATA.year**2 / 1e3
    )
    result = two_way("y ~ rate + x + aged + d", data)
    assert result.omitted == dict.fromkeys(["rate", "aged"], "the period effects absorb it")
    assert_same_fit(result, two_way(STATIC, data), 1e-6)
    assert list(two_way("y ~ z + x + d", data).coef().index) == ["d"]


def test_separation_through_the_periods_is_named():
    leak = np.cos(DATA.year) + DATA.y * (DATA.unit < 20) * (DATA.year == 2003)
    with pytest.raises(groupfe.SeparationError, match="leak, the period effects"):
        two_way("y ~ x + leak", DATA.assign(leak=leak))
    result = two_way("y ~ x + leak", DATA.assign(leak=leak), separation="drop")
    assert list(result.coef().index) == ["x"] and noted(result, "separated_rows")


@pytest.mark.slow
@pytest.mark.usefixtures("without_notes")
def test_the_corrections_remove_both_biases():
    names = ("fe", "bc", "jackknife:method=half-panel")
    draws = [
        [two_way("y ~ x", few_units(s), e).coef().estimate["x"] for e in names] for s in range(100)
    ]
    fe, bc, jackknife = np.mean(draws, axis=0)
    assert fe > 1.08 and abs(bc - 1) < 0.04 and abs(jackknife - 1) < 0.06


def test_the_jackknife_s_halves_of_units_do_not_follow_their_names():
    renamed = DATA.assign(unit=(DATA.unit * 37 % 101).astype(str))
    assert_same_fit(*(two_way(DYNAMIC, data, "jackknife") for data in (DATA, renamed)), 1e-6)


def test_a_correction_with_period_dummies_is_noted_where_it_matters():
    assert noted(fit("y ~ x + C(year)", few_units(0), "bc"), "period_dummies")
    assert fit("y ~ x + C(year)", simulated(600, 5), "bc").notes == []


def test_what_cannot_have_period_effects_says_so():
    for estimator in ("firth", "re", "conditional"):
        with pytest.raises(groupfe.InputError, match=r"write C\(year\)"):
            two_way(STATIC, DATA, estimator)
    with pytest.raises(groupfe.InputError, match="needs a time column"):
        two_way(STATIC, DATA, time=None)
    with pytest.raises(groupfe.InputError, match="new period has no"):
        groupfe.forecast(STATIC, DATA, **KEYS, periods=[2008], time_effects=True)


def test_a_check_draws_with_the_period_effects():
    data = DATA.assign(y=DATA.y * (DATA.year != 2003))
    table = groupfe.check(two_way(DYNAMIC, data, "pooled"), draws=20, estimators=["pooled"])
    assert abs(table.set_index("statistic").z["outcome rate"]) < 1


@pytest.mark.parametrize("estimator", ["fe", "gfe:groups=6,on=a"])
def test_a_staggered_panel_with_many_terms(estimator):
    """Few of the cells' periods are filled, and the terms are more than one loop takes."""
    rng = np.random.default_rng(0)
    unit, x = np.repeat(np.arange(400), 5), rng.standard_normal((2000, 7))
    data = pd.DataFrame(x, columns=list("abcdefg")).assign(
        unit=unit,
        year=unit % 26 + np.tile(np.arange(5), 400),
        y=(x.sum(axis=1) / 3 + rng.logistic(size=2000) > 0).astype(int),
    )
    keys = {"unit": "unit", "time": "year"}
    formula = "y ~ a + b + c + d + e + f + g"
    absorbed = groupfe.fit(formula, data, **keys, estimator=estimator, time_effects=True)
    dummies = groupfe.fit(f"{formula} + C(year)", data, **keys, estimator=estimator)
    for table in ("coef", "ape"):
        found, expected = getattr(absorbed, table)(), getattr(dummies, table)()
        np.testing.assert_allclose(found, expected.loc[found.index], rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("estimator", ["pooled", "fe", "gfe:groups=2", "firth"])
def test_a_fit_in_pieces_equals_one_in_a_single_piece(panel, estimator, monkeypatch):
    options = {"time_effects": True, "weights": "w"} if estimator != "firth" else {}
    data = panel.assign(w=1 + panel.unit % 3)

    def effects():
        keys = {"unit": "unit", "time": "year", "estimator": estimator}
        return groupfe.fit("y ~ x + d", data, **keys, **options).ape()

    whole = effects()
    for module in ("newton", "threads"):
        monkeypatch.setattr(f"groupfe.kernels.{module}.ROWS_A_PIECE", 37)
    np.testing.assert_allclose(effects(), whole, rtol=1e-8)


def test_periods_that_no_one_unit_links():
    """SciPy 1.11 once got this wrong, without raising."""
    data = simulated().query("year - 2001 != unit % 8")
    absorbed, dummies = fit(STATIC, data, time_effects=True), fit(f"{STATIC} + C(year)", data)
    np.testing.assert_allclose(absorbed.coef().estimate, dummies.coef().estimate[:2])


@pytest.mark.slow
def test_separation_through_period_effects_is_always_named():
    for seed in range(120):
        data = simulated(12 + seed % 20, 6, seed)
        early = data.y.where(data.year < 2004).groupby(data.unit).transform("max")
        data["y"] = data.y.mask((data.year >= 2004) & (early == 1), 1)
        for separation in ("error", "drop"):
            try:
                result = fit("y ~ x", data, time_effects=True, separation=separation)
            except groupfe.SeparationError:
                continue
            assert result.period_effects.abs().max() < 60


@pytest.mark.parametrize("estimator", ["auto", "pooled", "fe", "cre"])
def test_a_base_year_without_events_gives_way_to_the_next(estimator):
    data = DATA.assign(y=DATA.y * (DATA.year > DATA.year.min()))
    first = fit("y ~ x + C(year)", data, estimator).ape()
    named = fit(f"y ~ x + C(year, Treatment({data.year.min() + 1}))", data, estimator).ape()
    np.testing.assert_allclose(first.estimate, named.estimate, rtol=1e-4)
    np.testing.assert_allclose(first.se, named.se, rtol=1e-3)
    assert first.estimate["x"] == pytest.approx(
        two_way("y ~ x", data, estimator).ape().estimate["x"], rel=1e-3
    )


def test_a_duration_without_events_is_dropped_and_another_category_is_not():
    data = simulated(400, 6).assign(duration=lambda d: d.year - d.year.min())
    data = data.assign(year=data.year + data.unit % 3, y=data.y * data.d * (data.duration != 2))
    data = data[data.groupby("unit").y.cumsum() == data.y]
    found = fit("y ~ x + C(duration)", data, "auto")
    others = smf.logit("y ~ x + C(duration)", data[data.duration != 2]).fit(disp=0)
    assert found.coef().estimate["x"] == pytest.approx(others.params["x"])
    assert found.n_dropped == (data.duration == 2).sum() and noted(found, "separated_rows")
    with pytest.raises(groupfe.SeparationError):
        fit("y ~ x + C(job)", data.assign(job=data.d * (1 + data.unit % 2)), "auto")


@pytest.mark.parametrize(("terms", "options"), [("x + C(year)", {}), ("x", {"time_effects": True})])
def test_late_entrants_without_events_do_not_stop_cre(terms, options):
    is_late = DATA.unit < 25
    data = DATA.assign(y=DATA.y * ~is_late)[~is_late | (DATA.year > 2003)]
    found = fit(f"y ~ {terms}", data, "cre", **options)
    assert noted(found, "unit_term_left_out") and found.n_dropped == 0
    by_hand = fit("y ~ x + C(year)", data, "cre:means=x")
    assert found.loglik == pytest.approx(by_hand.loglik)
    np.testing.assert_allclose(found.predict(data), by_hand.fitted, atol=1e-5)
