"""Forecasts on panels with entry, exit and holes, against events that are known in truth."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.dummy import DummyClassifier
from sklearn.neighbors import KNeighborsClassifier

import groupfe
from groupfe.analyses.forecasts.censoring import weigh_events
from groupfe.inference import resampling
from support import KEYS, persistent
from untidy import FAILING_FIRMS, KINDS, untidy


def forecast(formula, data, periods, estimators="pooled", **options):
    return groupfe.forecast(
        formula, data, **KEYS, periods=periods, estimators=estimators, progress=False, **options
    )


def codes(notes):
    return {note.code for note in notes}


@pytest.mark.parametrize("kind", [*KINDS, "failing firms"])
def test_training_and_scores_match_the_events_that_truly_happen(kind):
    panel = untidy(20_000, 8, level=-2.8, sigma=0, **KINDS.get(kind, FAILING_FIRMS))
    found = forecast("y ~ x + size", panel.data, [panel.period(4), panel.period(5)], horizon=3)
    rows = found.predictions.dropna(subset="probability")
    true = panel.events(3).loc[list(zip(rows.unit, rows.period, strict=True))].to_numpy()
    scores, noise = found.overall().iloc[0], 3 * true.std() / np.sqrt(rows.outcome.count())
    assert rows.probability.mean() == pytest.approx(true.mean(), abs=1.5 * noise)
    assert scores.event_rate == pytest.approx(true.mean(), abs=noise)
    assert scores.brier == pytest.approx(
        metrics.brier_score_loss(true, rows.probability), abs=noise
    )
    assert scores.auc == pytest.approx(metrics.roc_auc_score(true, rows.probability), abs=0.02)
    is_censored = kind not in ("late entry", "dates", "selective entry")
    assert ("censored_horizons" in codes(found.notes)) == is_censored


def test_the_weights_give_the_kaplan_meier_risk():
    rng = np.random.default_rng(0)
    outcomes = np.where(rng.random((4, 500)) < 0.2, np.nan, rng.random((4, 500)) < 0.1)
    none = np.zeros(500, dtype=int)
    events = weigh_events(outcomes, none, np.empty((500, 0)), none)
    survival, at_risk = 1.0, np.ones(500, dtype=bool)
    for outcome in outcomes:
        survival *= 1 - np.nanmean(outcome[at_risk])
        at_risk &= outcome == 0
    risk = np.average(np.nan_to_num(events.outcome), weights=events.weight)
    assert risk == pytest.approx(1 - survival)
    assert events.outcome[events.thinned()].mean() == pytest.approx(1 - survival, abs=0.005)


def test_forecasters_that_take_no_weights_are_corrected_too():
    panel = untidy(6000, 8, level=-2.8, sigma=0, exit_rate=0.25)
    chosen = ["pooled", "re", KNeighborsClassifier(200)]
    found = forecast("y ~ x", panel.data, [2007], chosen, horizon=3, cutoff=0.5, keep_fits=True)
    assert (found.scores.failure == "").all()
    fitted = found.fits[2007, "RE"].design.panel
    assert fitted.weight is None
    assert fitted.y.mean() == pytest.approx(panel.events(3).mean(), abs=0.015)
    means = found.predictions.groupby("estimator").probability.mean()
    assert means["KNeighborsClassifier"] == pytest.approx(means["Pooled"], abs=0.015)


def test_unit_effects_are_doubted_when_the_event_is_an_exit():
    data = untidy(level=-2.8, sigma=0, **FAILING_FIRMS).data
    for estimator, is_doubted in (("re", True), ("pooled", False)):
        found = forecast("y ~ x", data, [2008], estimator, horizon=2)
        assert ("exit" in codes(found.notes)) == is_doubted


def test_one_unit_with_later_data_does_not_make_the_others_events_count():
    data = untidy().data
    found = forecast("y ~ x", data[(data.year <= 2008) | (data.unit == 1)], [2008], horizon=3)
    assert found.predictions.dropna(subset="outcome").unit.tolist() == [1]


def test_a_horizon_gets_the_checks_of_a_lag():
    data = untidy(200, level=-3, sigma=0).data
    with pytest.raises(groupfe.InputError, match="duplicate unit and period"):
        forecast("y ~ x", pd.concat([data, data[data.year == 2009]]), [2008], horizon=2)
    ends = pd.to_datetime(data.year.astype(str) + np.where(data.unit % 10, "-12-31", "-06-30"))
    with pytest.raises(groupfe.InputError, match=r"no unit is observed.*number the waves"):
        forecast("y ~ x", data.assign(year=ends), ["2008-12-31"], "mean", horizon=2)
    found = forecast("y ~ x", data[data.year != 2003], [2008], "mean", horizon=2)
    events = untidy(200, level=-3, sigma=0).events(2).unstack()[[2001, 2004, 2005, 2006]]
    assert found.predictions.probability.mean() == pytest.approx(events.to_numpy().mean())
    assert "missing_periods" in codes(found.notes)


DYNAMIC = persistent(300, 12).assign(**{"last y": lambda d: d.groupby("unit").y.shift()})


@pytest.mark.parametrize(
    ("written", "fair"),
    [
        ("y ~ lag(y) + x", "y ~ lag(y, 3) + x"),
        ("y ~ lag(y)*x + lag(y, 2)", "y ~ lag(y, 3)*x + lag(y, 4)"),
        ("y ~ `last y` + x", "y ~ lag(y, 3) + x"),
        ("y ~ {lag(y) * x} + lag(y + 0) + C(d)", "y ~ lag(y, 3):x + lag(y, 3) + d"),
        ("lead(y) ~ y + x", "lead(y) ~ lag(y, 2) + x"),
        ("I(x > 0) ~ lag(x) + d", "I(x > 0) ~ lag(x, 3) + d"),
    ],
)
def test_lags_that_a_gap_hides_are_moved_back(written, fair):
    moved, right = (forecast(formula, DYNAMIC, [2010], gap=2) for formula in (written, fair))
    np.testing.assert_allclose(moved.predictions.probability, right.predictions.probability)
    assert "delayed_outcomes" in codes(moved.notes) - codes(right.notes)


@pytest.mark.parametrize(
    ("formula", "gap", "known_through"),
    [("y ~ lag(y) + x", 2, 2007), ("lead(y, 2) ~ x", 0, 2010), ("lead(y, 2) ~ y + x", 1, 2009)],
)
@pytest.mark.parametrize("onsets", [False, True])
def test_unknown_outcomes_change_no_forecast(formula, gap, known_through, onsets):
    flipped = DYNAMIC.assign(y=DYNAMIC.y.where(DYNAMIC.year <= known_through, 1 - DYNAMIC.y))
    first, second = (
        forecast(formula, data, [2010], ["pooled", "cre", "last"], gap=gap, onsets=onsets)
        for data in (DYNAMIC, flipped)
    )
    columns = ["unit", "probability", "alarm"]
    assert first.predictions[columns].equals(second.predictions[columns])
    if onsets:
        at_risk = DYNAMIC.query("year == @known_through and y == 0").unit
        assert set(first.predictions.unit) == set(at_risk)


def test_a_guess_gains_nothing_within_periods_and_the_pooled_auc_is_doubted():
    rng, data = np.random.default_rng(0), persistent(150, 30)
    data["y"] = 1 * (rng.random(len(data)) < np.where(data.year.isin([2012, 2019]), 0.5, 0.01))
    chosen = {"Mean": "mean", "Guess": DummyClassifier(strategy="stratified")}
    found = forecast("y ~ x", data, range(2010, 2031), chosen, cutoff=0.1)
    table, overall = found.versus("Mean"), found.overall()
    assert table.lower["Guess", "auc"] > 0.2
    assert table.lower["Guess", "auc_within"] < 0 < table.upper["Guess", "auc_within"]
    assert table.difference["Guess", "auc_within"] == pytest.approx(
        overall.auc_within.diff().iloc[1]
    )
    assert overall.auc_shuffled["Mean"] == pytest.approx(overall.auc["Mean"])
    assert "pooled_auc" in codes(found.notes) & codes(table.attrs["notes"])


def test_versus_resamples_clusters():
    rng, data = np.random.default_rng(0), untidy(2000, 4, exit_rate=0.1).data
    x, shock = rng.normal(size=(2, 40))
    data["x"] = x[data.state]
    data["y"] = 1 * (0.3 * data.x + shock[data.state] + rng.logistic(size=len(data)) > 1)
    widths = {}
    for cluster in (None, "state", "state+year"):
        found = forecast("y ~ x", data, [2004], ["pooled", "cre", "mean"], cluster=cluster)
        assert (found.scores.failure == "").all()
        row = found.versus("mean").loc["Pooled", "auc"]
        widths[cluster] = row.upper - row.lower
    rows = found.predictions.query("estimator == 'Pooled'")
    areas = [
        metrics.roc_auc_score(rows.outcome, rows.probability, sample_weight=count[rows.unit % 40])
        for count in rng.multinomial(40, np.full(40, 1 / 40), 300)
    ]
    assert widths["state"] == pytest.approx(3.92 * np.std(areas), rel=0.15)
    assert (
        widths["state+year"] == pytest.approx(widths["state"])
        and widths[None] < widths["state"] / 2
    )


def test_the_bootstrap_needs_no_more_memory_for_more_draws(monkeypatch):
    found = forecast("y ~ x", untidy(3000, 4).data, [2004], ["pooled", "mean"])
    whole = found.versus("mean", draws=100)
    monkeypatch.setattr(resampling, "ENTRIES_AT_ONCE", 30_000)
    pd.testing.assert_frame_equal(found.versus("mean", draws=100), whole)
    peaks = []
    for draws in (50, 1000):
        tracemalloc.start()
        found.versus("mean", draws=draws)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.5 * peaks[0]


def test_a_window_that_cannot_be_fitted_stops_no_other():
    data = untidy(200, 12).data
    scores = forecast("y ~ lag(x)", data[data.year != 2006], [2005, 2008, 2010], rolling=2).scores
    assert scores.auc.notna().tolist() == [True, False, True]
    assert "in the rows before 2008" in scores.failure[1]
    data["new"] = (data.year >= 2006) * (data.unit % 2)
    data["regime"] = data.new.map({0: "old", 1: "new"})
    labelled, coded = (
        forecast(f"y ~ x + {term}", data, [2005, 2008]) for term in ("regime", "new")
    )
    np.testing.assert_allclose(labelled.predictions.probability, coded.predictions.probability)


def test_a_window_of_one_period():
    data = untidy(300).data
    found = forecast("y ~ x", data, [2010], ["pooled", "fe"], rolling=1, cluster="year")
    last = data[data.year == 2009].assign(unit=lambda rows: rows.unit % 2)
    fit = groupfe.fit("y ~ x", last, unit="unit", estimator="pooled")
    expected = fit.predict(data[data.year == 2010])
    np.testing.assert_allclose(found.predictions.probability, expected)
    assert "only one period" in found.scores.failure[1]


@pytest.mark.parametrize("period", [2010, "2010"])
def test_the_next_period_knows_its_time_and_each_units_constants(period):
    data = untidy(200).data.sort_index()
    known, ahead = (
        forecast("y ~ lag(x) + year + size", rows, [period]).predictions.probability
        for rows in (data, data[data.year < 2010])
    )
    np.testing.assert_allclose(known, ahead)


def test_winsorising_spares_a_sparse_regressor():
    data = untidy(400).data.assign(loss=lambda rows: rows.x.where(rows.x > 2.2, 0))
    clipped, plain = (forecast("y ~ loss", data, [2010], "ridge", winsorise=s) for s in (0.05, 0))
    assert clipped.predictions.equals(plain.predictions)
    assert [note.terms for note in clipped.notes if note.code == "not_winsorised"] == [("loss",)]
