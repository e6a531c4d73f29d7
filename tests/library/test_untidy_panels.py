"""Every analysis on panels with entry, exit and holes: near the truth, or doubted by a note."""

import pandas as pd
import pytest

import groupfe
from support import KEYS, fit
from untidy import KINDS, untidy

BIAS_NOTES = {"short_panel", "missed_unit_effects", "overstated_lag", "left_by_auto"}
FORMULAS = {"x": "y ~ x + size", "lag(y)": "y ~ lag(y) + x + size"}


@pytest.mark.parametrize("term", FORMULAS)
@pytest.mark.parametrize("kind", KINDS)
def test_estimates_are_near_the_truth_or_have_a_note(kind, term):
    panel = untidy(1500, lag=float(term != "x"), **KINDS[kind])
    for estimator in ("fe", "bc", "gfe", "gfe:groups=auto", "cre", "fixed_t:window=6"):
        found = fit(FORMULAS[term], panel.data, estimator)
        row, true = found.ape().loc[term], panel.effects(panel.data.index[found.design.rows])[term]
        is_exact = estimator.startswith(("cre", "fixed_t"))
        is_doubted = not is_exact and any(n.code in BIAS_NOTES for n in found.notes)
        assert is_doubted or abs(row.estimate - true) < 3 * row.se, estimator
    row = fit(FORMULAS[term], panel.data, "conditional").coef().loc[term]
    assert abs(row.estimate - (panel.slope if term == "x" else panel.lag)) < 3 * row.se


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["rotation", "selective entry", "everything"])
def test_the_analyses_of_a_true_model_find_its_truth(kind):
    panel, formula = untidy(500, 8, lag=1, **KINDS[kind]), FORMULAS["lag(y)"]
    found = fit(formula, panel.data, "cre")
    true, effect = panel.effects(panel.data.index[found.design.rows])["lag(y)"], found.ape()
    moves = found.transitions().estimate
    assert 1 - moves.exit - moves.entry == pytest.approx(effect.estimate["lag(y)"])
    by_year = found.ape(within="year").xs("lag(y)", level="term").estimate
    shares = panel.data.year.iloc[found.design.rows].value_counts(normalize=True)
    assert (by_year * shares).sum() == pytest.approx(effect.estimate["lag(y)"])
    assert groupfe.check(found, draws=40, progress=False).reproduced.all()
    first = groupfe.persistence(formula, panel.data, **KEYS, progress=False).table.iloc[0]
    assert abs(first.estimate - true) < 3 * first.se
    path = groupfe.path(formula, panel.data, **KEYS, gammas=[0.4], progress=False)
    assert path.estimate[0] == pytest.approx(fit(formula, panel.data, "gfe").ape().estimate.iloc[0])


@pytest.mark.parametrize("kind", KINDS)
def test_the_account_of_rows_tells_absent_periods_from_blank_values(kind):
    panel = untidy(200, **KINDS[kind])
    rows = panel.whole.assign(
        seen=pd.Series(True, panel.data.index), x=panel.data.x, y=panel.data.y
    )
    earlier, has_outcome = rows.groupby("unit")[["seen", "x"]].shift(), rows.y.notna()
    sample = fit("y ~ lag(x)", panel.data, "pooled").sample
    assert sample.missing == panel.data.y.isna().sum()
    assert sample.lost_to_lags == (has_outcome & earlier.x.isna()).sum()
    assert sample.missing_lags == (has_outcome & earlier.x.isna() & earlier.seen.notna()).sum()
    assert ("lagged value is missing" in str(sample)) == ("blanks" in KINDS[kind])
