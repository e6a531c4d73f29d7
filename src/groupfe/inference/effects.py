"""Averages of partial effects and of probabilities, and how they vary."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groupfe.data.panel import Panel
from groupfe.data.sample import Sample
from groupfe.inference.covariance import Spread, independent
from groupfe.kernels.cells import sum_influence
from groupfe.kernels.equations import linear_index
from groupfe.models.fixed.information import Levels
from groupfe.models.fixed.solver import Solution

DENOMINATORS = ("all", "used")


@dataclass(frozen=True, eq=False)
class Effect:
    """A change in some terms whose effect on the probability is wanted.

    With `lower`, the terms go from `lower` to `upper`. Without it, `upper` is their derivative,
    taken where they equal `at`, if that is given. `is_level` asks instead for the probability at
    `upper`. Each has a row for every row of the panel, or one row that holds for all.
    """

    name: str
    columns: np.ndarray
    upper: np.ndarray
    lower: np.ndarray | None = None
    term: int | None = None  # if it is this term's own effect
    at: np.ndarray | None = None
    is_level: bool = False
    among: np.ndarray | None = None  # which rows the average is over; by default all

    @property
    def is_plain_derivative(self) -> bool:
        return self.lower is None and self.at is None and self.among is None and not self.is_level

    @property
    def ends(self) -> list[tuple[float, np.ndarray]]:
        """The values at which probabilities are taken, with their signs; none for a derivative."""
        if self.lower is not None:
            return [(1.0, self.upper), (-1.0, self.lower)]
        return [(1.0, self.upper)] * self.is_level

    def take(self, rows: np.ndarray) -> "Effect":
        by_row = {
            name: values[rows]
            for name in ("upper", "lower", "at", "among")
            if (values := getattr(self, name)) is not None and len(values) > 1
        }
        return replace(self, **by_row) if by_row else self


@dataclass(frozen=True, eq=False)
class Request:
    """The effects to average, and whether separated rows count (as zeros) in the average."""

    effects: Sequence[Effect]
    over: str = "all"
    joint: bool = False  # whether `delta` covariances between them are wanted too


def term_effects(panel: Panel) -> list[Effect]:
    """Each term's own effect: a switch from 0 to 1 if it is binary, else a derivative.

    A category's dummy is contrasted with the base, so its other dummies go to 0 at both ends.
    """
    category_of = {j: category for category in panel.categories for j in category}
    effects = []
    for j, (name, binary) in enumerate(zip(panel.terms, panel.binary, strict=True)):
        columns = np.array(category_of.get(j, (j,)))
        upper = (columns == j)[None] * 1.0
        effects.append(Effect(name, columns, upper, 0 * upper if binary else None, term=j))
    return effects


def is_identified(sample: Sample, effect: Effect) -> bool:
    """`effect` has the sample's rows."""
    if effect.term in sample.panel.offsets:
        return False
    if not sample.omitted:
        return True
    rank, setting = sample.rank, effect.upper if effect.is_level else effect.at
    if effect.term is not None and setting is None:
        return bool(rank.keep[effect.term]) and effect.term not in rank.withheld
    changes = [] if setting is None else [setting - sample.raw_terms(effect.columns)]
    if not effect.is_level:
        changes.append(effect.upper if effect.lower is None else effect.upper - effect.lower)
    return all(rank.identifies(effect.columns, change) for change in changes)


class RowEffects(ABC):
    """One effect, row by row, at a solution. D is `factor` times `shape`."""

    factor: float = 1.0
    shape: np.ndarray

    def __init__(self, solution: Solution, effect: Effect) -> None:
        self.solution, self.effect = solution, effect.take(solution.sample.rows)

    def weighted(self, values: np.ndarray) -> np.ndarray:
        values = self.solution.weighted(values)
        return values if self.effect.among is None else values * self.effect.among

    @property
    def total(self) -> float:
        """The sum of D; missing if the change runs through a term that the fit left out."""
        identified = is_identified(self.solution.sample, self.effect)
        return self.factor * self.shape.sum() if identified else np.nan

    @abstractmethod
    def slope(self) -> np.ndarray:
        """D', the derivative in the intercept."""

    @abstractmethod
    def curvature(self) -> np.ndarray:
        """D''."""

    @abstractmethod
    def direct_gradient(self) -> np.ndarray:
        """How the sum of D moves with the changed terms' coefficients, at fixed indices."""

    def projection(self) -> tuple[Levels, np.ndarray]:
        """p, and the sum of D' x~."""
        return self.solution.information.project(self.slope())


