"""Agreement with R's bife and brglm2, with statsmodels, and with brute force."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

import groupfe
from support import DYNAMIC, FIXTURES, STATIC, fit, simulated

EXPECTED = pd.read_csv(FIXTURES / "expected.csv").groupby(["estimator", "link", "dynamic"])


def on_dummies(data, cells, terms, link="logit", **options):
    kept = data.y.groupby(cells).transform("nunique") == 2
    x = pd.concat([data[terms], pd.get_dummies(cells[kept], dtype=float)], axis=1)[kept]
    family = sm.families.Binomial(getattr(sm.families.links, link.title())())
    if options:
        options["cov_kwds"] = {"groups": data.unit[kept], "use_correction": False}
    return sm.GLM(data.y[kept], x, family).fit(tol=1e-13, **options)


def share(data, rows):
    return len(rows) / len(data)


@pytest.mark.parametrize(("estimator", "link", "dynamic"), list(EXPECTED.groups))
def test_r_packages(panel, estimator, link, dynamic):
    expected = EXPECTED.get_group((estimator, link, dynamic)).set_index("term")
    as_in_r = {"bc": "bc:bias_over=used"}.get(estimator, estimator)
    result = fit(DYNAMIC if dynamic else STATIC, panel, as_in_r, link=link)
    assert list(result.coef().index) == list(expected.index)
    columns = ["estimate", "se"]
    np.testing.assert_allclose(
        result.coef("delta")[columns], expected[["coef", "coef_se"]], atol=1e-6
    )
    if estimator != "firth":
        ape = result.ape("delta")[columns]
        np.testing.assert_allclose(ape, expected[["ape", "ape_se"]], atol=1e-6)
    assert [result.n_obs, result.n_dropped] == expected[["n_obs", "n_dropped"]].iloc[0].tolist()


@pytest.mark.parametrize("link", ["logit", "probit"])
@pytest.mark.parametrize("estimator", ["pooled", "gfe:groups=40", "gfe:gamma=0.5"])
def test_statsmodels_on_dummies(panel, estimator, link):
    result = fit(STATIC, panel, estimator, link=link)
    cells = panel.unit * 0 if estimator == "pooled" else panel.unit.map(result.groups)
    peer = on_dummies(panel, cells, ["x", "d"], link)
    np.testing.assert_allclose(result.coef().estimate, peer.params[["x", "d"]], atol=1e-7)
    np.testing.assert_allclose(result.coef("delta").se, peer.bse[["x", "d"]], atol=1e-6)
    np.testing.assert_allclose(
        result.coef("delta").lower, peer.conf_int().loc[["x", "d"], 0], atol=1e-6
    )
    np.testing.assert_allclose(result.fitted[peer.fittedvalues.index], peer.fittedvalues, atol=1e-7)


def test_clustered_coefficient_errors(panel):
    result = fit(STATIC, panel, "gfe:groups=12")
    peer = on_dummies(panel, panel.unit.map(result.groups), ["x", "d"], cov_type="cluster")
    np.testing.assert_allclose(result.coef("cluster").se, peer.bse[["x", "d"]], atol=1e-7)


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_variable_effects_and_errors_against_numerical_derivatives(link):
    data = simulated().assign(age2=lambda d: d.age**2, both=lambda d: d.age * d.d)
    result = fit("y ~ x + age*d + I(age**2)", data, link=link)
    peer = on_dummies(data, data.unit, ["x", "age", "d", "age2", "both"], link)
    x, cdf = peer.model.data.orig_exog, peer.model.family.link.inverse

    def at(parameters, **changes):
        rows = x.assign(**changes).assign(age2=lambda d: d.age**2, both=lambda d: d.age * d.d)
        return cdf(rows.to_numpy() @ parameters)

    effects = {
        "age": lambda b: (at(b, age=x.age + 1e-3) - at(b, age=x.age - 1e-3)) / 2e-3,
        "d": lambda b: at(b, d=1) - at(b, d=0),
    }
    b = peer.params.to_numpy()
    for name, effect in effects.items():
        steps = 1e-4 * np.diag(1 / x.abs().max())
        gradient = [(effect(b + h) - effect(b - h)).sum() / (2 * h.sum()) for h in steps]
        influence = peer.model.score_obs(b) @ peer.cov_params().to_numpy() @ gradient
        ape = effect(b).sum() / len(data)
        total = pd.Series(influence + effect(b), x.index).reindex(data.index, fill_value=0) - ape
        expected = {
            "delta": np.linalg.norm(influence) / len(data),
            "cluster": np.linalg.norm(total.groupby(data.unit).sum()) / len(data),
        }
        for kind, error in expected.items():
            row = result.ape(kind, by="variable").loc[name]
            assert [row.estimate, row.se] == pytest.approx([ape, error], rel=1e-4)


def test_category_effects_are_contrasts_with_the_base():
    data = simulated()
    result = fit("y ~ x*sector", data, "pooled")
    shop, farm = (result.predict(data.assign(sector=level)) for level in ("shop", "farm"))
    effect = result.ape(by="variable").estimate["sector[shop vs farm]"]
    assert effect == pytest.approx((shop - farm).mean())


def test_averaging_over_used_rows(panel):
    result = fit(STATIC, panel)
    varying = panel[panel.groupby("unit").y.transform("nunique") == 2]
    pd.testing.assert_frame_equal(result.ape(over="used"), fit(STATIC, varying).ape())


def test_bias_term_over_all_rows(panel):
    varying = panel[panel.groupby("unit").y.transform("nunique") == 2]
    rescaled = fit(STATIC, varying, "bc").ape().estimate * share(panel, varying)
    np.testing.assert_allclose(fit(STATIC, panel, "bc:bias_over=all").ape().estimate, rescaled)


@pytest.mark.parametrize("bandwidth", [1, 2])
def test_bias_terms_respect_gaps(bandwidth):
    data = simulated(60, 10).sample(frac=0.75, random_state=1).sort_index()
    peer = on_dummies(data, data.unit, ["x", "d"])
    rows = data.loc[peer.fittedvalues.index].assign(p=peer.fittedvalues)
    bias = np.zeros(2)
    for _, unit in rows.groupby("unit"):
        unit = unit.set_index("year")
        w, v = unit.p * (1 - unit.p), unit.y - unit.p
        centred = unit[["x", "d"]] - np.average(unit[["x", "d"]], axis=0, weights=w)
        total = 0.5 * (w * (1 - 2 * unit.p)) @ centred
        for lag in range(1, bandwidth + 1):
            for year in unit.index:
                if year - lag in unit.index:
                    factor = len(unit) / (len(unit) - lag)
                    total += factor * w[year] * centred.loc[year] * v[year - lag]
        bias += total.to_numpy() / w.sum()
    expected = peer.params[:2] + peer.cov_params().iloc[:2, :2].to_numpy() @ bias
    result = fit(STATIC, data, groupfe.BiasCorrected(bandwidth=bandwidth))
    np.testing.assert_allclose(result.coef().estimate, expected, atol=1e-6)


def test_delete_one_jackknife():
    data = simulated(periods=5)
    parts = [fit(STATIC, data[data.year != year]).ape().estimate for year in data.year.unique()]
    expected = 5 * fit(STATIC, data).ape().estimate - 4 * np.mean(parts, axis=0)
    np.testing.assert_allclose(fit(STATIC, data, "jackknife").ape().estimate, expected, atol=1e-7)


@pytest.mark.parametrize(("periods", "cuts"), [(9, [2005]), (10, [2005, 2006])])
def test_half_panel_jackknife(periods, cuts):
    data = simulated(150, periods)
    # The second half starts a year early: that row supplies only the lag.
    halves = [data[keep] for cut in cuts for keep in (data.year <= cut, data.year >= cut)]
    result = fit(DYNAMIC, data, "jackknife")
    for table in ("coef", "ape"):
        full, *parts = (getattr(fit(DYNAMIC, rows), table)().estimate for rows in [data, *halves])
        expected = 2 * full - np.mean(parts, axis=0)
        np.testing.assert_allclose(getattr(result, table)().estimate, expected, atol=1e-6)


def test_bootstrap_resamples_whole_units():
    data = simulated(periods=5)
    rng = np.random.default_rng(3)
    draws = []
    for _ in range(4):
        units = rng.integers(80, size=80)
        drawn = pd.concat(data[data.unit == u].assign(unit=i) for i, u in enumerate(units))
        draws.append(fit(STATIC, drawn, "jackknife").ape().estimate)
    result = fit(STATIC, data, "jackknife:bootstrap=4,seed=3")
    np.testing.assert_allclose(result.ape().se, np.std(draws, axis=0, ddof=1), atol=1e-7)


def test_corrected_predictions_use_refitted_intercepts(panel):
    result = fit(STATIC, panel, "bc")
    index = panel[["x", "d"]] @ result.coef().estimate + panel.unit.map(result.intercepts)
    np.testing.assert_allclose(result.fitted, expit(index))
    np.testing.assert_allclose((panel.y - result.fitted).groupby(panel.unit).sum(), 0, atol=1e-7)
