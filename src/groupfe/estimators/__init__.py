"""The estimators, and their short written form such as "gfe:gamma=0.6,seed=2"."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from groupfe.catalogue import ESTIMATORS
from groupfe.errors import InputError, require_choice, suggestion
from groupfe.estimators.auto import Auto
from groupfe.estimators.base import Estimator
from groupfe.estimators.bias_corrected import BiasCorrected
from groupfe.estimators.conditional import Conditional
from groupfe.estimators.cre import CRE
from groupfe.estimators.fe import FE
from groupfe.estimators.firth import Firth
from groupfe.estimators.fixed_t import FixedT
from groupfe.estimators.gfe import GFE
from groupfe.estimators.jackknife import Jackknife
from groupfe.estimators.linear import Linear
from groupfe.estimators.pooled import Pooled
from groupfe.estimators.re import RE
from groupfe.term_names import split_terms

__all__ = [
    "CRE",
    "FE",
    "GFE",
    "RE",
    "Auto",
    "BiasCorrected",
    "Conditional",
    "Estimator",
    "Firth",
    "FixedT",
    "Jackknife",
    "Linear",
    "Pooled",
]

CLASSES: dict[str, Any] = {name: globals()[kind] for name, (kind, _) in ESTIMATORS.items()}
Several = Iterable[Estimator | str] | Mapping[str, Estimator | str]


def resolve(estimator: Estimator | str, **options: Any) -> Estimator:
    """An estimator from its written form, with any further options."""
    if isinstance(estimator, Estimator):
        return estimator
    if not isinstance(estimator, str):
        raise InputError(f"estimator must be a name or an instance like GFE(); got {estimator!r}")
    name = estimator.partition(":")[0].strip()
    require_choice("estimator", name, CLASSES)
    options = written_options(estimator, **options)
    if name == "auto" and options:  # an option says which estimator is meant
        name = "cre" if "means" in options else "jackknife" if "bootstrap" in options else "gfe"
    allowed = [field.name for field in fields(CLASSES[name])]
    for option in options:
        if option not in allowed:
            takes = ", ".join(allowed) or "no options"
            takes += suggestion(option, allowed)
            raise InputError(f"{option} does not apply to estimator {name}, which takes {takes}")
    return CLASSES[name].from_options(options)


def written_options(text: str, /, **options: Any) -> dict[str, Any]:
    """These options, and those after the colon."""
    for setting in split_terms(text.partition(":")[2].strip(), ","):
        option, equals, value = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"write options as name=value, like gfe:gamma=0.6; got {text!r}")
        if option in options:
            raise InputError(f"{option} is given twice")
        options[option] = _number_or_text(value)
    return options


def resolve_several(estimators: Several) -> dict[str, Estimator]:
    """Estimators by label. A mapping brings its own labels."""
    if isinstance(estimators, Mapping):
        labelled = {label: resolve(value) for label, value in estimators.items()}
    else:
        listed = [estimators] if isinstance(estimators, str | Estimator) else estimators
        chosen = list(dict.fromkeys(map(resolve, listed)))
        short = [estimator.label for estimator in chosen]
        labelled = {
            estimator.label
            if short.count(estimator.label) == 1
            else _spelt_out(estimator): estimator
            for estimator in chosen
        }
    if not labelled:
        raise InputError("give at least one estimator")
    return labelled


def takes_any_outcome(estimators: Iterable[Estimator]) -> bool:
    """Whether one of these can fit an outcome that is not 0 or 1."""
    return any("any_outcome" in estimator.supports for estimator in estimators)


def _spelt_out(estimator: Estimator) -> str:
    """A label with every option that was changed, where the short one would be shared."""
    changed = (f"{name}={value}" for name, value in estimator.changed_options().items())
    return " ".join([estimator.title, *changed])


def _number_or_text(value: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(value)
        except ValueError:
            continue
    return value
