"""The standard errors that a user gets without asking."""

import numpy as np
import pytest
import statsmodels.formula.api as smf

import groupfe
from support import DYNAMIC, KEYS, STATIC, fit, persistent, simulated

DATA = simulated(150, 3).assign(n=lambda d: 1 + d.unit % 3)
DATA["hours"] = DATA.y * (20 + DATA.age)


@pytest.mark.parametrize("estimator", ["pooled", "fe", "bc", "gfe", "cre", "re", "conditional"])
def test_coefficients_are_clustered(estimator):
    result = fit(STATIC, simulated(300), estimator)
    np.testing.assert_array_equal(result.coef(), result.coef("cluster"))
    assert result.test("x", "d").p == result.test("x", "d", se="cluster").p


@pytest.mark.parametrize("outcome", ["y", "hours"])
@pytest.mark.parametrize("time_effects", [False, True])
def test_the_linear_model_counts_its_absorbed_effects(outcome, time_effects):
    data = DATA.assign(cell=DATA.unit // 3 * 3 + DATA.year)
    peer = smf.ols(f"{outcome} ~ x + C(unit)" + " + C(year)" * time_effects, data)
    robust = peer.fit(cov_type="HC1")
    found = fit(f"{outcome} ~ x", data, "linear", time_effects=time_effects, cluster="cell")
    for table in (found.coef("robust"), found.ape("robust"), found.ape("delta")):
        np.testing.assert_allclose(table.iloc[0, :2], [robust.params.x, robust.bse.x])
    assert found.r2 == pytest.approx(robust.rsquared)
    plain = peer.fit(cov_type="cluster", cov_kwds={"groups": data.cell, "use_correction": False})
    factor = (robust.nobs / robust.df_resid) ** 0.5
    assert found.ape("cluster").se.x == pytest.approx(factor * plain.bse.x)


@pytest.mark.parametrize("options", [{}, {"cluster": "state"}, {"se": "robust"}, {"weights": "n"}])
def test_singletons_change_nothing_in_a_linear_model(options):
    data = DATA.assign(state=DATA.unit // 2)
    tables = [
        groupfe.compare("y ~ x", data[rows], **KEYS, estimators="linear", **options).table
        for rows in ((data.unit < 100) | (data.year == 2001), data.unit < 100)
    ]
    shown = ["estimate", "se", "used_obs", "used_units", "clusters", "r2", "outcome_mean"]
    np.testing.assert_allclose(*(table[shown] for table in tables))


def test_any_outcome_is_for_linear_and_describe_alone():
    found = groupfe.compare("hours ~ lag(hours) + x", DATA, **KEYS, estimators=["linear", "cre"])
    assert list(found.fits) == ["Linear"] and "0 or 1" in found.failures["CRE"]
    assert "Mean of the outcome" in found.to_text() and found.fits["Linear"].auc is None
    described = groupfe.describe("hours ~ x", DATA, **KEYS, frequency="n")
    assert described["mean"].hours == pytest.approx(np.average(DATA.hours, weights=DATA.n))
    assert described.observations.hours == DATA.n.sum()


def test_the_half_panel_jackknife_s_errors_are_those_of_resampling_units():
    data = persistent(1500, 7, sigma=0.8)
    drawn, plain = (fit(DYNAMIC, data, f"jackknife:{o}") for o in ("bootstrap=150", "errors_of=fe"))
    usual = fit(DYNAMIC, data, "jackknife")
    for table in ("coef", "ape"):
        own, of_draws, of_fe = (getattr(one, table)().se for one in (usual, drawn, plain))
        np.testing.assert_allclose(own, of_draws, rtol=0.17)  # three Monte Carlo errors
        assert own["x"] > 1.05 * of_fe["x"]
