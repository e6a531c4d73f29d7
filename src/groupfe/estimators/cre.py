"""Correlated random effects (Mundlak 1978; Heckman 1981; Hyslop 1999; Wooldridge 2005)."""

from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from groupfe.data.initial_conditions import Timeline
from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells
from groupfe.errors import EstimationError, InputError, listing, require_choice
from groupfe.estimators.base import Estimate
from groupfe.estimators.grouped import Grouped
from groupfe.inference.effects import Request
from groupfe.models.random.ar1 import SerialSolution
from groupfe.models.random.ar1_likelihood import SerialModel
from groupfe.models.random.ar1_search import LARGEST_RHO, search
from groupfe.models.random.base import ACCURACY, RandomEffects
from groupfe.models.random.effects import infer_mixed_effects
from groupfe.models.random.independent import solve_mixed
from groupfe.models.random.mundlak_terms import fit_without_unit_effects, unit_traits

GROUP_OPTIONS = tuple(field.name for field in fields(Grouped))


@dataclass(frozen=True)
class CRE(Grouped):
    """A normal unit effect, whose mean follows the unit's regressors and its initial outcome.

    gamma, groups: give one to add an intercept for each of GFE's groups, with GFE's options.
    initial: the initial outcome is "given" (the default), or "modelled" by its own equation.
    errors: "independent" over time, or an "ar1", which implies a modelled initial outcome.
    """

    initial: str | None = None
    errors: str = "independent"

    name = "cre"
    title = "CRE"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("errors", self.errors, ("independent", "ar1"))
        if self.initial is None:
            object.__setattr__(self, "initial", "modelled" if self.errors == "ar1" else "given")
        require_choice("initial", self.initial, ("given", "modelled"))
        changed = [f.name for f in fields(Grouped) if getattr(self, f.name) != f.default]
        if changed and not self.has_groups:
            raise InputError(f"{changed[0]} does not apply to cre without gamma or groups")
        if self.has_groups and (self.initial == "modelled" or self.errors == "ar1"):
            raise InputError(
                "cre with groups has no sound form with a modelled initial outcome or serial "
                "errors: one initial outcome a unit cannot give each group an intercept. Leave "
                "out gamma and groups"
            )

    @property
    def label(self) -> str:
        if self.errors == "ar1":
            return f"{self.title} AR(1)"
        return f"{self.title} initial=modelled" if self.initial == "modelled" else super().label

    def estimate(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> Estimate:
        self.refuse_time_effects(panel)
        self.require_whole_units(panel)
        if self.errors == "ar1" or (self.initial == "modelled" and panel.dynamic):
            return self._with_all_outcomes(panel, link, request)
        grouping = self.group(panel) if self.has_groups else None
        cells = Cells.pooled(panel) if grouping is None else grouping.cells(panel)
        start, notes = fit_without_unit_effects(panel, unit_traits(panel), cells, link)
        estimate = describe(*solve_mixed(start), panel, request)
        estimate.grouping, estimate.tests_serial = grouping, panel.dynamic
        notes += _notes_on_gaps(panel, "is taken as given, which can bias the lag's effect")
        estimate.notes[:0] = notes + (self.notes_on(grouping, panel) if grouping else [])
        return estimate

    def _with_all_outcomes(self, panel: Panel, link: Link, request: Request) -> Estimate:
        serial = self.errors == "ar1"
        if panel.period is None or (panel.dynamic and panel.lead_in is None):
            raise InputError(f"{self.label} needs a time column: give time= (or --time)")
        if panel.dynamic and self.initial == "given":
            raise InputError(
                "with serial errors the initial outcome shares a shock with the next, so it "
                'cannot be taken as given: leave out initial="given"'
            )
        timeline = Timeline.of(panel)
        if (longest := np.bincount(timeline.unit).max()) < 3:
            raise EstimationError(
                f"{self.label} needs units with at least 3 periods, to tell a lasting effect from "
                f"a passing one; the longest has {longest}"
            )
        traits = unit_traits(panel, timeline)
        start, notes = fit_without_unit_effects(panel, traits, Cells.pooled(panel), link)
        model = SerialModel(start, timeline)
        peaks, profile = search(model, serial)
        solutions = [SerialSolution(model, peak, profile * serial) for peak in peaks]
        if not solutions[0].is_peak:
            raise EstimationError(
                "the likelihood is flat, so the unit effect and the errors cannot be told apart "
                "from the coefficients: too few units have several periods"
            )
        if model.initial.left_out:
            notes.append(
                f"{listing(model.initial.left_out)}: left out of the initial outcome's equation, "
                "where they predict some rows perfectly"
            )
        notes += _notes_on_gaps(panel, "has the initial equation, which is an approximation there")
        estimates = [describe(s, s.peak.moved, panel, request) for s in solutions if s.is_peak]
        for estimate in estimates:
            estimate.notes[:0], estimate.tests_serial = notes, not serial
            if abs(estimate.autocorrelation or 0) > LARGEST_RHO - 1e-6:
                estimate.notes.append(
                    f"rho is on its bound, {estimate.autocorrelation:.2f}, and the standard errors "
                    "take it as known. Such errors are hardly told apart from a unit effect"
                )
        if solutions[0].sigma and solutions[0].sigma_se is None:
            estimates[0].notes.append(
                "the likelihood is flat in sigma, and the standard errors take it as known"
            )
        estimates[0].other_maxima = estimates[1:]
        return estimates[0]


def describe(solution: RandomEffects, moved: float, panel: Panel, request: Request) -> Estimate:
    """`moved` is by how many standard errors the last refinement moved the estimates."""
    average, predictor = partial(infer_mixed_effects, solution), solution.at_mean_effect
    coef = predictor.estimated_coef[: len(panel.terms)]
    estimate = Estimate(solution, coef, *average(request), predictor, average=average)
    estimate.loglik = solution.loglik
    if moved >= ACCURACY:
        estimate.notes.append(
            f"the integral over the unit effects is not exact (sigma is {solution.sigma:.1f}): "
            f"finer nodes still move the estimates by {moved:.2f} standard errors"
        )
    return estimate


def _notes_on_gaps(panel: Panel, fate: str) -> list[str]:
    if not panel.dynamic or panel.period is None:
        return []
    resumed = (np.diff(panel.period) > 1) & (np.diff(panel.unit) == 0)
    if (share := len(np.unique(panel.unit[1:][resumed])) / panel.n_units) <= 0.1:
        return []
    return [
        f"{share:.0%} of the units have gaps. Only a unit's first outcome is an initial "
        f"condition; the one after a gap {fate}"
    ]