class Derivative(RowEffects):
    def __init__(self, solution: Solution, effect: Effect) -> None:
        super().__init__(solution, effect)
        self.rate = self.effect.upper @ solution.coef[effect.columns]
        self.uniform = len(self.rate) == 1
        if self.uniform:
            self.factor, self.shape = float(self.rate[0]), solution.density
        else:
            self.shape = solution.density * self.rate

    def slope(self) -> np.ndarray:
        return self.solution.density_slope * self.rate

    def curvature(self) -> np.ndarray:
        solution = self.solution
        return solution.density * solution.link.relative_curvature(solution.index) * self.rate

    def direct_gradient(self) -> np.ndarray:
        return weighted_sum(self.solution.density, self.effect.upper)

    def projection(self) -> tuple[Levels, np.ndarray]:
        if not self.uniform:
            return super().projection()
        (by_cell, by_period), by_term = self.solution.density_projection
        by_period = None if by_period is None else by_period * self.factor
        return (by_cell * self.factor, by_period), by_term * self.factor


class DerivativeAt(RowEffects):
    """With some terms set to other values, or among some rows."""

    def __init__(self, solution: Solution, effect: Effect) -> None:
        super().__init__(solution, effect)
        coef, actual = solution.coef[effect.columns], solution.sample.raw_terms(effect.columns)
        self.change = (actual if self.effect.at is None else self.effect.at) - actual
        self.index = solution.index + self.change @ coef
        self.density = self.weighted(solution.link.density(self.index))
        self.shape = self.density * (self.effect.upper @ coef)

    def slope(self) -> np.ndarray:
        return self.shape * self.solution.link.log_density_slope(self.index)

    def curvature(self) -> np.ndarray:
        return self.shape * self.solution.link.relative_curvature(self.index)

    def direct_gradient(self) -> np.ndarray:
        return weighted_sum(self.density, self.effect.upper) + self.slope() @ self.change


class Switch(RowEffects):
    """A difference of two probabilities, or one alone."""

    def __init__(self, solution: Solution, effect: Effect) -> None:
        super().__init__(solution, effect)
        link, coef = solution.link, solution.coef[effect.columns]
        self.values = [values for _, values in self.effect.ends]
        self.actual = solution.sample.raw_terms(effect.columns)
        rest = solution.index - np.dot(self.actual, coef)
        self.ends = [rest + np.dot(values, coef) for values in self.values]
        probabilities, densities = zip(*map(link.cdf_and_density, self.ends), strict=True)
        self.shape = self.weighted(_net(probabilities))
        self.densities = list(map(self.weighted, densities))

    def slope(self) -> np.ndarray:
        return _net(self.densities)

    def curvature(self) -> np.ndarray:
        slopes = map(self.solution.link.log_density_slope, self.ends)
        return _net(list(map(np.multiply, self.densities, slopes)))

    def direct_gradient(self) -> np.ndarray:
        at_ends = list(map(weighted_sum, self.densities, self.values))
        return _net(at_ends) - self.slope() @ self.actual


def _net(at_ends: Sequence[np.ndarray]) -> np.ndarray:
    return at_ends[0] - at_ends[1] if len(at_ends) == 2 else at_ends[0]


