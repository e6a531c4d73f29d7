"""The conditional logit: static (Chamberlain 1980), or dynamic (Bartolucci and Nigro 2012)."""

from dataclasses import dataclass

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.errors import InputError
from groupfe.estimators.base import Estimate, Estimator
from groupfe.inference.effects import Request
from groupfe.models.conditional.dynamic import solve_dynamic
from groupfe.models.conditional.static import solve_static
from groupfe.models.fixed.solver import Solution

NO_INTERCEPTS = (
    "the conditional logit removes the unit effects without estimating them, so it has "
    "coefficients only: no probabilities, and no partial effects. Use odds_ratios(), or the "
    "estimator bc or cre"
)


@dataclass(frozen=True)
class Conditional(Estimator):
    """The exact likelihood given each unit's number of ones: consistent however short the panel.

    With one lag of the outcome it is Bartolucci and Nigro's close approximation.
    """

    name = "conditional"
    title = "Conditional"

    def estimate(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> Estimate:
        if link.name != "logit":
            raise InputError("only the logit has a conditional likelihood: for a probit, use bc")
        self.refuse_time_effects(panel)
        self.require_whole_units(panel)
        solution, start = (
            (solve_dynamic(panel, link), None) if panel.dynamic else solve_static(panel, link)
        )
        slopes_only = Solution(
            solution.sample, link, solution.slopes, np.full(panel.n_units, np.nan)
        )
        none = np.full(len(request.effects), np.nan)
        return Estimate(
            solution,
            slopes_only.estimated_coef,
            none,
            {"cluster": none, "delta": none},
            slopes_only,
            loglik=float(solution.loglik),
            why_no_intercepts=NO_INTERCEPTS,
            uncorrected=start,
        )
