"""A rough correlated random-effects fit, which gives starting values and a working distribution.

The working distribution of the unit effect says where the estimator should be precise. It affects
the standard errors and the size of the bias bound, and never whether that bound holds.
"""

from dataclasses import dataclass, replace

import numpy as np

from groupfe.data.links import Link
from groupfe.data.sample import Cells, Sample
from groupfe.errors import EstimationError
from groupfe.models.fixed.information import Information
from groupfe.models.fixed.solution import Solution
from groupfe.models.random.independent import solve_mixed
from groupfe.models.random.mundlak_terms import MundlakTerms, fit_without_unit_effects

# In logits. A narrow distribution would stake too much on the rough fit's being right.
LEAST_SIGMA = 1.0
FALLBACK_SIGMA = 3.0
CONSTANT_PERIOD = 8.0


def logit_scale(link: Link) -> float:
    """The length of one logit, in this link's index."""
    return 0.55 if link.name == "probit" else 1.0


@dataclass(frozen=True, eq=False)
class WorkingModel:
    index: np.ndarray  # by the panel's rows, at the mean of the unit effect
    sigma: float

    @classmethod
    def fitted_after(cls, pooled: Solution) -> "WorkingModel":
        panel, link, scale = pooled.sample.panel, pooled.link, logit_scale(pooled.link)
        traits = MundlakTerms.of(panel, None, False)[0].traits(panel)
        fallback = cls(panel.x @ pooled.coef + pooled.intercepts[0], FALLBACK_SIGMA * scale)
        if pooled.sample.periods is not None:
            # The pooled fit's period effects enter as one term, however many periods there are.
            levels, period = pooled.period_levels.copy(), panel.period_codes[0]
            side = np.sign(np.bincount(period, panel.y - 0.5))
            constant = pooled.sample.periods.components < 0
            levels[constant] = CONSTANT_PERIOD * scale * side[constant]
            fallback = replace(fallback, index=fallback.index + levels[period])
            panel = replace(
                panel,
                x=np.column_stack([panel.x, levels[period]]),
                terms=(*panel.terms, "the period effects"),
                binary=(*panel.binary, False),
                from_outcome=(*panel.from_outcome, False),
                time_effects=False,
            )
        try:
            panel = replace(panel, drops_predicted=True)
            start = fit_without_unit_effects(panel, traits, Cells.pooled(panel), link)[0]
            solution = solve_mixed(start)[0]
        except EstimationError:
            return (
                fallback  # any working distribution is valid, and this one is merely less precise
            )
        at_mean = solution.at_mean_effect
        index = solution.sample.panel.x @ at_mean.coef + at_mean.intercepts[0]
        return cls(index, max(solution.sigma, LEAST_SIGMA * scale))

    def parameters(self, movers: Sample) -> np.ndarray:
        """The scaled slopes, and then the free period effects, that give its index within units."""
        target = self.index[movers.rows] - (0 if movers.offset is None else movers.offset)
        information = Information(movers, target, np.ones(len(target)))
        intercepts, products = information.project(target)
        slopes = information.inverse @ products
        by_period = information.plus_centring(intercepts, slopes)[1]
        if movers.periods is None or by_period is None:
            return slopes
        return np.append(slopes, by_period[movers.periods.free])
