"""The options that every analysis of a data frame takes.

Their keywords in Python, their docstrings, the command's flags and a project's keys all derive
from this one class.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self, get_args

from groupfe.errors import require_choice

Key = str | Sequence[str]  # one column, or several that together identify a unit or a period
Separation = Literal["error", "drop"]


def _option(default: Any, description: str, flag: str, metavar: str | None = None) -> Any:
    """`description` is for docstrings, and `flag` for the command's help."""
    return field(default=default, metadata={"text": description, "help": flag, "metavar": metavar})


@dataclass(frozen=True)
class ModelOptions:
    time_effects: bool = _option(
        False,
        "Whether to add a fixed effect for each period. By default there are none.",
        "add a fixed effect for each period",
    )
    weights: str | None = _option(
        None,
        "The name of a column of sampling weights, like Stata's `pweight`. By default all "
        "observations have the same weight.",
        "the column of sampling weights",
        "COL",
    )
    cluster: Key | None = _option(
        None,
        "The name of the column by which standard errors are clustered, or two names for two-way "
        'clustering, as in `"state+year"`. By default standard errors are clustered by unit.',
        "the column by which standard errors are clustered; write A+B for two-way clustering "
        "(default: the unit)",
        "COL",
    )
    separation: Separation = _option(
        "error",
        "What to do if a regressor predicts the outcome of some observations perfectly. "
        '`"error"` (the default) stops and names that regressor. `"drop"` drops those '
        "observations and counts them, as Stata does. Those that dummies for periods or durations "
        "predict are always dropped.",
        "if a regressor predicts some outcomes perfectly, stop with an error or drop those "
        "observations (default: error)",
    )
    frequency: str | None = _option(
        None,
        "The name of a column that says how many times each row counts, like Stata's `fweight`. "
        "By default each row counts once.",
        "the column of frequency weights, which say how many times each row counts",
        "COL",
    )
    subset: str | None = _option(
        None,
        'A condition that selects the observations to use, such as `"female == 1 and age < 60"`. '
        "As with Stata's `if`, lags are formed first, so an excluded row can still supply a lag. "
        "By default all observations are used.",
        "use only the observations that meet this condition, such as 'age < 60'",
        "CONDITION",
    )

    def __post_init__(self) -> None:
        require_choice("separation", self.separation, get_args(Separation))

    @classmethod
    def among(cls, settings: Mapping[str, Any]) -> Self:
        """From settings that have other keys too."""
        return cls(**{name: settings[name] for name in MODEL_OPTIONS if name in settings})


MODEL_OPTIONS = {option.name: option for option in fields(ModelOptions)}
NO_OPTIONS = ModelOptions()
