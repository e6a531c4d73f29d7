"""Results that a reader could take for something that they are not."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import groupfe
from support import FIXTURES, KEYS, fit
from untidy import KINDS, untidy

DATA = untidy(400, 6, **KINDS["late entry"]).data.assign(
    female=lambda d: d.unit % 2,
    sex=lambda d: d.female.map({0: "man", 1: "woman"}),
    x_female=lambda d: d.x * d.female,
    large=lambda d: d["size"] > 0,
    exposure=lambda d: 1.5 * d["size"],
)


def codes(table):
    return [note.code for note in table.attrs["notes"]]


@pytest.mark.parametrize(
    ("terms", "question", "is_doubted"),
    [
        ("x + female", {"within": "female"}, True),
        ("x", {"within": "female"}, True),
        ("x*size + female", {"within": "sex"}, True),
        ("x + female", {"at": {"female": [0, 1]}}, True),
        ("x*female", {"within": "female"}, False),
        ("x*female", {"within": "sex"}, False),
        ("x + female + x_female", {"within": "female"}, False),
        ("x*size", {"within": "large"}, False),
        ("x*female", {"at": {"female": [0, 1]}}, False),
    ],
)
def test_a_difference_in_effects_needs_an_interaction(terms, question, is_doubted):
    table = fit(f"y ~ {terms}", DATA, "pooled").ape(by="variable", differences=True, **question)
    doubted = [note.terms for note in table.attrs["notes"] if note.code == "no_interaction"]
    assert any("x" in terms for terms in doubted) == is_doubted


def test_a_difference_in_levels_needs_the_subgroup_in_the_model():
    def is_doubted(formula, estimator):
        table = fit(formula, DATA, estimator).probabilities(within="sex", differences=True)
        return "no_interaction" in codes(table)

    assert is_doubted("y ~ x", "cre")
    assert not is_doubted("y ~ x + female", "cre") and not is_doubted("y ~ x", "fe")


@pytest.mark.parametrize(
    ("formula", "estimators", "is_comparable"),
    [
        ("y ~ x", ["pooled", "cre"], True),
        ("y ~ x", ["pooled", "fe"], False),
        ("y ~ x", ["fe", "conditional"], False),
        (["y ~ x", "y ~ x + size"], "pooled", True),
        (["y ~ x", "y ~ x + lag(x)"], "pooled", False),
        (["y ~ x", "large ~ x"], "pooled", False),
    ],
)
def test_likelihoods_of_different_samples_say_so(formula, estimators, is_comparable):
    found = groupfe.compare(formula, DATA, **KEYS, estimators=estimators, show="coef")
    assert ("incomparable_likelihoods" not in codes(found.table)) == is_comparable
    for text in (found.to_text(statistics=["aic"]), found.to_latex(statistics=["bic"])):
        words = text.replace(
            "} \\\\\n\\multicolumn{3}{l}{\\footnotesize", ""
        ).split()  # it is wrapped
        assert ("cannot be compared" not in " ".join(words)) == is_comparable
    if isinstance(formula, str):
        assert "cannot be compared" not in found.to_text() + found._repr_html_()


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_the_null_model_keeps_the_offset(link):
    family = sm.families.Binomial(getattr(sm.families.links, link.capitalize())())
    whole, null = (
        smf.glm(formula, DATA, family=family, offset=DATA.exposure).fit().llf
        for formula in ("y ~ female", "y ~ 1")
    )
    found = fit("y ~ female + offset(exposure)", DATA, "pooled", link=link)
    assert found.pseudo_r2 == pytest.approx(1 - whole / null, abs=1e-6)
    for estimator in ("re", "cre:errors=ar1"):
        found = fit("y ~ female + offset(exposure)", DATA, estimator, link=link)
        assert found.pseudo_r2 == pytest.approx(1 - found.loglik / null, abs=1e-6)


def test_noise_explains_nothing_in_a_conditional_logit_with_an_offset():
    data = DATA.assign(noise=np.random.default_rng(1).normal(size=len(DATA)))
    assert 0 <= fit("y ~ noise + offset(0.8 * x)", data, "conditional").pseudo_r2 < 0.005


def test_havens_labels_are_read():
    data = groupfe.read(FIXTURES / "labelled_refusals.rds", labelled_missing=True)
    assert data.school.tolist()[::2] == [12, 9] and data.school.isna().sum() == 2


def test_a_lag_refuses_an_unknown_keyword():
    assert fit("y ~ lag(x, k=2)", DATA).loglik == fit("y ~ lag(x, 2)", DATA).loglik
    for function in ("lag", "lead", "diff"):
        with pytest.raises(groupfe.InputError, match="has no argument fill_value"):
            fit(f"y ~ {function}(x, fill_value=2)", DATA)


@pytest.mark.parametrize("se", [None, "cluster", "delta"])
def test_notes_name_only_the_standard_errors_that_are_shown(se):
    data = DATA.assign(state=DATA.unit % 8)
    options = {"cluster": "state", "se": se, "progress": False}
    found = groupfe.compare("y ~ x", data, **KEYS, estimators="pooled", **options)
    plain = fit("y ~ x", data, "pooled", cluster="state")
    for text in (
        " ".join(found.table.attrs["notes"]),
        " ".join(found.fits["Pooled"].notes),
        plain.summary(se=se),
    ):
        assert "fewer than 40 effective" in text and ("jackknife" in text) == (se is None)


def test_single_precision_values_are_what_the_user_typed():
    data = DATA.assign(rate=((1 + DATA.unit % 3) / 10).astype("float32"))
    lowest = data.y[data.rate < 0.15].mean()
    for rows in (data, data.astype({"rate": float})):
        table = fit("y ~ C(rate)", rows, "pooled").probabilities(at={"rate": 0.1})
        assert table.estimate.item() == pytest.approx(lowest)
    assert not codes(fit("y ~ rate", data, "pooled").probabilities(at={"rate": 0.1}))
    compared = fit("y ~ I(rate > 0.1)", data, "pooled").ape().estimate.item()
    assert compared == pytest.approx(data.y[data.rate > 0.15].mean() - lowest)


def test_chained_restrictions_and_the_constant():
    found = fit("y ~ x + size + female", DATA, "pooled")
    pd.testing.assert_series_equal(found.test("x = size = 0"), found.test("x", "size"))
    assert found.test("x = size = female").p == pytest.approx(found.test("x = size, x = female").p)
    expected = smf.logit("y ~ x + size + female", DATA).fit(disp=0).t_test("Intercept + x")
    row = found.combine("constant + x", se="delta").iloc[0]
    assert (row.estimate, row.se) == pytest.approx((expected.effect.item(), expected.sd.item()))


def test_no_standard_error_is_printed_as_zero():
    data = DATA.assign(age=45 + 15 * DATA.x)
    found = groupfe.compare("y ~ age", data, unit="unit", estimators="pooled", show="coef")
    assert found.table.se[0] < 0.005
    assert f"({found.table.se[0]:.3f})" in found.to_text(digits=2)
