"""What an applied table reports beside the slopes, against statsmodels."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from sklearn.metrics import roc_auc_score

import groupfe
from support import KEYS, fit, persistent, simulated
from untidy import KINDS, untidy

DATA = simulated(150)


def table_of(formulas, data=DATA, **options):
    return groupfe.compare(formulas, data, **KEYS, estimators="pooled", show="coef", **options)


@pytest.mark.parametrize("formula", ["y ~ x + d", "y ~ 1"])
def test_the_pooled_logit_s_figures(formula):
    result, peer = fit(formula, DATA, "pooled"), smf.logit(formula, DATA).fit(disp=0)
    robust = smf.logit(formula, DATA).fit(disp=0, cov_type="HC0")
    order = peer.params.index
    for se, expected in (("delta", peer), ("robust", robust)):
        table = result.coef(se, constant=True).rename({"constant": "Intercept"}).loc[order]
        np.testing.assert_allclose(table.estimate, expected.params[order], 1e-6)
        np.testing.assert_allclose(table.se, expected.bse[order], 1e-5)
    expected = peer.aic, peer.bic, peer.prsquared, roc_auc_score(DATA.y, peer.predict())
    assert (result.aic, result.bic, result.pseudo_r2, result.auc) == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize("kind", ["late entry", "holes", "everything"])
@pytest.mark.parametrize("time_effects", [False, True])
def test_a_model_without_regressors_on_an_untidy_panel(kind, time_effects):
    data = untidy(200, **KINDS[kind]).data
    result = fit("y ~ 1", data, "pooled", time_effects=time_effects)
    peer = smf.logit("y ~ C(year)" if time_effects else "y ~ 1", data).fit(disp=0)
    assert result.loglik == pytest.approx(peer.llf) and result.aic == pytest.approx(peer.aic)
    constant = result.coef("delta").loc["constant", ["estimate", "se"]].tolist()
    assert constant == pytest.approx([peer.params.Intercept, peer.bse.Intercept], abs=1e-5)


def test_what_has_no_meaning_is_none_or_refused():
    assert fit("y ~ x", DATA, "bc").aic is None and fit("y ~ x", DATA, "conditional").auc is None
    with pytest.raises(groupfe.InputError, match="nothing to estimate without a regressor"):
        fit("y ~ 1", DATA)
    with pytest.raises(groupfe.GroupfeError, match="constant"):
        fit("y ~ x", DATA).coef(constant=True)


def test_the_empty_model_s_share_of_variance():
    data = persistent(1500, 6, lag=0)
    result, share = fit("y ~ 1", data, "re"), (1.3**2 + 0.49) / (1.3**2 + 0.98 + np.pi**2 / 3)
    low, high = result.icc_interval()
    assert low < share < high < low + 0.1 and low < result.icc < high
    assert fit("y ~ 1", data, "cre").loglik == pytest.approx(result.loglik)


def test_cre_with_chosen_means_is_re_with_those_means():
    for means, terms in (("x", " + unit_mean(x)"), ("none", "")):
        chosen = fit("y ~ x + d", DATA, f"cre:means={means}")
        assert chosen.loglik == pytest.approx(fit("y ~ x + d" + terms, DATA, "re").loglik)


def test_the_initial_equation():
    data = persistent(1500, 5)
    table = fit("y ~ lag(y) + x", data, "cre:initial=modelled,means=none").initial_equation()
    for term, truth in (("x", 0.7), ("constant", -0.4)):
        assert abs(table.estimate[term] - truth) < 2.5 * table.se[term] < 0.3


def test_a_row_holds_one_contrast():
    data = DATA.assign(pay=DATA.age.where(DATA.sector != "farm"))
    text = table_of(["y ~ sector + x:d", "y ~ sector + pay + d:x"], data).to_text()
    assert "sector = shop vs farm" in text and "sector = shop vs office" in text
    assert "x \u00d7 d" in text and "d \u00d7 x" not in text


def test_stars_and_digits():
    table = table_of(["y ~ x"])
    slope = fit("y ~ x", DATA, "pooled").coef().estimate["x"]
    assert "*" not in table.to_text() and f"{slope:.2f}***" in table.to_text(stars=True, digits=2)
    assert "***" in table.to_latex(stars=True)


def test_the_heading_names_the_errors_that_the_rows_have():
    assert (
        "Coefficients (cluster jackknife standard errors"
        in fit("y ~ x", simulated(12, 30)).summary()
    )
