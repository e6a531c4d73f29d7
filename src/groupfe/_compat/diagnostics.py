"""The functions that made a fit's notes in version 0.2.0, in terms of today's rules."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from groupfe._compat.estimates import Estimate
from groupfe.data.panel import Panel
from groupfe.diagnostics import bias, serial_errors, standard_errors
from groupfe.notes import Note


def _model(estimate: Any) -> Any:
    return estimate.model if isinstance(estimate, Estimate) else estimate


def _evidence(panel: Panel, **known: Any) -> Any:
    """As much of it as the rule looks at."""
    return SimpleNamespace(design=SimpleNamespace(panel=panel), se=None, **known)


def likely_bias(estimator: Any, estimate: Any) -> Any:
    return estimator.likely_bias(_model(estimate))


def notes_on_bias(estimator: Any, inference: Any, coefficients: Any, effects: Any) -> list[Note]:
    model = inference.model
    panel = model.sample.panel
    fit = _evidence(panel, estimator=estimator, model=model, inference=inference, effects=effects)
    return bias.on_pooled_lag(fit) + bias.on_likely_bias(fit)


def notes_on_dependence(inference: Any) -> list[Note]:
    model = inference.model
    return standard_errors.on_dependence(
        _evidence(model.sample.panel, model=model, inference=inference)
    )


def notes_on_mundlak(test: pd.Series | None) -> list[Note]:
    fit: Any = SimpleNamespace(mundlak_test=lambda: test)
    return bias.on_mundlak(fit)


def notes_on_errors(inference: Any, tables: list[Any], n_terms: int) -> list[Note]:
    own = inference.model.sample.panel
    panel: Any = SimpleNamespace(
        terms=own.terms[:n_terms], is_clustered=own.is_clustered, clusters=own.clusters
    )
    model = SimpleNamespace(coefficients=tables[0])
    fit = _evidence(panel, model=model, inference=inference, effects=tables[-1])
    return standard_errors.on_clusters(fit) + standard_errors.on_two_ways(fit)


def notes_on_frequency(panel: Panel, estimator: Any) -> list[Note]:
    return standard_errors.on_frequency(_evidence(panel, estimator=estimator))


def notes_on_serial_errors(panel: Panel, estimate: Any) -> list[Note]:
    fit = _evidence(panel, model=_model(estimate))
    return serial_errors.on_serial_test(fit) or serial_errors.on_other_maxima(fit)


def notes_on_carry_over(panel: Panel, estimate: Any) -> list[Note]:
    return serial_errors.on_carry_over(_evidence(panel, model=_model(estimate)))


def notes_on_static_errors(panel: Panel, estimate: Any) -> list[Note]:
    return serial_errors.on_static_errors(_evidence(panel, model=_model(estimate)))


def sigma_test(estimate: Any) -> pd.Series:
    return _model(estimate).sigma_test()


def fitted_probabilities(design: Any, estimate: Any) -> np.ndarray:
    return _model(estimate).fitted()
