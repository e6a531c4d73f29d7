"""Weights by wave, movers between clusters and period effects, where units count as wholes."""

import numpy as np
import pytest

import groupfe
from support import DYNAMIC, STATIC, assert_same_fit, fit, persistent

DATA = persistent(240, 7).assign(
    w=lambda d: 1 + (d.unit + d.year) % 3,
    state=lambda d: (d.unit + 7 * (d.year > 2004) * (d.unit % 2)) % 40,
)


@pytest.mark.parametrize("estimator", ["fixed_t", "cre"])
def test_weights_by_wave_weight_each_rows_effect(estimator):
    """All units have the same mean weight here, so the coefficients are the unweighted ones."""
    data = DATA[DATA.year < 2007].assign(
        w=lambda d: 1 + 4 * (d.year > 2003), late=lambda d: d.year > 2003
    )
    data = data.assign(x=data.x + 2 * data.late, late=1 * data.late)
    weighted, plain = (fit(STATIC + " + late", data, estimator, weights=w) for w in ("w", None))
    np.testing.assert_allclose(weighted.coef().estimate, plain.coef().estimate, atol=2e-3)
    by_wave = plain.ape(within="late").estimate.unstack("late")
    expected = (by_wave @ [1 / 6, 5 / 6])[["x", "d"]]
    np.testing.assert_allclose(weighted.ape().estimate[["x", "d"]], expected, atol=5e-4)


@pytest.mark.parametrize("estimator", ["fixed_t", "cre", "re", "conditional"])
def test_a_mover_enters_each_of_its_clusters_by_the_root_of_its_share(estimator):
    by_unit = fit(DYNAMIC, DATA, estimator).model.coefficients.variability.parts[0]
    rows = DATA[DATA.year > 2001]
    shares = rows.groupby("unit").state.value_counts(normalize=True).unstack(fill_value=0)
    sums = np.sqrt(shares.to_numpy()).T @ by_unit
    found = fit(DYNAMIC, DATA, estimator, cluster="state").coef("cluster").se
    np.testing.assert_allclose(found, np.linalg.norm(sums, axis=0)[: len(found)], rtol=1e-6)


@pytest.mark.parametrize("time_effects", [False, True])
def test_bc_takes_frequencies_that_vary_as_repeated_rows(time_effects):
    repeated = DATA.loc[DATA.index.repeat(DATA.w)]
    formula, options = STATIC + " + C(year)" * time_effects, {"time": None}
    found, expected = (
        fit(formula, DATA, "bc", frequency="w"),
        fit(formula, repeated, "bc", **options),
    )
    assert_same_fit(found, expected, 1e-6)


@pytest.mark.parametrize("estimator", ["cre", "cre:initial=modelled"])
@pytest.mark.parametrize("formula", [STATIC, DYNAMIC])
def test_cres_period_effects_are_those_of_dummies(formula, estimator):
    data = DATA[DATA.year > 2000 + DATA.unit % 3].assign(macro=lambda d: np.sin(d.year))
    absorbed = fit(formula + " + macro", data, estimator, time_effects=True)
    dummies, count = fit(formula + " + C(year)", data, estimator), len(absorbed.coef())
    assert absorbed.omitted == {"macro": "the period effects absorb it"}
    for table in ("coef", "ape"):
        found, expected = (getattr(one, table)().head(count) for one in (absorbed, dummies))
        np.testing.assert_allclose(
            found[["estimate", "se"]], expected[["estimate", "se"]], atol=0.01
        )
    np.testing.assert_allclose(
        absorbed.period_effects[1:], dummies.coef().estimate[count:], atol=0.02
    )
    new = data.assign(unit=data.unit + 1000 * (data.unit % 2))
    np.testing.assert_allclose(absorbed.predict(new), dummies.predict(new), atol=0.02)
    assert groupfe.check(absorbed, draws=3, estimators=["cre"], progress=False).failed.sum() == 0


@pytest.mark.parametrize("year", [2001, 2005])
def test_cre_sets_aside_a_period_without_events(year):
    result = fit(STATIC, DATA.assign(y=DATA.y * (DATA.year != year)), "cre", time_effects=True)
    assert (result.sample.separated, result.sample.separated_periods) == (240, 1)
    assert np.isnan(result.period_effects[year]) and result.period_effects.count() == 6
    assert {note.code for note in result.notes} <= {"separated_periods", "static_serial_errors"}
