"""Averages of partial effects and of probabilities, and how they vary."""

from typing import Protocol

import numpy as np

from groupfe.data.sample import Sample
from groupfe.inference.covariance import Variability, independent
from groupfe.inference.effects import Effect, Request
from groupfe.inference.freed_rows import freed_rows
from groupfe.inference.row_effects import Influence, Response, row_effects

Averaged = tuple[np.ndarray, Variability]


class HasSample(Protocol):
    @property
    def sample(self) -> Sample: ...


def count_of(solution: HasSample, over: str, effect: Effect) -> float:
    """What an effect's sum is divided by; missing if its subgroup has no rows."""
    if effect.among is None:
        return denominator(solution, over)
    return float(_row_counts(solution.sample, over, effect).sum()) or np.nan


def denominator(solution: HasSample, over: str) -> float:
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


def _mean(solution: HasSample, over: str, effect: Effect, total: float) -> float:
    if effect.is_level:
        total += _separated_ones(solution.sample, over, effect).sum()
    return total / count_of(solution, over, effect)


def average_effects(solution: Response, request: Request) -> np.ndarray:
    """The plug-in averages alone; missing where one is not identified."""
    means = []
    for effect in request.effects:
        total, freed = (
            row_effects(solution, effect).total,
            freed_rows(solution, request.over, effect),
        )
        means.append(
            _mean(solution, request.over, effect, total + (freed.value.sum() if freed else 0))
        )
    return np.array(means)


class Averages:
    """Turns each effect's sums into its mean and its spread, whatever the likelihood."""

    def __init__(self, solution: HasSample, request: Request) -> None:
        self.solution, self.request = solution, request
        self.sample, self.clusters = solution.sample, solution.sample.panel.clusters
        size = len(request.effects)
        self.values, self.variance = np.full((2, size), np.nan)
        self.reach = np.full(size, np.inf)
        self.max_bias: np.ndarray | None = None
        self.by_piece = np.zeros((self.clusters.n_pieces, size), order="F")
        self.gradient = np.full((len(self.sample.columns), size), np.nan)
        self.keeps_influences = request.joint or self.sample.panel.frequency is not None
        self.own_influences: dict[int, np.ndarray] = {}
        by_rows = self.clusters.cut_units or self.sample.n_obs < self.sample.panel.n_obs
        self.counts = None if by_rows else unit_counts(self.sample, request)

    def add(self, position: int, total: float, influence: Influence) -> None:
        """All of the effect's sum. `by_piece` already holds each piece's influence on it."""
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
        self.gradient[:, position] = influence.gradient / count
        self.variance[position] = influence.squares / count**2
        if influence.max_bias is not None:
            self.max_bias = np.zeros(len(self.values)) if self.max_bias is None else self.max_bias
            self.max_bias[position] = influence.max_bias / count
        if influence.influences is not None:
            self.own_influences[position] = influence.influences / count
        if effect.is_level or effect.among is not None:
            sizes = clusters.add_up(counts[:, None] / count)
            self.reach[position] = 1 / max((shares**2).sum() for shares in sizes)

    def finish(self, rows: np.ndarray) -> Averaged:
        """`rows` are where the independent rows or units of `own_influences` start."""
        delta, known = np.diag(self.variance), list(self.own_influences)
        if known:
            influences = np.column_stack(list(self.own_influences.values()))
            delta[np.ix_(known, known)] = independent(self.sample.panel, rows, influences)
        self.by_piece[:, np.isnan(self.values)] = np.nan
        parts = self.clusters.add_up(self.by_piece)
        is_level = np.array([effect.is_level for effect in self.request.effects], dtype=bool)
        variability = Variability(parts.copy, self.gradient, {"delta": delta}, self.reach, is_level)
        variability.max_bias = self.max_bias
        variability.is_change = np.array([e.lower is not None for e in self.request.effects], bool)
        return self.values, variability


def infer_effects(solution: Response, request: Request) -> Averaged:
    """The plug-in averages, and their `delta` and `cluster` standard errors."""
    found = Averages(solution, request)
    for position, effect in enumerate(request.effects):
        rows, freed = row_effects(solution, effect), freed_rows(solution, request.over, effect)
        if np.isnan(total := rows.total + (freed.value.sum() if freed else 0)):
            continue
        by_piece = found.by_piece[:, position]
        if freed:
            by_piece += np.bincount(found.clusters.piece[freed.rows], freed.value, len(by_piece))
        found.add(
            position, total, solution.influence(rows, by_piece, found.keeps_influences, freed)
        )
    return found.finish(solution.independent_rows)
