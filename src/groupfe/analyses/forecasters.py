"""What can forecast: our estimators, two simple rules, and scikit-learn's classifiers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from groupfe.analyses.forecast_windows import Window
from groupfe.catalogue import CLASSIFIERS, RULES
from groupfe.data.links import Link
from groupfe.errors import EstimationError, InputError, require_choice
from groupfe.estimators import CLASSES, Estimator, resolve, resolve_several, written_options
from groupfe.inference.scores import best_cutoff
from groupfe.notes import Note
from groupfe.postestimation.prediction import predict_new
from groupfe.results import Fit


@dataclass(frozen=True, eq=False)
class Prediction:
    probability: np.ndarray
    reason: np.ndarray  # why a row has none
    cutoff: Callable[[], float]  # from the training rows
    fit: Any = None
    notes: Sequence[Note] = ()


class Forecaster(ABC):
    name: str
    is_slow = False  # and outside the interpreter's lock, so that threads pay on few rows too

    @abstractmethod
    def predict(self, window: Window, link: Link) -> Prediction: ...


class Model(Forecaster):
    def __init__(self, estimator: Estimator) -> None:
        self.estimator, self.name = estimator, estimator.name

    def predict(self, window: Window, link: Link) -> Prediction:
        fit = Fit(window.design, self.estimator, link)
        rows, notes = predict_new(window.new_rows, fit.model)
        return Prediction(
            rows.probability.to_numpy(),
            rows.reason.to_numpy(),
            lambda: best_cutoff(window.design.panel.y, fit.model.fitted()),
            fit,
            fit.model_notes + notes,
        )


class Rule(Forecaster):
    """It forecasts only the rows that have every term, so that it meets the models on theirs."""

    def __init__(self, name: str) -> None:
        self.name = name

    def predict(self, window: Window, link: Link) -> Prediction:
        reason = window.new_rows.encoded[1].copy()
        if self.name == "mean":  # no cut-off does better than never to alarm
            return Prediction(
                np.where(reason == "", window.base_rate, np.nan), reason, lambda: np.inf
            )
        last = window.last()
        reason[np.isnan(last) & (reason == "")] = "the last outcome is unknown"
        return Prediction(np.where(reason == "", last, np.nan), reason, lambda: 0.5)


class Classifier(Forecaster):
    is_slow = True

    def __init__(self, template: Any, name: str = "") -> None:
        final = template.steps[-1][1] if hasattr(template, "steps") else template
        self.template, self.name = template, name or type(final).__name__
        if isinstance(template, type):
            raise InputError(f"give an instance, such as {template.__name__}()")
        if not hasattr(template, "predict_proba"):
            raise InputError(
                f"{self.name} gives no probabilities: wrap it in CalibratedClassifierCV"
            )

    def predict(self, window: Window, link: Link) -> Prediction:
        panel, (x, reason) = window.design.panel, window.new_rows.encoded
        if not 0 < panel.y.mean() < 1:
            raise EstimationError("the outcome never varies in the training rows")
        training, new = (pd.DataFrame(rows, columns=list(panel.terms)) for rows in (panel.x, x))
        probability, known = np.full(len(x), np.nan), reason == ""
        try:
            model = self._fitted(training, panel.y.astype(int), panel.weight)
            if known.any():
                probability[known] = model.predict_proba(new[known])[:, 1]
            # A forest fits its own rows almost exactly, which would put the cut-off too high.
            own = getattr(model, "oob_decision_function_", None)
            fitted = np.nan_to_num((model.predict_proba(training) if own is None else own)[:, 1])
        except Exception as error:  # anything can go wrong in someone else's code
            raise EstimationError(f"{type(error).__name__}: {error}".splitlines()[0]) from error
        return Prediction(probability, reason, lambda: best_cutoff(panel.y, fitted), model)

    def _fitted(self, x: pd.DataFrame, y: np.ndarray, weight: np.ndarray | None) -> Any:
        from sklearn.base import clone

        model = clone(self.template)
        unseeded = [
            k for k, v in model.get_params().items() if k.endswith("random_state") and v is None
        ]
        model.set_params(**dict.fromkeys(unseeded, 0))
        step = f"{model.steps[-1][0]}__" if hasattr(model, "steps") else ""
        return model.fit(x, y, **({} if weight is None else {f"{step}sample_weight": weight}))


def named_classifier(name: str, options: Mapping[str, Any]) -> Any:
    from sklearn import ensemble, linear_model, pipeline, preprocessing

    if name == "ridge":
        final = linear_model.LogisticRegression(max_iter=1000)
        whole = pipeline.make_pipeline(preprocessing.StandardScaler(), final)
    else:
        kind = (
            ensemble.RandomForestClassifier if name == "forest" else ensemble.ExtraTreesClassifier
        )
        whole = final = kind(100, min_samples_leaf=5, bootstrap=True, oob_score=True)
    for option in options:
        require_choice(f"an option of {name}", option, list(final.get_params()))
    final.set_params(**options)
    return whole


def resolve_forecasters(given: Any) -> dict[str, Forecaster]:
    """By label. A mapping brings its own labels."""
    if isinstance(given, Mapping):
        chosen = {label: _resolve(one) for label, one in given.items()}
    else:
        is_one = isinstance(given, str) or hasattr(given, "fit") or not isinstance(given, Iterable)
        listed = [_resolve(one) for one in ([given] if is_one else given)]
        ours = [one.estimator for one in listed if isinstance(one, Model)]
        labels = {e: label for label, e in (resolve_several(ours) if ours else {}).items()}
        chosen = {}
        for one in listed:
            if isinstance(one, Model):
                chosen[labels[one.estimator]] = one
                continue
            label = one.name[0].upper() + one.name[1:]
            numbered = (f"{label} {n}" if n > 1 else label for n in range(1, len(listed) + 1))
            chosen[next(free for free in numbered if free not in chosen)] = one
    if not chosen:
        raise InputError("give at least one estimator")
    return chosen


def _resolve(given: Any) -> Forecaster:
    if not isinstance(given, str):
        return (
            Classifier(given)
            if hasattr(given, "fit") and hasattr(given, "get_params")
            else Model(resolve(given))
        )
    name = given.partition(":")[0].strip()
    require_choice("estimator", name, [*CLASSES, *RULES, *CLASSIFIERS])
    if name in CLASSES:
        return Model(resolve(given))
    options = written_options(given)
    if name in CLASSIFIERS:
        return Classifier(named_classifier(name, options), name)
    if options:
        raise InputError(f"{name} takes no options")
    return Rule(name)
