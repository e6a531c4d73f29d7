"""The one solver: slopes and cell intercepts by maximum likelihood, plain or bias-reduced."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells, Limit, Sample, select_sample
from groupfe.errors import ConvergenceError, EstimationError, SeparationError, listing
from groupfe.inference.covariance import Maximum
from groupfe.kernels import newton
from groupfe.models.fixed.information import Information, Levels
from groupfe.models.fixed.separation import PerfectPrediction, diagnose

MAX_STEPS = 200
MAX_FIRTH_STEPS = 2000
ENOUGH_ROWS = 25_000  # for a diagnostic, however large the panel
NO_PENALTY = np.empty(0)


@dataclass(frozen=True, eq=False)
class Solution(Maximum):
    sample: Sample
    link: Link
    slopes: np.ndarray  # of the sample's scaled terms
    levels: np.ndarray  # each cell's index at its mean regressors
    loglik: float | None = None  # known where the solver maximised it
    period_levels: np.ndarray = field(default_factory=lambda: np.empty(0))

    @cached_property
    def index(self) -> np.ndarray:
        index = np.empty(len(self.sample.y))
        _problem(self.sample, self.link).fill_index(
            self.slopes, self.levels, self.period_levels, index, slice(0, len(index))
        )
        return index

    def weighted(self, values: np.ndarray) -> np.ndarray:
        return values if self.sample.weight is None else values * self.sample.weight

    @cached_property
    def _score_and_weight(self) -> tuple[np.ndarray, ...]:
        return tuple(map(self.weighted, self.link.score_and_weight(self.sample.y, self.index)))

    @cached_property
    def density(self) -> np.ndarray:
        """Times the sampling weight, as are the scores and all effects."""
        if self.link.name == "logit":
            return self._score_and_weight[1]
        return self.weighted(self.link.density(self.index))

    @cached_property
    def density_slope(self) -> np.ndarray:
        if self.link.name == "logit" and self.sample.weight is None:
            slope = self._score_and_weight[0] - self.sample.y  # minus F, at no further cost
            slope *= 2
            slope += 1
        else:
            slope = self.link.log_density_slope(self.index)
        slope *= self.density
        return slope

    @cached_property
    def density_projection(self) -> tuple[Levels, np.ndarray]:
        """Shared by the effects of all continuous terms."""
        return self.information.project(self.density_slope)

    def project(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A series' cell sums over the cells' weights, and its products with x~."""
        (by_cell, _), by_term = self.information.project(values)
        return by_cell, by_term

    @cached_property
    def coef(self) -> np.ndarray:
        """One for each of the panel's terms, in its own units; zero for an omitted term."""
        coef = np.zeros(len(self.sample.panel.terms))
        coef[self.sample.columns] = self.slopes / self.sample.scale
        coef[list(self.sample.panel.offsets)] = 1
        return coef

    @property
    def estimated_coef(self) -> np.ndarray:
        """Missing, not zero, for a term without an estimate."""
        coef = np.full(len(self.coef), np.nan)
        coef[self.sample.columns] = self.coef[self.sample.columns]
        coef[self.sample.rank.withheld] = np.nan
        return coef

    @cached_property
    def intercepts(self) -> np.ndarray:
        """One for each cell; infinite for a cell that left as separated."""
        sample = self.sample
        used = np.diff(sample.bounds) > 0
        finite = self.levels - self.coef[sample.columns] @ sample.means - sample.offset_means
        return np.where(used, finite, np.where(sample.share > 0, np.inf, -np.inf))

    def index_at(
        self, x: np.ndarray, cell: np.ndarray, period: np.ndarray | None = None
    ) -> np.ndarray:
        """For any rows, with all the panel's terms. Missing if no rows link the cell and period."""
        index, periods = x @ self.coef + self.intercepts[cell], self.sample.periods
        if periods is not None:
            firsts = periods.of_row[self.sample.bounds[:-1].clip(max=len(periods.of_row) - 1)]
            linked = periods.components[firsts][cell] == periods.components[period]
            index += np.where(linked | np.isinf(index), self.period_levels[period], np.nan)
        for limit in reversed(self.sample.limits):
            side = limit.side(x, cell, period)
            index[side != 0] = side[side != 0] * np.inf
        return index

    @cached_property
    def information(self) -> Information:
        try:
            return Information(self.sample, *self._score_and_weight)
        except np.linalg.LinAlgError:
            raise diagnose(self.sample, [self.slopes], [self.period_levels]) from None

    @property
    def inverse(self) -> np.ndarray:
        return self.information.inverse

    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        return self.sample.rows, self.information.centred * self.information.score[:, None]

    def leverage_bounds(self) -> np.ndarray:
        info, x = self.information, self.sample.x
        centres = [part for part in (info.by_cell, info.by_period) if part is not None]
        farthest = sum(np.einsum("jg,jg->g", part, part).max() ** 0.5 for part in centres)
        bounds = np.einsum("ij,ij->i", x, x)
        bounds += farthest**2
        bounds *= 2 * info.weight.max() * np.linalg.eigvalsh(info.inverse)[-1]
        return bounds

    def some_unit_pulls(self) -> tuple[np.ndarray, np.ndarray]:
        sample, info = self.sample, self.information
        if len(sample.rows) < 4 * ENOUGH_ROWS or sample.panel.frequency is not None:
            return super().some_unit_pulls()
        rows = slice(ENOUGH_ROWS)
        through = info.centred_rows(rows) @ info.inverse
        pulls = np.add.reduceat(through * info.score[rows, None], sample.unit_starts(ENOUGH_ROWS))
        return pulls, info.weight[rows] @ through**2

    def working_rows(self) -> np.ndarray:
        return self.information.centred * np.sqrt(self.information.weight)[:, None]


