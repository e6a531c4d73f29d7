"""The one solver: slopes and cell intercepts by maximum likelihood, plain or bias-reduced."""

from collections import deque
from dataclasses import replace
from weakref import WeakValueDictionary

import numpy as np
from scipy import special

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells, PerfectPredictor, Sample, select_sample
from groupfe.errors import ConvergenceError, EstimationError, SeparationError, listing
from groupfe.kernels import newton
from groupfe.models.fixed.separation import PerfectPrediction, diagnose
from groupfe.models.fixed.solution import Solution, newton_problem

MAX_STEPS = 200
MAX_FIRTH_STEPS = 2000
PERIOD_EFFECTS = -1  # stands for them among the places of terms
# A solution keeps its panel alive, so that no other can have the same id.
_BY_UNITS = WeakValueDictionary[tuple[int, str], Solution]()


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
    found = newton.climb(
        newton_problem(sample, link), slopes, levels, period_levels, True, MAX_STEPS
    )
    if found.status == newton.CONVERGED:
        return Solution(sample, link, slopes, levels, float(found.objective), period_levels)
    if start is not None:
        return solve(sample, link)
    raise diagnose(sample, [found.step, slopes], [found.period_step, period_levels])


def fit_units(panel: Panel, link: Link) -> Solution:
    """With an intercept for each unit. Fits that start from it share it while it lives."""
    if (found := _BY_UNITS.get(key := (id(panel), link.name))) is None:
        found = _BY_UNITS[key] = fit_cells(panel, Cells.of_units(panel), link)
    return found


def fit_cells(
    panel: Panel,
    cells: Cells,
    link: Link,
    include: np.ndarray | None = None,
    start: Solution | None = None,
) -> Solution:
    """Select the sample and solve. If the panel says so, drop the rows that stand in the way.

    So too if the culprits are terms that the cells nearly absorb, or are dummies for times.
    """
    sample = select_sample(panel, cells, include)
    while True:
        try:
            return solve(sample, link, start)
        except PerfectPrediction as error:
            are_absorbed = all(
                set(_culprits(panel, predictor)) <= cells.absorbed | panel.time_dummies
                for predictor in error.perfect_predictors
            )
            if not (panel.drops_predicted or are_absorbed):
                raise
            culprits, before = (
                listing(predictor.culprit for predictor in error.perfect_predictors),
                len(sample.rows),
            )
            try:
                sample = select_sample(
                    panel,
                    cells,
                    include,
                    perfect_predictors=sample.perfect_predictors + error.perfect_predictors,
                )
            except EstimationError as rest:
                failure = SeparationError(
                    f"without the rows that are predicted perfectly by {culprits}, {rest}"
                )
                failure.terms = error.terms
                raise failure from error
            if len(sample.rows) == before:
                raise ConvergenceError(f"{culprits} almost predicts the outcome") from error


def _culprits(panel: Panel, predictor: PerfectPredictor) -> list[int]:
    """The terms that move in its direction, which may include `PERIOD_EFFECTS`."""
    size = np.abs(predictor.direction) * panel.x.std(axis=0)
    by_period = 0 if predictor.by_period is None else np.abs(predictor.by_period).max()
    return (
        np.flatnonzero(np.append(by_period, size) > 1e-3 * size.max(initial=by_period)) - 1
    ).tolist()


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
            for predictor in error.perfect_predictors:
                last = _culprits(panel, predictor)[-1]
                predicted = np.count_nonzero(predictor.side(panel.x, cells.of_row))
                culprits |= {last} if last >= expendable and predicted <= most_rows else set()
            if not culprits:
                return fit_cells(panel, cells, link), left_out
        left_out += [panel.terms[j] for j in sorted(culprits)]
        panel = replace(panel, x=panel.x * ~np.isin(np.arange(len(panel.terms)), list(culprits)))


def refit_intercepts(solution: Solution, slopes: np.ndarray) -> Solution:
    """The best intercepts for these slopes."""
    sample, link = solution.sample, solution.link
    levels, period_levels = solution.levels.copy(), solution.period_levels.copy()
    found = newton.climb(
        newton_problem(sample, link), slopes, levels, period_levels, False, MAX_STEPS
    )
    if found.status != newton.CONVERGED:
        raise ConvergenceError("the intercepts did not converge at the corrected coefficients")
    return Solution(sample, link, slopes, levels, None, period_levels)


def at_own_levels(
    sample: Sample, link: Link, slopes: np.ndarray, period_levels: np.ndarray
) -> Solution:
    """Another estimator's slopes and period effects, with intercepts that suit them."""
    levels, problem = _starting_levels(sample, link), newton_problem(sample, link)
    by_period = period_levels.copy()
    if (
        newton.climb(problem, slopes, levels, by_period, False, MAX_STEPS).status
        != newton.CONVERGED
    ):
        levels, by_period = _starting_levels(sample, link), period_levels
    return Solution(sample, link, slopes, levels, None, by_period)


def solve_firth(sample: Sample, link: Link) -> Solution:
    """Solve the adjusted score equations.

    With the leverages held fixed they are the gradient of a concave objective, so each round
    takes one Newton step on that objective and then renews the leverages. Near the end, the
    last few rounds are extrapolated by Anderson acceleration.
    """
    current = Solution(sample, link, np.zeros(len(sample.columns)), _starting_levels(sample, link))
    rounds: deque[np.ndarray] = deque(maxlen=5)  # where each ended, and how far it moved
    for _ in range(MAX_FIRTH_STEPS):
        info = current.information
        distance = ((info.inverse @ info.centred.T) * info.centred.T).sum(axis=0)
        leverage = info.weight * (1 / info.cell_weight[sample.cell] + distance)
        slopes, levels = current.slopes.copy(), current.levels.copy()
        problem, no_periods = newton_problem(sample, link, leverage), np.empty(0)
        newton.climb(problem, slopes, levels, no_periods, True, 1)
        move = np.append(slopes - current.slopes, levels - current.levels)
        if (moved := np.abs(move).max()) > 0.1 or (rounds and moved > np.abs(rounds[-1][1]).max()):
            rounds.clear()
        rounds.append(np.array([np.append(slopes, levels), move]))
        if len(rounds) > 1 and moved >= 1e-7:
            ends, moves = np.diff(rounds, axis=0).transpose(1, 2, 0)
            best = rounds[-1][0] - ends @ np.linalg.lstsq(moves, move, 1e-8)[0]
            slopes, levels = best[: len(slopes)], best[len(slopes) :]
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
