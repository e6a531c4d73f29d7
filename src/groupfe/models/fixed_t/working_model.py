"""A rough correlated random-effects fit, which gives starting values and a working distribution.

The working distribution of the unit effect says where the estimator should be precise. It affects
the standard errors and the size of the bias bound, and never whether that bound holds.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells, Sample
from groupfe.errors import EstimationError
from groupfe.models.fixed.information import Information
from groupfe.models.fixed.solution import Solution
from groupfe.models.fixed.solver import fit_cells
from groupfe.models.fixed_t.grids import logit_scale
from groupfe.models.random.independent import solve_mixed
from groupfe.models.random.mundlak_terms import MundlakTerms, fit_without_unit_effects

# In logits. A narrow distribution would stake too much on the rough fit's being right.
LEAST_SIGMA = 1.0
FALLBACK_SIGMA = 3.0
CONSTANT_PERIOD = 8.0
ENOUGH_ROWS, ENOUGH_UNITS = 50_000, 1000


@dataclass(frozen=True, eq=False)
class WorkingModel:
    index: np.ndarray  # by the panel's rows, at the mean of the unit effect
    sigma: float

    @classmethod
    def of(cls, panel: Panel, link: Link) -> "WorkingModel":
        """Any working distribution is valid, so a rougher one serves where a fit fails."""
        panel, scale = replace(panel, drops_predicted=True), logit_scale(link)
        fallback = cls(np.zeros(panel.n_obs), FALLBACK_SIGMA * scale)
        try:
            traits = MundlakTerms.of(panel, None, False)[0].traits(panel)
            if panel.time_effects:
                panel = _with_one_term_for_periods(panel, link)
            start = _start(panel, traits, link)
            fallback = replace(fallback, index=_finite_index(start, panel, traits))
            solution = solve_mixed(start)[0]
        except EstimationError:
            return fallback
        index = _finite_index(solution.at_mean_effect, panel, traits)
        return cls(index, max(solution.sigma, LEAST_SIGMA * scale))

    def parameters(self, movers: Sample) -> np.ndarray:
        """The scaled slopes, and then any period effects, that give its index within units."""
        target = self.index[movers.rows] - (0 if movers.offset is None else movers.offset)
        information = Information(movers, target, np.ones(len(target)))
        intercepts, products = information.project(target)
        slopes = information.inverse @ products
        by_period = information.plus_centring(intercepts, slopes)[1]
        return slopes if by_period is None else np.append(slopes, by_period)


def _start(panel: Panel, traits: dict[str, np.ndarray], link: Link) -> Solution:
    """The pooled fit. Evenly spaced units of a large panel do, if they identify every term."""
    traits = {name: own for name, own in traits.items() if np.isfinite(own).all()}
    if (step := min(panel.n_obs // ENOUGH_ROWS, panel.n_units // ENOUGH_UNITS)) > 1:
        some = panel.resample(np.arange(0, panel.n_units, step))[0]
        with suppress(EstimationError):
            own = {name: values[::step] for name, values in traits.items()}
            found = fit_without_unit_effects(some, own, Cells.pooled(some), link)[0]
            if not found.sample.perfect_predictors and np.ptp(some.x, axis=0).all():
                return found
    return fit_without_unit_effects(panel, traits, Cells.pooled(panel), link)[0]


def _finite_index(fit: Solution, panel: Panel, traits: dict[str, np.ndarray]) -> np.ndarray:
    slopes, of_traits = np.split(fit.coef, [len(panel.terms)])
    level = np.full(panel.n_units, fit.intercepts[0])
    for name, slope in zip(fit.sample.panel.terms[len(slopes) :], of_traits, strict=True):
        level += slope * traits[name]
    return panel.x @ slopes + level.repeat(panel.lengths)


def _with_one_term_for_periods(panel: Panel, link: Link) -> Panel:
    """The pooled fit's period effects enter as one term, however many periods there are."""
    pooled, period = fit_cells(panel, Cells.pooled(panel), link), panel.period_codes[0]
    assert pooled.sample.periods is not None
    extreme = CONSTANT_PERIOD * logit_scale(link) * np.sign(np.bincount(period, panel.y - 0.5))
    levels = np.where(pooled.sample.periods.components < 0, extreme, pooled.period_levels)
    x = np.column_stack([panel.x, levels[period]])
    return panel.with_terms(["the period effects"], x, time_effects=False)
