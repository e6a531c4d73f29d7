"""Grouped fixed effects and bias-corrected logit and probit for panel data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from groupfe.comparison import Comparison, compare
    from groupfe.errors import (
        ConvergenceError,
        EstimationError,
        GroupfeError,
        GroupfeWarning,
        InputError,
        SeparationError,
    )
    from groupfe.estimators import FE, GFE, BiasCorrected, Firth, Jackknife, Pooled
    from groupfe.fitting import fit
    from groupfe.forecasting import Forecast, forecast
    from groupfe.plots import plot_path
    from groupfe.readers import read
    from groupfe.results import Fit
    from groupfe.sensitivity import path, spread

__version__ = "0.1.0"
__all__ = [
    "FE", "GFE", "BiasCorrected", "Comparison", "ConvergenceError", "EstimationError", "Firth",
    "Fit", "Forecast", "GroupfeError", "GroupfeWarning", "InputError", "Jackknife", "Pooled",
    "SeparationError", "compare", "fit", "forecast", "path", "plot_path", "read", "spread",
]  # fmt: skip

# Names load on first use, so that `groupfe --help` does not wait for pandas and numba.
_MODULES = {
    "comparison": "Comparison compare",
    "errors": "ConvergenceError EstimationError GroupfeError GroupfeWarning InputError "
    "SeparationError",
    "estimators": "FE GFE BiasCorrected Firth Jackknife Pooled",
    "fitting": "fit",
    "forecasting": "Forecast forecast",
    "plots": "plot_path",
    "readers": "read",
    "results": "Fit",
    "sensitivity": "path spread",
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            return getattr(import_module(f"groupfe.{module}"), name)
    raise AttributeError(f"module 'groupfe' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
