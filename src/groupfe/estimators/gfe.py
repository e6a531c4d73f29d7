"""Two-step grouped fixed effects (Bonhomme, Lamadon and Manresa 2022)."""

from dataclasses import dataclass

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.estimators.base import Estimate, maximum_likelihood
from groupfe.estimators.grouped import Grouped
from groupfe.grouping.groups import advised_band
from groupfe.inference.effects import Request
from groupfe.models.score_tests import ALARM

DEFAULT_GAMMA = 0.4
OVERSTATED = (
    "the lag's effect is probably overstated: units differ in lasting ways that the groups miss, "
    "and GFE credits that to the lagged outcome. Use the estimator cre"
)


@dataclass(frozen=True)
class GFE(Grouped):
    """Group units by k-means on their regressor means, then fit one intercept a group.

    gamma: in (0, 1]; a smaller value gives more groups. 0.4 unless `groups` is given.
    groups: a fixed number of groups, instead of gamma.
    scaling: of the means: "blm", "standard" or "none".
    algorithm, init, starts, seed: how k-means is solved.
    on: the terms whose means form the groups; by default all but the lagged outcome.
    """

    name = "gfe"
    title = "GFE"

    def __post_init__(self) -> None:
        if not self.has_groups:
            object.__setattr__(self, "gamma", DEFAULT_GAMMA)
        super().__post_init__()

    def estimate(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> Estimate:
        grouping = self.group(panel)
        n_groups = grouping.partition.n_groups
        estimate = maximum_likelihood(panel, grouping.cells(panel), link, request)
        estimate.grouping, estimate.tests_leftover = grouping, True
        estimate.notes += self.notes_on(grouping, panel)
        low, high = advised_band(panel.n_units, panel.n_obs)
        if not len(grouping.moments.columns):
            estimate.notes.append(
                "the regressors' unit means differ by no more than noise, so there is one group "
                "and GFE is the pooled estimator"
            )
        if not low < n_groups < high:
            remedy = "more groups or a smaller" if n_groups <= low else "fewer groups or a larger"
            estimate.notes.append(
                f"K = {n_groups} is outside the advised band sqrt(T) = {low:.1f} << K < "
                f"T sqrt(N) = {high:.1f}; consider {remedy} gamma"
            )
        if panel.dynamic and (z := estimate.leftover_z or 0) > ALARM:
            estimate.notes.append(f"{OVERSTATED} (leftover z = {z:.1f})")
        return estimate
