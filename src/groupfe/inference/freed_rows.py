"""Rows that a regressor predicted perfectly, where a question sets that regressor otherwise."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from groupfe.data.sample import Sample
from groupfe.inference.effects import Effect


@dataclass(frozen=True, eq=False)
class FreedRows:
    """They have no scores, and yet an effect that moves with the estimates."""

    rows: np.ndarray  # of the panel
    value: np.ndarray  # D, less what a row that stays separated counts; missing if not identified
    slope: np.ndarray  # D'
    curvature: float  # the sum of D''
    gradient: np.ndarray  # of the sum of D in the scaled slopes, at fixed levels


def freed_rows(solution: Any, over: str, effect: Effect) -> FreedRows | None:
    """`solution` is a `Response`. None if the effect frees no row."""
    sample, panel = solution.sample, solution.sample.panel
    is_set = effect.ends or effect.at is not None
    moves = (predictor.direction[effect.columns].any() for predictor in sample.perfect_predictors)
    if over != "all" or not is_set or not any(moves):
        return None
    # Where its cell has no other rows, nothing says what a row would have done.
    chosen = ~np.isnan(sample.share)[sample.cells.of_row]
    chosen[sample.rows] = False
    for among in (sample.include, effect.among):
        chosen &= True if among is None else among
    rows = np.flatnonzero(chosen)
    own, cell = effect.take(rows), sample.cells.of_row[rows]
    period = panel.period_codes[0][rows] if sample.periods else None
    weight = np.ones(len(rows)) if panel.weight is None else panel.weight[rows]
    value = -weight * panel.y[rows] * effect.is_level
    slope, curvature, gradient = np.zeros(len(rows)), 0.0, np.zeros(len(panel.terms))
    derivative: Any = None if own.ends else (own.upper @ solution.coef[own.columns], own.at)
    ends = own.ends or [derivative]
    for factor, values in ends:
        x = panel.x[rows]
        x[:, own.columns] = values
        for base, category in sample.rank.bases.items():
            if effect.term in category:  # a dummy is contrasted with the base that took over
                x[:, base] += 1 - x[:, category].sum(axis=1)
        index = solution.index_at(x, cell, period)
        free = np.isfinite(index)
        curve = solution.curve_at(np.where(free, index, 0), weight * free)
        series = [curve.probability + weight * (index == np.inf), curve.density]
        series += [curve.density_slope, curve.density_curvature]
        level, rise, bend = (factor * part for part in series[not own.ends :][:3])
        value += np.where(np.isnan(index) | (free & _breaks_a_tie(sample, x, cell)), np.nan, level)
        slope, curvature = slope + rise, curvature + bend.sum()
        gradient += rise @ x
        if not own.ends:
            gradient[own.columns] += (curve.density[:, None] * own.upper).sum(axis=0)
    gradient = (gradient[sample.columns] - sample.means[:, cell] @ slope) / sample.scale
    return FreedRows(rows, value, slope, curvature, gradient)


def _breaks_a_tie(sample: Sample, x: np.ndarray, cell: np.ndarray) -> np.ndarray:
    return np.any([*sample.broken_ties(x, cell).values(), np.zeros(len(x), dtype=bool)], axis=0)
