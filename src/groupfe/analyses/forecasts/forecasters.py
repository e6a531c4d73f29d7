"""What can forecast: our estimators, two simple rules, and scikit-learn's classifiers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groupfe.analyses.forecasts.windows import Training, Window
from groupfe.catalogue import CLASSIFIERS, RULES
from groupfe.data.links import Link
from groupfe.diagnostics.sample import notes_on_exit
from groupfe.errors import EstimationError, InputError, require_choice
from groupfe.estimators import (
    CLASSES,
    CRE,
    Auto,
    BiasCorrected,
    Estimator,
    FixedT,
    Pooled,
    resolve,
    resolve_several,
    written_options,
)
from groupfe.estimators.auto import choose
from groupfe.inference.scores import best_cutoff
from groupfe.notes import Note
from groupfe.postestimation.prediction import predict_new
from groupfe.results import estimate

CONSTANTS = {"none": None, "null": None, "true": True, "false": False}  # in a written option


@dataclass(frozen=True, eq=False)
class Prediction:
    probability: np.ndarray
    reason: np.ndarray  # why a row has none
    cutoff: Callable[[], float]  # from the training rows
    fit: Any = None
    notes: Sequence[Note] = ()  # on the fit, where the choice of rows and events can cause some
    doubts: Sequence[Note] = ()  # on the data themselves
    chosen: Estimator | None = None  # by `auto`


class Forecaster(ABC):
    name: str
    is_slow = False  # and outside the interpreter's lock, so that threads pay on few rows too

    @abstractmethod
    def predict(self, window: Window, link: Link) -> Prediction: ...


class Model(Forecaster):
    def __init__(self, estimator: Estimator) -> None:
        self.estimator, self.name = estimator, estimator.name

    def predict(self, window: Window, link: Link) -> Prediction:
        if isinstance(self.estimator, Auto):
            return self._by_choice(window, link)
        training = window.training if self.estimator.takes_row_weights else window.unweighted
        return self._from(training, window, link)

    def _by_choice(self, window: Window, link: Link) -> Prediction:
        event, stays = window.exit or (None, False)
        panel = replace(window.training.design.panel, crossed=())
        # Overlapping horizons repeat each event, which a unit effect would take for a lasting risk.
        is_pooled = window.exit or window.schedule.horizon > 1 or panel.lengths.max() == 1
        chosen = Pooled() if is_pooled else choose(panel).estimator
        if window.schedule.onsets and isinstance(chosen, FixedT):
            chosen = CRE()  # whose likelihood holds on rows that were chosen by their last outcome
        elif isinstance(chosen, BiasCorrected) and chosen.bandwidth:
            chosen = CRE()  # in a long panel, where `bc` would rule out any unit's first event
        if event is None or not stays:
            return replace(Model(chosen).predict(window, link), chosen=chosen)
        found = Model(chosen)._from(window.at_risk_of(event), window, link)
        is_over = (window.last() == event) & (found.reason == "")
        return replace(
            found, probability=np.where(is_over, event, found.probability), chosen=chosen
        )

    def _from(self, training: Training, window: Window, link: Link) -> Prediction:
        estimator = self.estimator
        design, panel = training.design, training.design.panel
        if panel.lengths.max() == 1 and not estimator.is_hazard_model:
            raise EstimationError("each unit has only one period in the training rows")
        if panel.crossed and "clusters_across_units" not in estimator.supports:
            # Clusters matter only for standard errors, which a forecast does not use.
            design = copy(design)
            design.panel = replace(panel, crossed=())
        if window.schedule.has_own_events and isinstance(estimator, FixedT):
            # Its windows follow the outcome from one period to the next, which these events do not.
            design, none = copy(design), (False,) * len(panel.terms)
            design.panel = replace(design.panel, from_outcome=none, initial_outcomes={})
        fit = estimate(design, estimator, link)
        rows, notes = predict_new(training.new_rows, fit.model)
        if any(note.code == "new_units" for note in notes):
            # That note names units, which a published forecast must not. Entry is no mistake here.
            fate = fit.model.new_units_fate
            notes = [note for note in notes if note.code != "new_units"]
            notes += [Note(f"some units are new to the fit; {fate}", "new_units")] if fate else []
        hides_exit = window.schedule.has_own_events and not estimator.is_hazard_model
        return Prediction(
            rows.probability.to_numpy().clip(0, 1),  # as a linear model's need not be
            rows.reason.to_numpy(),
            lambda: best_cutoff(panel.y, fit.model.fitted().clip(0, 1), training.counts),
            fit,
            fit.model_notes + notes,
            notes_on_exit(window.exit, False) if hides_exit else [],
        )


class SimpleRule(Forecaster):
    """It forecasts only the rows that have every term, so that it meets the models on theirs."""

    def __init__(self, name: str) -> None:
        self.name = name

    def predict(self, window: Window, link: Link) -> Prediction:
        reason = window.training.new_rows.encoded[1].copy()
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
        from sklearn import get_config

        final = template.steps[-1][1] if hasattr(template, "steps") else template
        self.template, self.name = template, name or type(final).__name__
        self.config = get_config()  # which is the calling thread's own
        if isinstance(template, type):
            raise InputError(f"give an instance, such as {template.__name__}()")
        if not hasattr(template, "predict_proba"):
            raise InputError(
                f"{self.name} gives no probabilities: wrap it in CalibratedClassifierCV"
            )

    def predict(self, window: Window, link: Link) -> Prediction:
        from groupfe.analyses.forecasts import classifiers

        is_weighable = classifiers.takes_weights(self.template)
        training = window.training if is_weighable else window.unweighted
        panel, (x, reason) = training.design.panel, training.new_rows.encoded
        if not 0 < panel.y.mean() < 1:
            raise EstimationError("the outcome never varies in the training rows")
        if panel.has_sampling_weights and not is_weighable:
            raise EstimationError(f"{self.name} takes no sample_weight, so it cannot use weights")
        probability, known = np.full(len(x), np.nan), reason == ""
        with self._running():
            fitted = classifiers.FittedClassifier(self.template, panel)
            if known.any():
                probability[known] = fitted.predict(x[known])

        def cutoff() -> float:
            with self._running():
                honest = fitted.held_out_probabilities()
            rows, counts = ~np.isnan(honest), training.counts
            return best_cutoff(
                panel.y[rows], honest[rows], None if counts is None else counts[rows]
            )

        return Prediction(probability, reason, cutoff, fitted.model)

    @contextmanager
    def _running(self) -> Iterator[None]:
        from sklearn import config_context

        try:
            with config_context(**self.config):
                yield
        except Exception as error:  # anything can go wrong in someone else's code
            cause = " ".join(line for line in str(error).splitlines()[:3] if line.strip())
            raise EstimationError(f"{type(error).__name__}: {cause.strip()}") from error


def named_classifier(name: str, options: Mapping[str, Any]) -> Any:
    from sklearn import ensemble, linear_model, pipeline, preprocessing

    options = {key: CONSTANTS.get(str(value).lower(), value) for key, value in options.items()}
    if name == "ridge":
        final = linear_model.LogisticRegression(max_iter=1000)
        whole = pipeline.make_pipeline(preprocessing.StandardScaler(), final)
    else:
        kind = (
            ensemble.RandomForestClassifier if name == "forest" else ensemble.ExtraTreesClassifier
        )
        has_bag = bool(options.get("bootstrap", True)) and not options.get("class_weight")
        whole = final = kind(100, min_samples_leaf=5, bootstrap=True, oob_score=has_bag)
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
    return SimpleRule(name)
