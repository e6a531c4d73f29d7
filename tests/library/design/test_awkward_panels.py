"""Late entry, dropout, late interviews, centred terms, and keys without an order."""

import numpy as np
import pandas as pd
import pytest

import groupfe
from support import KEYS, fit, persistent, simulated


def codes(result):
    return [note.code for note in result.notes]


def test_two_lags_nest_one_where_units_enter_in_different_years():
    data = persistent(300, 7).query("year >= 2001 + unit % 3")
    flipped = (data.year == 2002) & (np.random.default_rng(0).random(len(data)) < 0.6)
    data = data.assign(y=data.y.mask(flipped, 1))  # a shock to a year that only leads in
    one, two = (
        fit(f"y ~ lag(y) + x + C(year){more}", data, "cre:initial=modelled").loglik
        for more in ("", " + lag(y, 2)")
    )
    assert two >= one


def test_dropout_after_a_one_makes_no_trend():
    data = persistent(2000, 8, lag=0)
    leaves = np.random.default_rng(1).random(len(data)) < np.where(data.y, 0.25, 0.05)
    data = data[pd.Series(leaves).groupby(data.unit).cumsum() - leaves == 0]
    cre, fe = (fit("y ~ x + year", data, estimator) for estimator in ("cre", "fe"))
    assert abs(cre.coef().z["year"]) < 2 and "attrition" in codes(cre)
    assert abs(fe.coef().z["year"]) > 3 and "attrition" in codes(fe)
    assert "mundlak" not in codes(fit("y ~ x + year", data, "re"))


@pytest.mark.parametrize("stored", [lambda d: d.astype({"w": "float32"}), lambda d: d.round(4)])
def test_a_centred_term_s_means_are_no_regressor(stored):
    data = simulated(200).assign(m=lambda d: d.groupby("unit").x.transform("mean"))
    data["w"] = data.x - data.m
    old, new = data[data.unit < 150], stored(data[data.unit >= 150])
    found, expected = (fit(f"y ~ {term} + m", old, "cre").predict(new) for term in "wx")
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_late_interviews_in_a_biennial_survey():
    data, formula = persistent(400, 6), "y ~ lag(y) + x"
    with pytest.raises(groupfe.InputError, match="number the waves"):
        fit(formula, data.assign(year=2 * data.year + (data.index == 20)))
    late = np.random.default_rng(0).random(len(data)) < 0.15
    assert "uneven_periods" in codes(fit(formula, data.assign(year=2 * data.year + late), "pooled"))


def test_a_second_key_without_an_order():
    data = simulated(60)
    named = data.assign(year=data.year.map(dict(zip(range(2001, 2009), "hgfedcba", strict=True))))
    found, expected = (fit("y ~ x", d, "bc", time_effects=True).coef() for d in (named, data))
    np.testing.assert_allclose(found, expected, 1e-6)
    for formula, estimator in (("y ~ lag(y)", "fe"), ("y ~ x", "jackknife:method=half-panel")):
        with pytest.raises(groupfe.InputError, match="year"):
            fit(formula, named, estimator)
    with pytest.raises(groupfe.InputError, match="year"):
        groupfe.forecast("y ~ x", named, **KEYS, periods=["h"])


def test_re_with_the_initial_outcome_as_a_term_has_no_note_on_it():
    data = persistent(150, 6).assign(first=lambda d: d.groupby("unit").y.transform("first"))
    assert "initial_conditions" in codes(fit("y ~ lag(y) + x", data, "re"))
    assert "initial_conditions" not in codes(fit("y ~ lag(y) + x + first", data, "re"))
