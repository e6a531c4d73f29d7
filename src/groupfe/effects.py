"""Average partial effects and their standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from groupfe.kernels.cells import unit_influence
from groupfe.panel import Panel
from groupfe.solver import Solution

DENOMINATORS = ("all", "used")


@dataclass(frozen=True, eq=False)
class Effect:
    """A change in some terms whose effect on the probability is wanted.

    With `lower`, the terms go from `lower` to `upper`. Without it, `upper` is their derivative.
    Each has a row for every row of the panel, or one row that holds for all.
    """

    name: str
    columns: np.ndarray
    upper: np.ndarray
    lower: np.ndarray | None = None

    def take(self, rows: np.ndarray) -> "Effect":
        def pick(values: np.ndarray) -> np.ndarray:
            return values if len(values) == 1 else values[rows]

        lower = None if self.lower is None else pick(self.lower)
        return replace(self, upper=pick(self.upper), lower=lower)


@dataclass(frozen=True, eq=False)
class Request:
    """The effects to average, and whether separated rows count (as zeros) in the average."""

    effects: Sequence[Effect]
    over: str = "all"


def term_effects(panel: Panel) -> list[Effect]:
    """Each term's own effect: a switch from 0 to 1 if it is binary, else a derivative."""
    return [
        Effect(name, np.array([j]), np.ones((1, 1)), np.zeros((1, 1)) if binary else None)
        for j, (name, binary) in enumerate(zip(panel.terms, panel.binary, strict=True))
    ]


class RowEffects:
    """One effect, row by row, at a solution: D and its derivatives in the intercept."""

    def __init__(self, solution: Solution, effect: Effect) -> None:
        sample = solution.sample
        self.solution = solution
        self.effect = effect = effect.take(sample.rows)
        coef = solution.coef[effect.columns]
        if effect.lower is None:
            self.rate = effect.upper @ coef
            self.value = solution.density * self.rate
        else:
            actual = sample.panel.x[sample.rows[:, None], effect.columns]
            self.shifts = (effect.upper - actual, effect.lower - actual)
            self.ends = [solution.index + shift @ coef for shift in self.shifts]
            self.value = solution.link.cdf(self.ends[0]) - solution.link.cdf(self.ends[1])

    @property
    def identified(self) -> bool:
        """False if the change runs through a term that the fit left out."""
        sample, effect = self.solution.sample, self.effect
        if not sample.omitted:
            return True
        change = effect.upper if effect.lower is None else effect.upper - effect.lower
        return not change[:, ~np.isin(effect.columns, sample.columns)].any()

    @cached_property
    def _end_densities(self) -> list[np.ndarray]:
        return [self.solution.link.density(end) for end in self.ends]

    @cached_property
    def slope(self) -> np.ndarray:
        """D'."""
        if self.effect.lower is None:
            return self.solution.density_slope * self.rate
        upper, lower = self._end_densities
        return upper - lower

    @property
    def curvature(self) -> np.ndarray:
        """D''."""
        solution, link = self.solution, self.solution.link
        if self.effect.lower is None:
            return solution.density * link.relative_curvature(solution.index) * self.rate
        upper, lower = self._end_densities
        ratio = link.log_density_slope
        return upper * ratio(self.ends[0]) - lower * ratio(self.ends[1])

    @cached_property
    def through_intercept(self) -> np.ndarray:
        """p, for each cell."""
        sample = self.solution.sample
        sums = np.bincount(sample.cell, self.slope, sample.cells.count)
        return sums / self.solution.information.cell_weight

    @property
    def gradient(self) -> np.ndarray:
        """G: how the sum of D moves with the scaled slopes, the intercepts re-profiled."""
        solution, effect, sample = self.solution, self.effect, self.solution.sample
        direct = np.zeros(len(solution.coef))
        if effect.lower is not None:
            upper, lower = self._end_densities
            direct[effect.columns] = upper @ self.shifts[0] - lower @ self.shifts[1]
        elif len(effect.upper) == 1:
            direct[effect.columns] = solution.density.sum() * effect.upper[0]
        else:
            direct[effect.columns] = solution.density @ effect.upper
        return self.slope @ solution.information.centred + direct[sample.columns] / sample.scale


def denominator(solution: Solution, over: str) -> int:
    return solution.sample.n_obs if over == "all" else len(solution.sample.rows)


def average_effects(solution: Solution, request: Request) -> np.ndarray:
    """The plug-in APEs alone; missing where one is not identified."""
    by_row = (RowEffects(solution, effect) for effect in request.effects)
    sums = [rows.value.sum() if rows.identified else np.nan for rows in by_row]
    return np.array(sums) / denominator(solution, request.over)


def infer_effects(solution: Solution, request: Request) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The plug-in APEs, and their `delta` and `cluster` standard errors."""
    sample, info = solution.sample, solution.information
    panel = sample.panel
    unit = panel.unit[sample.rows]
    count = denominator(solution, request.over)
    counted = panel.lengths if request.over == "all" else np.bincount(unit, None, panel.n_units)
    ape, delta, cluster = np.full((3, len(request.effects)), np.nan)
    for position, effect in enumerate(request.effects):
        rows = RowEffects(solution, effect)
        if not rows.identified:
            continue
        ape[position] = rows.value.sum() / count
        through_slopes = info.centred @ (info.inverse @ rows.gradient)
        squares, by_unit = unit_influence(
            rows.value, through_slopes, rows.through_intercept, info.score, sample.cell, unit,
            panel.n_units,
        )  # fmt: skip
        by_unit -= counted * ape[position]
        delta[position] = np.sqrt(squares) / count
        cluster[position] = np.sqrt(by_unit @ by_unit) / count
    return ape, {"cluster": cluster, "delta": delta}
