"""A fitted conditional logit, which has coefficients only."""

from functools import cached_property

import numpy as np
from scipy import special

from groupfe.data.links import Link
from groupfe.errors import InputError
from groupfe.models import score_tests
from groupfe.models.base import FittedModel
from groupfe.models.conditional.dynamic import DynamicSolution
from groupfe.models.conditional.static import ConditionalSolution, StaticSolution
from groupfe.models.fixed.solution import Solution

NO_INTERCEPTS = (
    "the conditional logit removes the unit effects without estimating them, so it has "
    "coefficients only: no probabilities, and no partial effects. Use odds_ratios(), or in a "
    'table show="odds_ratios" or show="coef". For average partial effects that assume as little, '
    "use the estimator fixed_t"
)


class ConditionalModel(FittedModel):
    advice: tuple[str, ...] = (f"{NO_INTERCEPTS[0].upper()}{NO_INTERCEPTS[1:]}.",)
    is_conditional = True

    def __init__(self, solution: ConditionalSolution, link: Link) -> None:
        no_levels = np.full(solution.sample.cells.count, np.nan)
        self.predictor = Solution(solution.sample, link, solution.slopes, no_levels)
        super().__init__(solution, link, self.predictor.estimated_coef)
        self.loglik = float(solution.loglik)

    def lacks(self, what: str) -> InputError:
        return InputError(NO_INTERCEPTS)


class StaticConditionalModel(ConditionalModel):
    def __init__(self, solution: ConditionalSolution, fixed_effects: Solution) -> None:
        super().__init__(solution, fixed_effects.link)
        self.fixed_effects, self.n_parameters = fixed_effects, len(solution.slopes)

    @cached_property
    def null_loglik(self) -> float:
        """Without slopes or an offset, all orders of a unit's ones are equally likely."""
        sample, firsts = self.sample, self.sample.unit_starts()
        if sample.offset is not None:
            bounds = np.append(firsts, len(sample.rows))
            return StaticSolution(sample, bounds, np.zeros(len(sample.columns))).loglik
        ones, zeros = (np.add.reduceat(v, firsts) for v in (sample.y, 1 - sample.y))
        orders = -special.betaln(ones + 1, zeros + 1) - np.log(ones + zeros + 1)
        return -float(orders @ sample.panel.unit_weight[sample.cell[firsts]])

    def static_serial_z(self) -> float | None:
        return score_tests.neighbour_z(self.fixed_effects)


class DynamicConditionalModel(ConditionalModel):
    solution: DynamicSolution
    advice = (
        *ConditionalModel.advice,
        "It assumes that the error term is not serially correlated; fixed_t, cre and persistence "
        "test that assumption.",
    )

    def carry_over_z(self) -> float | None:
        return self.solution.carry_over_z
