"""Two-step grouped fixed effects (Bonhomme, Lamadon and Manresa 2022)."""

from dataclasses import dataclass

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.errors import InputError
from groupfe.estimators.features import EVERYTHING
from groupfe.estimators.group_search import GroupSearch
from groupfe.estimators.grouped import AUTO, Grouped
from groupfe.estimators.likely_bias import Bias, of_chosen_groups, of_shared_intercepts
from groupfe.grouping.groups import Grouping, advised_band
from groupfe.inference.effects import Request
from groupfe.models.fixed.model import FixedModel
from groupfe.models.fixed.solver import fit_cells
from groupfe.models.score_tests import ALARM
from groupfe.notes import Note
from groupfe.parameters import documented

DEFAULT_GAMMA = 0.4
OVERSTATED = (
    "the lag's effect is probably overstated: the groups miss part of the unobserved "
    "heterogeneity between units, and GFE mistakes that part for state dependence"
)
OTHER_GROUPS = ". Use gfe:groups=auto, which takes K from the data, or the estimator fixed_t or cre"


@documented
@dataclass(frozen=True)
class GFE(Grouped[FixedModel]):
    """Grouped fixed effects: a logit or probit with one intercept for each group of similar units.

    GFE first clusters the units by k-means on the unit means of their regressors. It then fits the
    model by maximum likelihood, with an intercept for each group. A unit whose outcome never
    changes is kept unless its whole group never changes, so GFE loses far fewer units than fixed
    effects do.

    It assumes that the regressors' means reveal the unobserved heterogeneity, and that the error
    term is independent over time. If they do not, GFE mistakes heterogeneity for state dependence
    in a dynamic model, and can be biased in an unbalanced panel. Compare it with `FixedT`, which
    does not need that assumption.

    The estimator is due to Bonhomme, Lamadon and Manresa (2022). Pigini, Pionati and Valentini
    (2025) apply it to separation in binary choice models.

    Args:
        gamma: The tuning parameter γ, above 0 and at most 1. GFE takes the smallest number of
            groups for which the variance of the unit means within groups is at most γ times the
            sampling variance of those means. A smaller γ therefore gives more groups. The default
            is 0.4, unless `groups` is given.
        groups: The number of groups, in place of `gamma`. `"auto"` chooses the number at which the
            bias from too few groups cancels the bias from too many, and the standard errors allow
            for that choice. That rule is this package's own, and rests on simulations.
        seed: Seed for the random starting centres of k-means. The same seed gives the same groups.
            The default is 0.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> estimator = groupfe.GFE(gamma=0.2)
        >>> fit = groupfe.fit("y ~ x + d", data, unit="id", time="year", estimator=estimator)
        >>> fit.n_groups
        10
    """

    name = "gfe"
    title = "GFE"
    supports = EVERYTHING
    frequency_repeats_rows = True

    def __post_init__(self) -> None:
        if not self.has_groups:
            object.__setattr__(self, "gamma", DEFAULT_GAMMA)
        super().__post_init__()

    @property
    def takes_row_weights(self) -> bool:
        return self.groups != AUTO

    def solve(self, panel: Panel, link: Link, request: Request, progress: bool) -> FixedModel:
        if self.groups == AUTO:
            return self._with_chosen_groups(panel, link)
        grouping = self.group(panel)
        model = FixedModel(fit_cells(panel, grouping.cells(panel), link), grouping)
        model.notes += self.notes_on(grouping, panel) + _notes_on_count(grouping, panel)
        if panel.dynamic and (z := model.leftover_z or 0) > ALARM:
            model.notes.append(
                Note(
                    OVERSTATED,
                    "overstated_lag",
                    panel.lags,
                    f"heterogeneity test: z = {z:.1f}",
                    advice=OTHER_GROUPS,
                )
            )
        return model

    def _with_chosen_groups(self, panel: Panel, link: Link) -> FixedModel:
        if panel.weights_vary_within_units:
            raise InputError(
                "groups=auto compares a unit's periods in pairs, and cannot take weights or "
                "frequencies that vary within a unit: give each unit one weight, or give gamma"
            )
        moments, partitioner = self.partitioner(panel)
        start = partitioner.least_groups(DEFAULT_GAMMA * moments.noise)
        model = GroupSearch(panel, link, moments, partitioner).run(start)
        assert model.grouping is not None
        model.notes[:0] = self.notes_on(model.grouping, panel)
        return model

    def likely_bias(self, model: FixedModel) -> Bias:
        if self.groups == AUTO:
            return of_chosen_groups(model)
        cause = (
            "the group intercepts miss part of the unobserved heterogeneity, or are estimated "
            "too noisily"
        )
        return of_shared_intercepts(model.solution, model.ape, cause)


def _notes_on_count(grouping: Grouping, panel: Panel) -> list[Note]:
    n_groups, notes = grouping.partition.n_groups, []
    low, high = advised_band(panel.n_units, panel.n_obs)
    if not len(grouping.moments.columns):
        text = (
            "the regressors' unit means differ by no more than noise, so there is one group and "
            "GFE is the pooled estimator"
        )
        notes.append(Note(text, "one_group"))
    if not low < n_groups < high:
        remedy = "more groups or a smaller" if n_groups <= low else "fewer groups or a larger"
        text = (
            f"K = {n_groups} is outside the range that Pigini, Pionati and Valentini "
            f"advise, sqrt(T) = {low:.1f} << K < T sqrt(N) = {high:.1f}"
        )
        advice = f"; consider {remedy} gamma"
        notes.append(Note(text, "outside_band", advice=advice))
    return notes
