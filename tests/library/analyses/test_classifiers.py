"""scikit-learn's conventions hold for a classifier at any depth of nesting."""

import numpy as np
import pytest
import sklearn
from sklearn import ensemble, model_selection
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import make_column_transformer
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import groupfe
from support import KEYS
from untidy import untidy

DATA = untidy(300, 6, late=0.4, exit_rate=0.05).data.assign(w=lambda rows: 1 + rows.unit % 3)
OLD, NEW = DATA[DATA.year < 2006], DATA[DATA.year == 2006]


def forecast(estimators, formula="y ~ x + size", data=DATA, **options):
    options = {"periods": [2006], "progress": False} | options
    found = groupfe.forecast(formula, data, **KEYS, estimators=estimators, **options)
    assert found.scores.failure.tolist() == [""] * len(found.scores)
    return found


def scaled():
    return make_pipeline(StandardScaler(), LogisticRegression(C=0.01, tol=1e-10))


def test_cutoffs_of_flexible_classifiers_come_from_rows_that_they_did_not_fit():
    data, bare = (
        untidy(800, 6, level=-3.5, sigma=0, slope=1.3).data,
        ensemble.RandomForestClassifier,
    )
    chosen = {
        "bare": bare(40, min_samples_leaf=5, oob_score=True),
        "piped": make_pipeline(FunctionTransformer(), bare(40, min_samples_leaf=5, oob_score=True)),
        "balanced": "forest:class_weight=balanced,n_estimators=40",
        "deep": bare(40),
    }
    scores = forecast(chosen, data=data).scores.set_index("estimator")
    assert scores.cutoff["bare"] == scores.cutoff["piped"]
    assert (scores.hit_rate - scores.false_alarm_rate).min() > 0.2 and scores.hit_rate.min() > 0.4


def test_time_series_folds_follow_time_and_group_folds_follow_units():
    seen = []

    class Spy(LogisticRegression):
        def fit(self, x, y):
            seen.append(x)
            return super().fit(x, y)

    search = model_selection.GridSearchCV(Spy(), {"C": [1]}, cv=model_selection.TimeSeriesSplit(3))
    forecast([search], "y ~ x + year")
    for rows in seen:
        assert rows.year.tolist() == sorted(OLD.year)[: len(rows)]
    seen.clear()
    forecast([search.set_params(cv=model_selection.GroupKFold(2))], "y ~ x + unit")
    assert len(seen) == 3 and not set(seen[0].unit) & set(seen[1].unit)


def test_shuffled_folds_and_forests_in_a_grid_are_seeded():
    folds = model_selection.StratifiedKFold(2, shuffle=True)
    grid = {"logisticregression": [ensemble.RandomForestClassifier(5)]}
    chosen = [
        CalibratedClassifierCV(ensemble.RandomForestClassifier(5), cv=folds),
        model_selection.GridSearchCV(scaled(), grid, cv=folds),
    ]
    assert forecast(chosen, cutoff=0.5).predictions.equals(forecast(chosen, cutoff=0.5).predictions)
    assert folds.random_state is None


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize(
    "model",
    [
        scaled(),
        make_pipeline(FunctionTransformer(), scaled()),
        model_selection.GridSearchCV(scaled(), {"logisticregression__C": [0.01]}),
        ensemble.VotingClassifier([("only", scaled())], voting="soft"),
    ],
)
def test_frequencies_reach_nested_models_as_repeated_rows(model, routing):
    repeated = OLD.loc[OLD.index.repeat(OLD.w)]
    expected = scaled().fit(repeated[["x", "size"]], repeated.y).predict_proba(NEW[["x", "size"]])
    with sklearn.config_context(enable_metadata_routing=routing):
        found = forecast([model], frequency="w", cutoff=0.5)
    np.testing.assert_allclose(found.predictions.probability, expected[:, 1], atol=1e-6)


@pytest.mark.parametrize("estimator", ["ridge:tol=1e-10", "pooled", KNeighborsClassifier(30)])
def test_frequencies_equal_copies_of_the_units(estimator):
    copies = DATA.loc[DATA.index.repeat(DATA.w)]
    copies["unit"] += 1000 * copies.groupby(level=0).cumcount()
    options = {"winsorise": 0.05, "cutoff": None if isinstance(estimator, str) else 0.5}
    counted = forecast([estimator], frequency="w", **options)
    repeated = forecast([estimator], data=copies, **options)
    own = repeated.predictions.query("unit < 1000").probability
    np.testing.assert_allclose(counted.predictions.probability, own, atol=1e-6)
    assert counted.scores.cutoff[0] == pytest.approx(repeated.scores.cutoff[0], abs=1e-6)
    scores = ["brier", "auc", "event_rate"]
    np.testing.assert_allclose(counted.overall()[scores], repeated.overall()[scores], atol=1e-4)


def test_a_classifier_without_weights_says_so():
    with pytest.raises(groupfe.EstimationError, match="takes no sample_weight"):
        forecast([KNeighborsClassifier()], weights="w")


def test_column_names_suit_the_classifier():
    class Fussy(LogisticRegression):
        def fit(self, x, y):
            if any(set(name) & set("[]:,<") for name in x):
                raise ValueError("feature names must be plain")
            return super().fit(x, y)

    by_name = make_column_transformer(("passthrough", ["C(w)[T.2]", "x:size"]))
    chosen = [Fussy(), LogisticRegression(), make_pipeline(by_name, Fussy.__base__())]
    scores = forecast(chosen, "y ~ x*size + C(w) + lag(x, 2)").scores
    assert scores.brier[0] == scores.brier[1] != scores.brier[2]


def test_written_options_may_be_none_true_or_false():
    written = ["forest:max_depth=None,bootstrap=false,n_estimators=3", "ridge:fit_intercept=False"]
    forest, ridge = forecast(written, keep_fits=True).fits.values()
    assert (forest.max_depth, forest.bootstrap, ridge[-1].fit_intercept) == (None, False, False)


def test_the_callers_configuration_holds_in_every_thread(monkeypatch):
    monkeypatch.setenv("GROUPFE_NUM_THREADS", "2")
    by_name = make_column_transformer(("passthrough", ["x"]))
    model = make_pipeline(StandardScaler(), by_name, LogisticRegression())
    with sklearn.config_context(transform_output="pandas"):
        assert forecast([model], periods=[2005, 2006]).scores.auc.min() > 0.6
