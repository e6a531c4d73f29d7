"""Correlated random effects (Mundlak 1978; Heckman 1981; Hyslop 1999; Wooldridge 2005)."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np

from groupfe.data.initial_conditions import Timeline
from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.period_dummies import MOST_DUMMIES, PeriodDummies
from groupfe.data.sample import Cells
from groupfe.errors import EstimationError, InputError, listing, require_choice
from groupfe.estimators.features import BY_UNIT
from groupfe.estimators.grouped import AUTO, Grouped, term_list
from groupfe.grouping.groups import Grouping
from groupfe.inference.effects import Request
from groupfe.models.random.ar1 import SerialSolution
from groupfe.models.random.ar1_likelihood import SerialLikelihood
from groupfe.models.random.ar1_model import AR1Model
from groupfe.models.random.ar1_search import LARGEST_RHO, search
from groupfe.models.random.independent import solve_mixed
from groupfe.models.random.model import IndependentModel, RandomModel
from groupfe.models.random.mundlak_terms import MundlakTerms, fit_without_unit_effects
from groupfe.notes import Note
from groupfe.parameters import documented

GROUP_OPTIONS = tuple(field.name for field in fields(Grouped))


@documented
@dataclass(frozen=True)
class CRE(Grouped[RandomModel]):
    """Correlated random effects: a normal unit effect whose mean depends on the regressors.

    The unit effect's mean is linear in the unit means of the regressors (Mundlak 1978). In a
    dynamic model it also depends on the initial outcome and the initial regressors (Wooldridge
    2005). CRE keeps all units.

    It assumes that the rest of the unit effect is normal, that the regressors are strictly
    exogenous, and by default that the error term is independent over time. Its estimates can be
    biased if some units can never change. Compare it with `FixedT`, which assumes nothing about the
    unit effect.

    Args:
        gamma: If given, the model also has an intercept for each of the groups that `GFE` forms at
            this value of its tuning parameter. By default there are no groups.
        groups: If given, the model also has an intercept for each of so many k-means groups. Give
            this or `gamma`, not both.
        seed: Seed for the random starting centres of k-means. The same seed gives the same groups.
            The default is 0.
        initial: How a dynamic model treats the initial outcome. `"given"` (the default) conditions
            on it, and `"modelled"` gives it an equation of its own (Heckman 1981).
        errors: The process of the error term. `"independent"` (the default) has no serial
            correlation. `"ar1"` is a first-order autoregression (Hyslop 1999), and implies a
            modelled initial outcome.
        means: The terms whose unit means and initial values enter the unit effect, or `"none"`. By
            default all terms enter. An initial outcome that is taken as given enters in any case.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> estimator = groupfe.CRE(initial="modelled")
        >>> fit = groupfe.fit("y ~ lag(y) + x + d", data, unit="id", time="year",
        ...     estimator=estimator)
        >>> fit.coef().estimate.round(2).tolist()
        [0.79, 0.76, -0.52]
    """

    initial: Literal["given", "modelled"] | None = None
    errors: Literal["independent", "ar1"] = "independent"
    means: Sequence[str] | None = None

    name = "cre"
    _maxima_within = np.inf  # of the best log-likelihood, with AR(1) errors
    title = "CRE"
    supports = BY_UNIT | {"no_regressors", "time_effects"}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.means is not None:
            names = (
                ()
                if self.means in ("none", ["none"])
                else term_list("means", self.means, may_be_empty=True)
            )
            object.__setattr__(self, "means", names)
        require_choice("errors", self.errors, ("independent", "ar1"))
        if self.initial is None:
            object.__setattr__(self, "initial", "modelled" if self.errors == "ar1" else "given")
        require_choice("initial", self.initial, ("given", "modelled"))
        if self.groups == AUTO:
            raise InputError(
                "cre does not take groups=auto, because its random effect already captures what "
                "the groups miss: use gfe:groups=auto, or give gamma"
            )
        changed = [name for name in self.changed_options() if name in GROUP_OPTIONS]
        if changed and not self.has_groups:
            raise _needs_groups(changed[0])
        if self.has_groups and (self.initial == "modelled" or self.errors == "ar1"):
            raise InputError(
                "cre cannot combine groups with a modelled initial outcome or with serial "
                "correlation, because each unit has only one initial outcome, which is too "
                "little to estimate an intercept for each group. Leave out gamma and groups"
            )

    @classmethod
    def from_options(cls, options: dict[str, Any]) -> Self:
        of_groups = [option for option in options if option in GROUP_OPTIONS]
        if of_groups and not {"gamma", "groups"} & set(options):
            raise _needs_groups(of_groups[0])
        return cls(**options)

    def changed_options(self) -> dict[str, Any]:
        changed = super().changed_options()
        return {
            name: value for name, value in changed.items() if (name, value) != ("initial", "given")
        }

    @property
    def label(self) -> str:
        means = "" if self.means is None else f" means={'+'.join(self.means) or 'none'}"
        if self.errors == "ar1":
            return f"{self.title} AR(1){means}"
        return (
            f"{self.title} initial=modelled" if self.initial == "modelled" else super().label
        ) + means

    def solve(self, panel: Panel, link: Link, request: Request, progress: bool) -> RandomModel:
        grouping = self.group(panel) if self.has_groups else None
        cells = Cells.pooled(panel) if grouping is None else grouping.cells(panel)
        if not panel.time_effects:
            return self._fit(panel, link, cells, grouping)
        if (count := len(panel.period_codes[1])) > MOST_DUMMIES:
            raise InputError(
                f"cre takes period effects for at most {MOST_DUMMIES} periods, and there are "
                f"{count:,}. Use the estimator fixed_t or bc"
            )
        dummies = PeriodDummies.of(panel)
        wider = dummies.added_to(panel)
        # A period whose outcome never varies then leaves, as it does under fixed effects.
        added = range(len(panel.terms), len(wider.terms))
        model = self._fit(wider, link, replace(cells, absorbed=cells.absorbed | {*added}), grouping)
        for one in (model, *model.other_maxima):
            one.period_dummies = dummies
            one.sample.omitted.update(dummies.absorbed)
        return model

    def _fit(self, panel: Panel, link: Link, cells: Cells, groups: Grouping | None) -> RandomModel:
        if self.errors == "ar1" or (self.initial == "modelled" and panel.dynamic):
            return self._with_all_outcomes(panel, link, cells)
        terms, on_terms = MundlakTerms.of(panel, self.means, False)
        start, notes = fit_without_unit_effects(panel, terms.traits(panel), cells, link)
        solution, moved = solve_mixed(start)
        model = IndependentModel(solution, panel, moved, groups)
        notes += on_terms + _notes_on_gaps(
            panel, "is taken as given, which can bias the lag's effect"
        )
        model.notes[:0] = notes + (self.notes_on(groups, panel) if groups else [])
        model.mundlak_terms = terms
        return model

    def with_unit_means(self, panel: Panel) -> "CRE":
        return replace(self, means=None) if self.means == () else self

    def _with_all_outcomes(self, panel: Panel, link: Link, cells: Cells) -> AR1Model:
        serial = self.errors == "ar1"
        if panel.period is None or (panel.dynamic and panel.initial_rows is None):
            raise InputError(f"{self.label} needs a time column: give time= (or --time)")
        if panel.dynamic and self.initial == "given":
            raise InputError(
                "with serial correlation, the initial outcome and the next one share a shock, so "
                'the initial outcome cannot be taken as given: leave out initial="given"'
            )
        panel.require_order(self.label)
        timeline = Timeline.of(panel)
        if (longest := np.bincount(timeline.unit).max()) < 3:
            raise EstimationError(
                f"{self.label} needs units with at least 3 periods, to tell a permanent unit "
                f"effect from a transitory shock; the longest has {longest}"
            )
        terms, on_terms = MundlakTerms.of(panel, self.means, True)
        traits = terms.traits(panel)
        start, notes = fit_without_unit_effects(panel, traits, cells, link)
        likelihood = SerialLikelihood(start, timeline)
        peaks, profile = search(likelihood, serial, self._maxima_within)
        solutions = [SerialSolution(likelihood, peak, profile * serial) for peak in peaks]
        if not solutions[0].is_peak:
            raise EstimationError(
                "the likelihood is flat, so the unit effect and the serial correlation cannot be "
                "told apart from the coefficients: too few units have several periods"
            )
        if left_out := likelihood.initial.left_out:
            text = (
                f"{listing(left_out)}: left out of the initial outcome's equation, where they "
                "predict some rows perfectly"
            )
            notes.append(Note(text, "initial_term_left_out", left_out))
        notes += on_terms + _notes_on_gaps(
            panel, "has the initial equation, which is an approximation there"
        )
        best, *others = [AR1Model(solution, panel) for solution in solutions if solution.is_peak]
        for model in (best, *others):
            model.mundlak_terms = terms
            model.notes = notes + model.notes + _notes_on_bound(model.autocorrelation or 0)
        if best.sigma and best.sigma_se is None:
            text = "the likelihood is flat in sigma, and the standard errors take it as known"
            best.notes.append(Note(text, "flat_sigma"))
        best.other_maxima = others
        return best


def _needs_groups(option: str) -> InputError:
    return InputError(f"{option} does not apply to cre without gamma or groups")


def _notes_on_bound(rho: float) -> list[Note]:
    text = (
        f"rho is on its bound, {rho:.2f}, and the standard errors take it as known. An error term "
        "that is so persistent can hardly be told apart from a unit effect"
    )
    return [Note(text, "rho_on_bound")] if abs(rho) > LARGEST_RHO - 1e-6 else []


def _notes_on_gaps(panel: Panel, fate: str) -> list[Note]:
    if not panel.dynamic or panel.period is None:
        return []
    resumed = (np.diff(panel.period) > 1) & (np.diff(panel.unit) == 0)
    if (share := len(np.unique(panel.unit[1:][resumed])) / panel.n_units) <= 0.1:
        return []
    text = (
        f"{share:.0%} of the units have gaps. Only a unit's first outcome is an initial "
        f"condition; the one after a gap {fate}"
    )
    return [Note(text, "gaps")]
