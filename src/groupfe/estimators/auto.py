"""The default estimator: a choice among the others, by the model and the shape of the data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from groupfe.data.exits import find_exit
from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.period_dummies import MOST_DUMMIES
from groupfe.errors import InputError
from groupfe.estimators.base import Estimator
from groupfe.estimators.bias_corrected import BiasCorrected
from groupfe.estimators.cre import CRE
from groupfe.estimators.features import FEATURES
from groupfe.estimators.fixed_t import FixedT
from groupfe.estimators.pooled import Pooled
from groupfe.inference.effects import Request
from groupfe.models.base import FittedModel
from groupfe.models.fixed_t.sample import (
    DYNAMIC_RUN,
    count_informative_units,
    lag_states_of,
    runs_of,
)

IN_LONG_RUNS = 0.2  # the share of a dynamic model's rows that `fixed_t` needs to lie in them
# Periods. With fewer, or with more units than periods, `bc` understates strong state dependence.
LONG_PANEL = 100


class Choice(NamedTuple):
    estimator: Estimator
    reason: str  # follows "because"


@dataclass(frozen=True)
class Auto(Estimator[FittedModel]):
    """The default: it picks an estimator from the model and the shape of the data.

    It picks `FixedT` wherever that applies. It picks `Pooled`, on the observations at risk, for an
    event that ends a unit's record or from which units never return. It picks `CRE` for a dynamic
    model with over two lags or too few periods in a row, and where no regressor varies within
    units. It picks `BiasCorrected` where the clusters cut across the units, as years do, or
    frequencies vary within them, and for a dynamic model with at least 100 periods and no more
    units than periods. It never looks at an estimate. `fit.estimator` is the one that it
    picked, and the summary says why.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> groupfe.fit("y ~ x", data, unit="id", time="year", estimator=groupfe.Auto()).estimator
        FixedT(window=None)
    """

    name = "auto"
    title = "Auto"
    supports = frozenset(FEATURES) - {"any_outcome"}

    def fit_to(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> FittedModel:
        return choose(panel).estimator.fit_to(panel, link, request, progress)

    def solve(self, panel: Panel, link: Link, request: Request, progress: bool) -> FittedModel:
        return choose(panel).estimator.solve(panel, link, request, progress)


def choose(panel: Panel) -> Choice:
    if found := find_exit(panel):
        reason = (
            "the event happens to a unit at most once, so no unit effect is identified. The "
            "effects are on the hazard: the probability of the event if it has not yet happened"
            if found[0]
            else "an outcome of 0 is final, so no unit effect is identified. The effects are on "
            "survival: the probability of a 1 if there has been no 0 yet"
        )
        return Choice(Pooled(), reason)
    if not np.diff(panel.y)[np.diff(panel.unit) == 0].any():
        return Choice(Pooled(), "no unit's outcome ever changes, so no unit effect is identified")
    has_changes = _has_terms_that_change(panel)
    has_many_periods = panel.time_effects and len(panel.period_codes[1]) > MOST_DUMMIES
    by_rows = BiasCorrected() if has_changes else Pooled()
    if panel.has_clusters_across_units:
        return Choice(by_rows, "the clusters cut across the units")
    if panel.frequencies_vary_within_units:
        return Choice(by_rows, "the frequencies vary within units")
    reason = _why_not_fixed_t(panel) if has_changes else "no regressor varies within units"
    if reason:
        return Choice(by_rows if has_many_periods else CRE(), reason)
    if panel.dynamic and (periods := panel.n_obs / panel.n_units) >= max(LONG_PANEL, panel.n_units):
        reason = (
            "the panel is so long that little incidental-parameter bias is left, and it uses a "
            "regressor's slow changes too"
        )
        return Choice(BiasCorrected(round(periods ** (1 / 3))), reason)
    return Choice(FixedT(), "it assumes nothing about the unit effects")


def _has_terms_that_change(panel: Panel) -> bool:
    """Within units, and otherwise than with any period effects."""
    return any(
        term not in panel.offsets and not (panel.time_effects and panel.follows_period(term))
        for term in np.flatnonzero(~panel.time_invariant).tolist()
    )


def _why_not_fixed_t(panel: Panel) -> str:
    if not panel.dynamic:
        return ""
    try:
        lag_states_of(panel)
    except InputError:
        return "the model has more of the outcome's past than its first two lags"
    lengths = np.bincount(runs_of(panel))
    is_long = lengths[lengths >= DYNAMIC_RUN].sum() >= IN_LONG_RUNS * panel.n_obs
    if is_long and count_informative_units(panel):
        return ""
    return "units have too few periods in a row for the fixed-T estimator"
