"""Average partial effects over rows and over a normal unit effect."""

from functools import cache

import numpy as np

from groupfe.inference.covariance import Spread
from groupfe.inference.effects import Averages, Request, is_identified, weighted_sum
from groupfe.models.random.base import RandomEffects
from groupfe.models.random.quadrature import averaged_link


def infer_mixed_effects(solution: RandomEffects, request: Request) -> tuple[np.ndarray, Spread]:
    """The averages, and their `delta` and `cluster` standard errors."""
    sample, layout, sigma = solution.sample, solution.layout, solution.sigma
    coef, found = solution.at_mean_effect.coef, Averages(solution.at_mean_effect, request)

    def averaged(shift: np.ndarray | float, among: np.ndarray | None = None) -> np.ndarray:
        rows = averaged_link(solution.link, solution.index + shift, sigma)
        for factor in (sample.weight, among):
            rows = rows if factor is None else rows * factor
        return rows

    def add_up(rows: np.ndarray) -> tuple[np.ndarray, ...]:
        """From D, D' and D'': the first two by unit, D' times the terms, and the last in all."""
        value, slope = np.add.reduceat(rows[:2], layout.bounds[:-1], axis=1)
        by_term = np.append(rows[1] @ layout.rows.x, slope @ layout.constants)
        return value, slope, by_term, rows[2].sum()

    in_place = cache(lambda: averaged(0.0))
    shared_sums = cache(lambda: add_up(in_place()[1:]))  # serve every plain continuous term
    for position, whole in enumerate(request.effects):
        effect = whole.take(sample.rows)
        if not is_identified(sample, effect):
            continue
        slopes, direct = coef[effect.columns], np.zeros(len(coef))
        factor = 1.0
        if effect.is_plain_derivative and len(effect.upper) == 1:
            direct[effect.columns] = weighted_sum(in_place()[1], effect.upper)
            factor, sums = float(effect.upper[0] @ slopes), shared_sums()
        elif effect.ends:
            actual, rows = sample.raw_terms(effect.columns), np.zeros((3, len(sample.rows)))
            for sign, values in effect.ends:
                at_end = averaged((values - actual) @ slopes, effect.among)
                direct[effect.columns] += sign * (at_end[1] @ (values - actual))
                rows += sign * at_end[:3]
            sums = add_up(rows)
        else:
            actual = sample.raw_terms(effect.columns)
            change = (actual if effect.at is None else effect.at) - actual
            shifted = averaged(change @ slopes, effect.among)[1:]
            rows = shifted * (effect.upper @ slopes)
            direct[effect.columns] = weighted_sum(shifted[0], effect.upper) + rows[1] @ change
            sums = add_up(rows)
        unit_value, unit_slope, by_term, curvature = (factor * total for total in sums)
        # A normal mean moves with sigma as sigma times its curvature.
        gradient = np.append(by_term + direct[sample.columns] / sample.scale, sigma * curvature)
        pull = solution.influence(gradient, layout.by_cell(unit_slope))
        found.by_piece[layout.units, position] = pull + unit_value
        if found.keeps_pulls:
            found.own_pulls[position] = pull
        found.add(position, unit_value.sum(), gradient[:-1], pull @ pull)
    return found.finish(layout.first_rows)
