"""A fit's tables, tests and reports."""

import json

import numpy as np
import pytest
import statsmodels.formula.api as smf

import groupfe
from groupfe.cli import main
from support import KEYS, STATIC, fit, simulated

DATA = simulated()


def test_against_statsmodels():
    result, peer = (
        fit("y ~ x + d + sector", DATA, "pooled"),
        smf.logit("y ~ x + d + sector", DATA).fit(disp=0),
    )
    terms = result.coef().index
    assert result.loglik == pytest.approx(peer.llf)
    np.testing.assert_allclose(result.vcov("delta"), peer.cov_params().loc[terms, terms], atol=1e-8)
    np.testing.assert_allclose(
        result.odds_ratios("delta")[["lower", "upper"]], np.exp(peer.conf_int().loc[terms])
    )
    for ours, theirs in (
        (["sector"], "sector[T.office], sector[T.shop]"),
        ([["x", "d"], "x"], "x, d"),
        (["x = 1", "sector[T.shop] = d"], "x = 1, sector[T.shop] = d"),
    ):
        found, expected = result.test(*ours, se="delta"), peer.wald_test(theirs, scalar=True)
        assert [found.statistic, found.p, found.df] == pytest.approx(
            [expected.statistic, expected.pvalue, 2]
        )


def test_tests_that_cannot_be_made():
    result = fit("y ~ x + unit + C(year)", DATA.assign(state=DATA.unit % 4), cluster="state")
    assert result.test("year", se="delta").df == 7
    for terms, message in (
        (["year"], "too few clusters"),
        (["unit"], "no estimate to test"),
        (["z"], "no term 'z'"),
        (["x = 1", "x = 2"], "contradict"),
        ([], "at least one term"),
    ):
        with pytest.raises(groupfe.GroupfeError, match=message):
            result.test(*terms)
    with pytest.raises(groupfe.InputError, match="only a logit"):
        fit(STATIC, DATA, link="probit").odds_ratios()


def test_notebook_tables_hold_names_as_text():
    data, formula = DATA.rename(columns={"x": "<b>$a$"}), "y ~ `<b>$a$` + d"
    result, comparison = fit(formula, data), groupfe.compare(formula, data, **KEYS)
    for page, value in (
        (result._repr_html_(), f"{result.coef().estimate['d']:#.4g}"),
        (comparison._repr_html_(), f"{result.ape().estimate['d']:.4f}"),
    ):
        assert (
            f">{value}</td>" in page
            and "&lt;b&gt;" in page
            and "<b>" not in page
            and "$a$" not in page
        )


def test_the_command_s_options(panel, tmp_path, capsys):
    data = panel.assign(w=1 + panel.unit % 3, state=panel.unit % 40)
    data.to_csv(tmp_path / "d.csv")
    model = [str(tmp_path / "d.csv"), "--formula", STATIC, "--unit", "unit", "--time", "year"]
    options = "--time-effects --weights w --cluster state --group-on x --odds-ratios --test x d"
    assert main(["fit", *model, *options.split(), "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    expected = fit(STATIC, data, "gfe:on=x", time_effects=True, weights="w", cluster="state")
    assert printed["test"]["statistic"] == pytest.approx(expected.test("x", "d").statistic)
    assert printed["odds_ratios"]["x"]["estimate"] == pytest.approx(
        np.exp(expected.coef().estimate["x"])
    )
    assert main(["fit", *model, *options.split()]) == 0
    assert "Score test of x, d: 2 restrictions, p = " in capsys.readouterr().out
    assert main(["fit", *model, *options.split(), "--se", "cr3"]) == 0
    assert "Wald test of x, d: F(2, 34.3)" in capsys.readouterr().out
