"""What a model may ask of an estimator, and what the user is told if it cannot give that."""

from collections.abc import Callable
from typing import Literal, NamedTuple

from groupfe.data.links import Link
from groupfe.data.panel import Panel

Feature = Literal[
    "probit",
    "lags",
    "offsets",
    "weights",
    "time_effects",
    "frequencies_that_vary",
    "clusters_across_units",
    "no_regressors",
    "any_outcome",
]


class Requirement(NamedTuple):
    is_present: Callable[[Panel, Link], bool]
    refusal: str  # follows the estimator's name


FEATURES: dict[Feature, Requirement] = {
    "any_outcome": Requirement(
        lambda panel, _: not panel.is_binary, "needs an outcome that is 0 or 1: use linear"
    ),
    "probit": Requirement(lambda _, link: link.name == "probit", "has no probit: use the logit"),
    "lags": Requirement(
        lambda panel, _: panel.dynamic, "is for static models: remove the lagged outcome"
    ),
    "offsets": Requirement(
        lambda panel, _: bool(panel.offsets), "takes no offset: make it a regressor"
    ),
    "weights": Requirement(
        lambda panel, _: panel.weight is not None or panel.frequency is not None,
        "cannot take sampling weights or frequency weights: use fe or gfe",
    ),
    "time_effects": Requirement(
        lambda panel, _: panel.time_effects,
        "does not absorb period effects: write C(year) in the formula",
    ),
    "frequencies_that_vary": Requirement(
        lambda panel, _: panel.frequencies_vary_within_units,
        "cannot take frequencies that vary within a unit, because it counts copies of whole units: "
        "use bc, pooled, fe, jackknife or gfe",
    ),
    "clusters_across_units": Requirement(
        lambda panel, _: panel.has_clusters_across_units,
        "treats a unit's observations together, so it cannot take clusters that cut across the "
        "units, as years do. Use bc, pooled, fe, gfe or the jackknife without bootstrap draws",
    ),
    "no_regressors": Requirement(
        lambda panel, _: not panel.terms,
        "has nothing to estimate without a regressor: for y ~ 1 use pooled, re or cre",
    ),
}
EVERYTHING = frozenset(FEATURES) - {"no_regressors", "any_outcome"}
# For a likelihood that is one of whole units.
BY_UNIT = EVERYTHING - {"time_effects", "frequencies_that_vary", "clusters_across_units"}
