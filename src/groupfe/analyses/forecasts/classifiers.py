"""Fit a scikit-learn classifier to a panel, keeping that library's conventions at any depth."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from sklearn import config_context, get_config
from sklearn.base import clone
from sklearn.model_selection import StratifiedGroupKFold, TimeSeriesSplit
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from groupfe.data.panel import Panel

FOLDS = 5
MOST_REPEATED = 20_000_000  # rows, for a classifier that takes frequencies only as repeated rows
REFUSE_OUR_NAMES = ("xgboost", "lightgbm")  # which allow no brackets, commas or colons


class WeightedPipeline(Pipeline):
    """A pipeline that hands `sample_weight` to each step that takes it.

    A search, a calibration or an ensemble can then pass weights to it as to any classifier.
    """

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, **params: Any) -> Any:
        return super().fit(X, y, **_weights_by_step(self, sample_weight), **params)


class FittedClassifier:
    def __init__(self, template: Any, panel: Panel) -> None:
        self.template, self.panel = template, panel
        self.rows = np.arange(panel.n_obs)  # in the order in which the classifier gets them
        if any(map(_splits_by_position, _parts(template))):
            self.rows = np.argsort(panel.period_codes[0], kind="stable")
        # A pipeline may select columns by the terms' names, and some classifiers refuse those.
        spellings = [list(panel.terms), _plain_names(panel.terms)]
        modules = {type(part).__module__.partition(".")[0] for part in _parts(template)}
        if modules & set(REFUSE_OUR_NAMES):
            spellings.reverse()
        self.names = spellings[0]
        try:
            self.model = self._fit(template, self.rows)
        except Exception as error:
            if spellings[0] == spellings[1]:
                raise
            self.names = spellings[1]
            try:
                self.model = self._fit(template, self.rows)
            except Exception:
                raise error from None

    def predict(self, x: np.ndarray, model: Any = None) -> np.ndarray:
        model = self.model if model is None else model
        return model.predict_proba(pd.DataFrame(x, columns=self.names))[:, 1]

    def held_out_probabilities(self) -> np.ndarray:
        """A probability for each training row, from which to choose a cut-off.

        A flexible classifier fits its own rows almost exactly, which would put the cut-off too
        high. It is judged out of bag, or else by cross-validation over units.
        """
        panel, final = self.panel, _final(self.model)
        if hasattr(final, "coef_"):
            return self.predict(panel.x)
        bagged: Any = getattr(final, "oob_decision_function_", ())
        if len(bagged) == panel.n_obs and getattr(final, "class_weight", None) is None:
            found = np.empty(panel.n_obs)
            found[self.rows] = np.where(bagged.sum(axis=1) > 0, bagged[:, 1], np.nan)
            # Heavy weights put a row into every tree's sample, and so leave it without a forecast.
            if all(np.isnan(found[panel.y == outcome]).mean() < 0.1 for outcome in (0, 1)):
                return found
        return self._cross_validated()

    def _cross_validated(self) -> np.ndarray:
        panel, rows = self.panel, self.rows
        folds = min(FOLDS, *(len(np.unique(panel.unit[panel.y == one])) for one in (0, 1)))
        if folds < 2:
            return self.predict(panel.x)
        found = np.full(panel.n_obs, np.nan)
        tuned = getattr(self.model, "best_estimator_", self.template)
        # At most 1,000 bundles of units, since the splitter takes its groups one at a time.
        bundles = panel.unit[rows] % 1000
        for kept, left in StratifiedGroupKFold(folds).split(rows, panel.y[rows], bundles):
            if len(left) and np.ptp(panel.y[rows[kept]]):
                found[rows[left]] = self.predict(panel.x[rows[left]], self._fit(tuned, rows[kept]))
        return found

    def _fit(self, template: Any, rows: np.ndarray) -> Any:
        panel, model, weight = self.panel, clone(template), self.panel.counted_weight
        if weight is not None and not takes_weights(model):
            assert panel.frequency is not None
            if panel.frequency[rows].sum() > MOST_REPEATED:
                raise ValueError("it takes no sample_weight, and the rows are too many to repeat")
            rows, weight = rows.repeat(panel.frequency[rows].astype(int)), None
        x, y = pd.DataFrame(panel.x[rows], columns=self.names), panel.y[rows].astype(int)
        for part in _parts(model):
            if getattr(part, "random_state", 0) is None:
                part.random_state = 0
        outer = model.steps[-1][1] if hasattr(model, "steps") else model
        if "Group" in type(getattr(outer, "cv", None)).__name__:
            outer.cv = list(outer.cv.split(x, y, panel.unit[rows]))
        return model.fit(x, y) if weight is None else _fit_weighted(model, x, y, weight[rows])


def takes_weights(model: Any) -> bool:
    if hasattr(model, "steps"):
        return takes_weights(model.steps[-1][1])
    if hasattr(model, "refit"):  # a search, which passes its arguments on
        return takes_weights(model.estimator)
    members = [one[1] for one in getattr(model, "estimators", ()) if hasattr(one[1], "fit")]
    if members:
        return all(map(takes_weights, members))
    return hasattr(model, "fit") and has_fit_parameter(model, "sample_weight")


def _fit_weighted(model: Any, x: pd.DataFrame, y: np.ndarray, weight: np.ndarray) -> Any:
    is_routed = any(hasattr(part, "_metadata_request") for part in _parts(model))
    if is_routed and get_config()["enable_metadata_routing"]:  # the user says which steps get them
        return model.fit(x, y, sample_weight=weight)
    for part in _parts(model):
        if type(part) is Pipeline and part is not model:
            part.__class__ = WeightedPipeline
    is_plain = hasattr(model, "steps") and not isinstance(model, WeightedPipeline)
    with config_context(enable_metadata_routing=False):
        given = _weights_by_step(model, weight) if is_plain else {"sample_weight": weight}
        return model.fit(x, y, **given)


def _weights_by_step(pipeline: Any, weight: Any) -> dict[str, Any]:
    if weight is None:
        return {}
    # A nested pipeline of transformers is fitted by fit_transform, which takes no weights.
    *transformers, last = pipeline.steps
    steps = [step for step in transformers if not hasattr(step[1], "steps")] + [last]
    return {f"{name}__sample_weight": weight for name, step in steps if takes_weights(step)}


def _parts(value: Any) -> Iterator[Any]:
    """Every estimator and splitter inside a model, those in a search's grid included."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _parts(item)
    elif hasattr(value, "get_n_splits"):
        yield value
    elif hasattr(value, "get_params") and not isinstance(value, type):
        yield value
        yield from _parts(value.get_params(deep=False))


def _splits_by_position(part: Any) -> bool:
    """Whether it is a splitter that may take the rows to be in the order of time."""
    is_foreign = hasattr(part, "get_n_splits") and not type(part).__module__.startswith("sklearn.")
    return is_foreign or isinstance(part, TimeSeriesSplit)


def _final(model: Any) -> Any:
    """The fitted classifier at the end of any pipelines and searches."""
    if hasattr(model, "steps"):
        return _final(model.steps[-1][1])
    return _final(model.best_estimator_) if hasattr(model, "best_estimator_") else model


def _plain_names(terms: tuple[str, ...]) -> list[str]:
    return [term if term.isidentifier() else f"term_{n}_" for n, term in enumerate(terms, start=1)]
