"""Questions that set a variable on which other columns, or a row's separation, depend."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import special

from support import fit, simulated

DATA = simulated(200).assign(pay=lambda d: np.exp(d.x / 2))


def codes(table):
    return [note.code for note in table.attrs["notes"]]


@pytest.mark.parametrize(
    ("term", "made"),
    [
        ("I(age**2)", lambda d: d.age**2 / 100),
        ("I(age**2)", lambda d: ((d.age - 40) ** 2).round(2)),
        ("I(age**3)", lambda d: (d.age**3).astype("float32")),
        ("np.log(age)", lambda d: np.log10(d.age)),
        ("age:x", lambda d: d.age * d.x),
        ("I(age * (sector == 'shop'))", lambda d: d.age * (d.sector == "shop")),
    ],
)
def test_a_column_made_from_others_moves_with_them(term, made):
    formula, at = "y ~ age + x + sector + ", {"age": [30, 40, 50]}
    found = fit(formula + "made", DATA.assign(made=made), "pooled").probabilities(at=at)
    expected = fit(formula + term, DATA, "pooled").probabilities(at=at)
    np.testing.assert_allclose(found.estimate, expected.estimate, atol=1e-4)
    assert "derived_column" in codes(found)


def test_a_step_in_the_changed_variable_is_said_to_be_held_fixed():
    result = fit("y ~ age + old", DATA.assign(old=DATA.age > 44), "pooled")
    assert "held_fixed" in codes(result.probabilities(at={"age": 30}))
    assert codes(fit("y ~ age + d + x", DATA, "pooled").probabilities(at={"age": 30})) == []


def test_a_variable_times_itself_is_said_to_be_no_square():
    assert "repeated_factor" in [n.code for n in fit("y ~ age + age:age", DATA, "pooled").notes]


def test_a_separated_row_is_freed_where_what_separated_it_changes():
    data = DATA.assign(y=DATA.y * (DATA.sector != "shop"))
    result = fit("y ~ x + sector", data, "pooled", separation="drop")
    peer = smf.logit("y ~ x + sector", data[data.sector != "shop"]).fit(disp=0, cov_type="HC0")
    expected = [peer.predict(data.assign(sector=level)).mean() for level in ("farm", "office")]
    found = result.probabilities(at={"sector": ["farm", "office"]}, se="delta")
    np.testing.assert_allclose(found.estimate, expected, 1e-6)
    rows = np.c_[np.ones(len(data)), np.ones(len(data)), data.x]
    p = special.expit(rows @ peer.params)
    gradient = (p * (1 - p)) @ rows / len(data)
    assert found.se.iloc[1] == pytest.approx((gradient @ peer.cov_params() @ gradient) ** 0.5, 1e-4)


def test_the_entry_rate_of_an_outcome_that_never_ends():
    starts = pd.Series(np.random.default_rng(0).random(len(DATA)) < 0.15)
    data = DATA.assign(y=starts.groupby(DATA.unit).cummax() * 1)
    result = fit("y ~ lag(y) + d", data, "pooled", separation="drop")
    at_risk = data.y[data.groupby("unit").y.shift() == 0]
    assert result.transitions().estimate["entry"] == pytest.approx(at_risk.mean(), abs=0.003)


def test_a_curve_that_separated_units_flatten_has_a_note_far_from_the_data_only():
    rng, data = np.random.default_rng(0), simulated(1500)
    data["x"] = rng.normal(size=len(data))
    index = rng.normal(size=1500)[data.unit] - 3 + 1.2 * data.x
    result = fit("y ~ x", data.assign(y=index + rng.logistic(size=len(data)) > 0))
    assert codes(result.probabilities(at={"x": 2})) == ["flat_curve"]
    assert codes(result.probabilities(at={"x": 0})) == []


def test_a_probability_s_interval_stays_above_zero():
    data = DATA.assign(y=DATA.index % 400 == 7)
    table = fit("y ~ x", data, "pooled").probabilities(at={"x": [-3, 3]})
    assert (table.lower > 0).all() and (table.estimate < 1.96 * table.se).all()


def test_an_empty_cell_costs_only_its_own_subgroup():
    data = DATA[(DATA.sector != "shop") | (DATA.d == 0)]
    found, alone = (
        fit("y ~ sector*d", rows, "pooled")
        .ape(by="variable", within="sector")
        .xs("d", level="term")
        for rows in (data, data[data.sector != "shop"])
    )
    np.testing.assert_allclose(found.estimate, alone.estimate, 1e-6)


def test_differences_between_values():
    result = fit("y ~ x + d", DATA, "pooled")
    difference = result.probabilities(at={"d": [0, 1]}, differences=True)
    np.testing.assert_allclose(difference.iloc[-1], result.ape().loc["d"], 1e-8)


def test_restrictions_as_people_write_them():
    result = fit("y ~ x*sector + d", DATA, "pooled")
    np.testing.assert_allclose(result.combine("2x + 3 d"), result.combine("2*x + 3*d"))
    assert result.test("sector:x").p == result.test("x:sector").p
