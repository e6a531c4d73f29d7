"""Plain random effects."""

from dataclasses import dataclass

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells
from groupfe.estimators.base import Estimate, Estimator
from groupfe.estimators.cre import describe
from groupfe.inference.effects import Request
from groupfe.models.fixed.solver import fit_cells
from groupfe.models.random.independent import WithLevel, solve_mixed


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