def solve(sample: Sample, link: Link, start: Solution | None = None) -> Solution:
    """Maximise the likelihood, or raise. `start` is a fit to more rows of the same cells."""
    if start is None:
        slopes, levels = np.zeros(len(sample.columns)), _starting_levels(sample, link)
    else:
        coef = start.coef[sample.columns]
        slopes = coef * sample.scale
        levels = np.where(np.isfinite(start.intercepts), start.intercepts, 0) + coef @ sample.means
        levels += sample.offset_means
    period_levels = np.zeros(sample.periods.count if sample.periods else 0)
    found = newton.climb(_problem(sample, link), slopes, levels, period_levels, True, MAX_STEPS)
    if found.status == newton.CONVERGED:
        return Solution(sample, link, slopes, levels, float(found.objective), period_levels)
    if start is not None:
        return solve(sample, link)
    raise diagnose(sample, [found.step, slopes], [found.period_step, period_levels])


def fit_cells(
    panel: Panel,
    cells: Cells,
    link: Link,
    include: np.ndarray | None = None,
    start: Solution | None = None,
) -> Solution:
    """Select the sample and solve. If the panel says so, drop the rows that stand in the way.

    So too if only scraps are separated: what the cells leave of terms that they nearly absorb.
    """
    sample = select_sample(panel, cells, include)
    while True:
        try:
            return solve(sample, link, start)
        except PerfectPrediction as error:
            scraps = all(set(_culprits(panel, limit)) <= cells.absorbed for limit in error.limits)
            if not (panel.drops_predicted or scraps):
                raise
            culprits, before = listing(limit.culprit for limit in error.limits), len(sample.rows)
            try:
                sample = select_sample(panel, cells, include, limits=sample.limits + error.limits)
            except EstimationError as rest:
                raise SeparationError(
                    f"without the rows that are predicted perfectly by {culprits}, {rest}"
                ) from error
            if len(sample.rows) == before:
                raise ConvergenceError(f"{culprits} almost predicts the outcome") from error


def _culprits(panel: Panel, limit: Limit) -> list[int]:
    """The terms that move in its direction; -1 stands for the period effects."""
    size = np.abs(limit.direction) * panel.x.std(axis=0)
    by_period = 0 if limit.by_period is None else np.abs(limit.by_period).max()
    return (np.flatnonzero(np.append(by_period, size) > 1e-3 * max(by_period, *size)) - 1).tolist()


def fit_without_culprits(
    panel: Panel, cells: Cells, link: Link, expendable: int, most_rows: float = np.inf
) -> tuple[Solution, list[str]]:
    """Leave out any term from `expendable` on that predicts rows perfectly, and name those.

    If it predicts more than `most_rows`, it is no accident of a few rows, and the error stands.
    """
    left_out: list[str] = []
    while True:
        try:
            return fit_cells(replace(panel, drops_predicted=False), cells, link), left_out
        except PerfectPrediction as error:
            culprits = set()
            for limit in error.limits:
                last = _culprits(panel, limit)[-1]
                predicted = np.count_nonzero(limit.side(panel.x, cells.of_row))
                culprits |= {last} if last >= expendable and predicted <= most_rows else set()
            if not culprits:
                return fit_cells(panel, cells, link), left_out
        left_out += [panel.terms[j] for j in sorted(culprits)]
        panel = replace(panel, x=panel.x * ~np.isin(np.arange(len(panel.terms)), list(culprits)))


def refit_intercepts(solution: Solution, slopes: np.ndarray) -> Solution:
    """The best intercepts for these slopes."""
    sample, link = solution.sample, solution.link
    levels, period_levels = solution.levels.copy(), solution.period_levels.copy()
    found = newton.climb(_problem(sample, link), slopes, levels, period_levels, False, MAX_STEPS)
    if found.status != newton.CONVERGED:
        raise ConvergenceError("the intercepts did not converge at the corrected coefficients")
    return Solution(sample, link, slopes, levels, None, period_levels)


def solve_firth(sample: Sample, link: Link) -> Solution:
    """Solve the adjusted score equations.

    With the leverages held fixed they are the gradient of a concave objective, so each round
    takes one Newton step on that objective and then renews the leverages.
    """
    current = Solution(sample, link, np.zeros(len(sample.columns)), _starting_levels(sample, link))
    for _ in range(MAX_FIRTH_STEPS):
        info = current.information
        distance = ((info.inverse @ info.centred.T) * info.centred.T).sum(axis=0)
        leverage = info.weight * (1 / info.cell_weight[sample.cell] + distance)
        slopes, levels = current.slopes.copy(), current.levels.copy()
        problem, no_periods = _problem(sample, link, leverage), np.empty(0)
        newton.climb(problem, slopes, levels, no_periods, True, 1)
        moved = max(np.abs(slopes - current.slopes).max(), np.abs(levels - current.levels).max())
        current = Solution(sample, link, slopes, levels)
        if moved < 1e-7:
            # A stalled step moves nothing either, so have the solver confirm the optimum.
            found = newton.climb(problem, slopes, levels, no_periods, True, MAX_STEPS)
            if found.status == newton.CONVERGED:
                return current
            break
    raise ConvergenceError("Firth's adjusted score equations did not converge")


def _starting_levels(sample: Sample, link: Link) -> np.ndarray:
    levels = special.logit(np.fmax(sample.share, 0) * 0.98 + 0.01)  # an empty cell has no share
    return 0.6 * levels if link.name == "probit" else levels


def _problem(sample: Sample, link: Link, penalty: np.ndarray = NO_PENALTY) -> newton.Problem:
    rows = sample.y, sample.x.T, sample.cell, sample.bounds, link.name == "probit"
    return newton.Problem(
        *rows, sample.weight, sample.periods, penalty if len(penalty) else None, sample.offset
    )