def weighted_sum(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Over rows, of an effect's values."""
    return weights.sum() * values[0] if len(values) == 1 else weights @ values


def row_effects(solution: Solution, effect: Effect) -> RowEffects:
    if effect.is_plain_derivative:
        return Derivative(solution, effect)
    return (Switch if effect.ends else DerivativeAt)(solution, effect)


def count_of(solution: Solution, over: str, effect: Effect) -> float:
    """What an effect's sum is divided by; missing if its subgroup has no rows."""
    if effect.among is None:
        return denominator(solution, over)
    return float(_row_counts(solution.sample, over, effect).sum()) or np.nan


def denominator(solution: Solution, over: str) -> float:
    sample = solution.sample
    if sample.weight is not None:
        return sample.total_weight if over == "all" else sample.weight.sum()
    return sample.n_obs if over == "all" else len(sample.rows)


def unit_counts(sample: Sample, request: Request) -> np.ndarray:
    """Each unit's part of the denominator."""
    panel = sample.panel
    if request.over == "all":
        return panel.lengths if panel.weight is None else np.bincount(panel.unit, panel.weight)
    return np.bincount(panel.unit[sample.rows], sample.weight, panel.n_units)


def _row_counts(sample: Sample, over: str, effect: Effect) -> np.ndarray:
    """The same for each of the panel's rows."""
    panel = sample.panel
    counts = np.ones(panel.n_obs) if over == "all" else np.bincount(sample.rows, None, panel.n_obs)
    for factor in (sample.include, panel.weight, effect.among):
        counts = counts if factor is None else counts * factor
    return counts


def _separated_ones(sample: Sample, over: str, effect: Effect) -> np.ndarray:
    """By row. A separated row's probability is its outcome, wherever the terms are set."""
    ones = _row_counts(sample, over, effect) * sample.panel.y
    ones[sample.rows] = 0
    return ones


def _mean(solution: Solution, over: str, effect: Effect, total: float) -> float:
    if effect.is_level:
        total += _separated_ones(solution.sample, over, effect).sum()
    return total / count_of(solution, over, effect)


def average_effects(solution: Solution, request: Request) -> np.ndarray:
    """The plug-in averages alone; missing where one is not identified."""
    totals = [(effect, row_effects(solution, effect).total) for effect in request.effects]
    return np.array([_mean(solution, request.over, *pair) for pair in totals])


class Averages:
    """Turns each effect's sums into its mean and its spread, whatever the likelihood."""

    def __init__(self, solution: Solution, request: Request) -> None:
        self.solution, self.request = solution, request
        self.sample, self.clusters = solution.sample, solution.sample.panel.clusters
        size = len(request.effects)
        self.values, self.variance = np.full((2, size), np.nan)
        self.reach = np.full(size, np.inf)
        self.by_piece = np.zeros((self.clusters.n_pieces, size), order="F")
        self.gradient = np.full((len(self.sample.columns), size), np.nan)
        self.keeps_pulls = request.joint or self.sample.panel.frequency is not None
        self.own_pulls: dict[int, np.ndarray] = {}
        self.counts = None if self.clusters.cut_units else unit_counts(self.sample, request)

    def add(self, position: int, total: float, gradient: np.ndarray, squares: float) -> None:
        """All of the effect's sum. `by_piece` already holds each piece's part of it, and pull."""
        effect, over = self.request.effects[position], self.request.over
        clusters, column, counts = self.clusters, self.by_piece[:, position], self.counts
        if counts is None or effect.among is not None:
            counts = np.bincount(clusters.piece, _row_counts(self.sample, over, effect))
        if effect.is_level:
            column += np.bincount(clusters.piece, _separated_ones(self.sample, over, effect))
        count = count_of(self.solution, over, effect)
        self.values[position] = mean = _mean(self.solution, over, effect, total)
        column -= counts * mean
        column /= count
        self.gradient[:, position], self.variance[position] = gradient / count, squares / count**2
        if position in self.own_pulls:
            self.own_pulls[position] /= count
        if effect.is_level or effect.among is not None:
            sizes = clusters.add_up(counts[:, None] / count)
            self.reach[position] = 1 / max((shares**2).sum() for shares in sizes)

    def finish(self, rows: np.ndarray) -> tuple[np.ndarray, Spread]:
        """`rows` are where the independent rows or units of `own_pulls` start."""
        delta, known = np.diag(self.variance), list(self.own_pulls)
        if known:
            pulls = np.column_stack(list(self.own_pulls.values()))
            delta[np.ix_(known, known)] = independent(self.sample.panel, rows, pulls)
        self.by_piece[:, np.isnan(self.values)] = np.nan
        parts = self.clusters.add_up(self.by_piece)
        is_level = np.array([effect.is_level for effect in self.request.effects], dtype=bool)
        spread = Spread(parts.copy, self.gradient, {"delta": delta}, self.reach, is_level)
        return self.values, spread


def infer_effects(solution: Solution, request: Request) -> tuple[np.ndarray, Spread]:
    """The plug-in averages, and their `delta` and `cluster` standard errors."""
    sample, info, found = solution.sample, solution.information, Averages(solution, request)
    is_cell = found.clusters.piece is sample.cells.of_row
    piece = sample.cell if is_cell else found.clusters.piece[sample.rows]
    pull = np.empty(len(sample.rows))
    for position, effect in enumerate(request.effects):
        rows = row_effects(solution, effect)
        through_levels, gradient = rows.projection()
        direct = np.zeros(len(sample.panel.terms))
        direct[effect.columns] = rows.direct_gradient()
        gradient = gradient + direct[sample.columns] / sample.scale
        through_slopes = info.inverse @ gradient
        by_cell, by_period = info.plus_centring(through_levels, through_slopes)
        linear_index(sample.x.T, sample.cell, through_slopes, by_cell, pull)
        if by_period is not None and sample.periods is not None:
            sample.periods.add_to(pull, by_period)
        by_piece = found.by_piece[:, position]
        squares = sum_influence(pull, info.score, rows.shape, rows.factor, piece, by_piece)
        if found.keeps_pulls:
            found.own_pulls[position] = pull * info.score
        found.add(position, rows.total, gradient, squares)
    return found.finish(sample.rows)
