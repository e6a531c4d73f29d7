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


def test_a_table_has_no_effect_that_holds_a_square_fixed():
    found = groupfe.compare("y ~ x + I(x**2)", DATA, unit="id", estimators="pooled")
    (fit,) = found.fits.values()
    assert found.table.estimate.tolist() == fit.ape(by="variable").estimate.tolist()
