"""What a user of Stata types means what it means there."""

import pytest

import groupfe

DATA = groupfe.example_data()
FIT = groupfe.fit("y ~ x + d + C(year)", DATA, unit="id", estimator="pooled")
COEF = FIT.coef().estimate


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        ("2007.year", {"C(year)[T.2007]": 1}),
        ("2007.year - 2002.year", {"C(year)[T.2007]": 1, "C(year)[T.2002]": -1}),
        ("x + 2*2003.year", {"x": 1, "C(year)[T.2003]": 2}),
        ("2.5x - 1.d", {"x": 2.5, "d": -1}),
    ],
)
def test_a_level_before_a_dot_is_that_level_s_dummy(text, weights):
    expected = sum(weight * COEF[term] for term, weight in weights.items())
    assert FIT.combine(text).estimate.tolist() == pytest.approx([expected])


def test_a_factor_stands_for_all_its_dummies():
    assert FIT.test("i.year").tolist() == FIT.test("C(year)").tolist()


@pytest.mark.parametrize("text", ["2001.year", "1990.year"])
def test_a_level_without_a_dummy_is_refused(text):
    with pytest.raises(groupfe.InputError, match="base level"):
        FIT.combine(text)


def test_effects_by_term_say_when_a_square_is_held_fixed():
    formula, options = "y ~ x + I(x**2)", {"unit": "id", "estimators": "pooled"}
    with pytest.warns(groupfe.GroupfeWarning, match="or interactions, in x"):
        found = groupfe.compare(formula, DATA, **options)
    (fit,) = found.fits.values()
    assert [note.code for note in fit.ape().attrs["notes"]] == ["linked_terms"]
    assert "notes" not in fit.ape(by="variable").attrs


@pytest.mark.parametrize("text", ["-2.lead", "x + -2.lead", "-1.lead"])
def test_a_negative_level_is_not_taken_for_minus_the_positive_one(text):
    data = DATA.assign(lead=DATA.year - 2004)
    fit = groupfe.fit("y ~ x + C(lead, Treatment(-1))", data, unit="id", estimator="pooled")
    with pytest.raises(groupfe.InputError, match="could mean a negative level"):
        fit.test(text)
    own = fit.coef().estimate
    assert fit.combine("-(2.lead)").estimate.item() == -own[own.index.str.endswith("[T.2]")].item()
