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
    "weights_that_vary",
    "clusters_across_units",
    "no_regressors",
]


class Requirement(NamedTuple):
    is_present: Callable[[Panel, Link], bool]
    refusal: str  # follows the estimator's name


FEATURES: dict[Feature, Requirement] = {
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
    "weights_that_vary": Requirement(
        lambda panel, _: panel.weights_vary_within_units,
        "cannot take weights or frequencies that vary within a unit: give each unit one weight, "
        "or use pooled, fe, jackknife or gfe",
    ),
    "clusters_across_units": Requirement(
        lambda panel, _: panel.clusters.cut_units,
        "treats a unit's observations together, so each unit must lie within one cluster. Give "
        "each unit a single cluster, such as the one in its first period, or use pooled, fe, bc, "
        "gfe or the jackknife without bootstrap draws",
    ),
    "no_regressors": Requirement(
        lambda panel, _: not panel.terms,
        "has nothing to estimate without a regressor: for y ~ 1 use pooled, re or cre",
    ),
}
EVERYTHING = frozenset(FEATURES) - {"no_regressors"}
# For a likelihood that is one of whole units.
BY_UNIT = EVERYTHING - {"time_effects", "weights_that_vary", "clusters_across_units"}
