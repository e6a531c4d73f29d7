"""Plain random effects."""

from dataclasses import dataclass

from groupfe.estimators.base import Estimate, Estimator
from groupfe.estimators.cre import describe
from groupfe.likelihood.effects import Request
from groupfe.likelihood.links import Link
from groupfe.likelihood.mixed import WithLevel, solve_mixed
from groupfe.likelihood.panel import Panel
from groupfe.likelihood.sample import Cells
from groupfe.likelihood.solver import fit_cells


@dataclass(frozen=True)
class RE(Estimator):
    """A normal unit effect that is independent of the regressors."""

    name = "re"
    title = "RE"

    def estimate(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> Estimate:
        self.refuse_time_effects(panel)
        self.require_whole_units(panel)
        solution, moved = solve_mixed(fit_cells(panel, Cells.pooled(panel), link))
        estimate = describe(solution, moved, panel, request)
        estimate.with_level = WithLevel(solution)
        if panel.dynamic:
            estimate.notes.append(
                "re takes the initial outcome to be unrelated to the unit effect. That is rarely "
                "so, and these initial conditions then overstate the lag's effect: use cre"
            )
        return estimate
