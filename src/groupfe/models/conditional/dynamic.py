"""The dynamic conditional logit of Bartolucci and Nigro (2012), in two steps."""

from dataclasses import dataclass

import numpy as np

from groupfe.data.initial_conditions import Timeline
from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells, Sample, select_sample
from groupfe.errors import ConvergenceError, EstimationError, InputError, SeparationError, listing
from groupfe.kernels.conditional import condition_dynamic_units
from groupfe.kernels.threads import in_threads, pieces_of
from groupfe.models.conditional.static import ConditionalSolution, maximise, solve_static
from groupfe.models.fixed.solver import refit_intercepts

MOST_STATES = 50_000_000  # a unit's rows, times its states in each, times the terms


@dataclass(frozen=True, eq=False)
class FirstStep:
    """The static model, on the initial rows too. Arrays are by the panel's rows, or its units."""

    q: np.ndarray  # the fitted probability
    q_slopes: np.ndarray  # its derivatives in that model's slopes
    influences: np.ndarray  # of each unit on those
    coef: np.ndarray  # by term


class DynamicSolution(ConditionalSolution):
    has_likelihood = False  # the first step's noise comes on top
    carry_over_z: float | None = None  # the score test that the last period's index has no effect

    def __init__(self, sample: Sample, statistics: np.ndarray, slopes: np.ndarray) -> None:
        """`statistics` is indexed [row, last outcome, own outcome]; any beyond the slopes' have
        no coefficient, and are only wanted for their moments."""
        panel, bounds = sample.panel, np.unique(sample.bounds)
        super().__init__(sample, bounds, slopes)
        k, longest = statistics.shape[-1], int(np.diff(bounds).max())
        odds = (statistics.reshape(-1, k)[:, : len(slopes)] @ slopes).reshape(-1, 2, 2)
        if sample.offset is not None:
            odds[:, :, 1] += sample.offset[:, None]
        lag = panel.x[sample.rows, panel.from_outcome.index(True)]
        rows = sample.y.astype(np.int64), lag.astype(np.int64), _follows(sample), statistics, odds
        states = longest + 1, 2
        shapes = (2, *states), (2, *states, k), (longest + 1, *states), (longest + 1, *states, k)
        self.score = np.empty((len(self.units), k))

        def fill(units: slice) -> tuple[float, np.ndarray]:
            lower = np.zeros((k, k))
            part = bounds[units.start : units.stop + 1], self.weight[units], self.score[units]
            return condition_dynamic_units(*rows, *part, lower, *map(np.empty, shapes)), lower

        pieces = pieces_of(bounds)
        logliks, lowers = zip(*in_threads(fill, pieces, len(pieces) > 1), strict=True)
        lower = np.add.reduce(lowers)
        self.loglik, self.information = sum(logliks), lower + lower.T - np.diag(lower.diagonal())

    @property
    def likely_lag_bias(self) -> float:
        """The approximation is exact without state dependence. In large simulated panels it left
        the lag's coefficient too high by about its square over the cube of the periods."""
        sample = self.sample
        place = np.searchsorted(sample.columns, sample.panel.from_outcome.index(True))
        periods = len(sample.rows) / np.count_nonzero(np.diff(sample.bounds))
        return float((self.slopes[place] / sample.scale[place]) ** 2 / periods**3)


def solve_dynamic(panel: Panel, link: Link) -> DynamicSolution:
    lag, timeline = _require_one_plain_lag(panel)
    sample = select_sample(panel, Cells.of_units(panel))
    if lag not in sample.columns:
        raise EstimationError(
            f"{panel.terms[lag]} is not identified: {sample.omitted[panel.terms[lag]]}"
        )
    longest, k = int(panel.lengths.max()), len(sample.columns)
    if 4 * longest**2 * k > MOST_STATES:
        raise InputError(
            f"a unit has {longest:,} periods: too many for the dynamic conditional logit, whose "
            f"limit is {MOST_STATES:,} states times terms. Use fixed_t or bc"
        )
    first, place = _first_step(panel, timeline, link), int(np.searchsorted(sample.columns, lag))
    statistics = np.zeros((len(sample.rows), 2, 2, k))
    statistics[:, :, 1] = sample.x[:, None]
    statistics[:, 0, :, place] = 0
    statistics[:, 1, :, place] = (np.arange(2) - first.q[sample.rows, None]) / sample.scale[place]
    solution = _maximum(sample, statistics, first.coef[sample.columns] * sample.scale)

    # The first step moves the lag's statistic by these, so their moments carry its noise over.
    shifts = np.zeros((len(sample.rows), 2, 2, 1 + first.influences.shape[1]))
    shifts[:, 1, :, 1:] = -first.q_slopes[sample.rows, None] / sample.scale[place]
    shifts[:, :, 1, 0] = _last_index(sample, solution.slopes * (sample.columns != lag))[:, None]
    wide = DynamicSolution(sample, np.concatenate([statistics, shifts], axis=3), solution.slopes)
    carried = -solution.slopes[place] * wide.information[: k + 1, k + 1 :]
    carried[place] += wide.score[:, k + 1 :].sum(axis=0)
    scores = first.influences @ carried.T
    scores[solution.units] += wide.score[:, : k + 1]
    solution.score, solution.first_rows = scores[:, :k], panel.first_rows
    through = solution.inverse @ wide.information[:k, k]
    if wide.information[k, k] - wide.information[k, :k] @ through > 1e-8 * wide.information[k, k]:
        rest = scores[:, k:] - solution.score @ through[:, None]
        solution.carry_over_z = float(rest.sum() / np.linalg.norm(panel.by_cluster(rest)))
    return solution


def _follows(sample: Sample) -> np.ndarray:
    """Whether the row before is the same unit's, one period earlier."""
    assert sample.panel.period is not None
    period = sample.panel.period[sample.rows]
    return (np.diff(period, prepend=0) == 1) & (np.diff(sample.cell, prepend=-1) == 0)


def _last_index(sample: Sample, slopes: np.ndarray) -> np.ndarray:
    """Each row's index one period earlier, less its unit's mean; zero where there is none."""
    return _follows(sample) * np.roll(sample.x @ slopes, 1)


def _require_one_plain_lag(panel: Panel) -> tuple[int, Timeline]:
    if sum(panel.from_outcome) == 1 and panel.initial_rows is not None:
        lag, timeline = panel.from_outcome.index(True), Timeline.of(panel)
        own = timeline.panel_rows
        if lag not in panel.offsets and np.array_equal(timeline.last[own], panel.x[:, lag]):
            return lag, timeline
    raise InputError(
        "the dynamic conditional logit takes the outcome's first lag alone, as a 0/1 term without "
        "interactions, and a time column. For other lags use fixed_t, cre or bc"
    )


def _first_step(panel: Panel, timeline: Timeline, link: Link) -> FirstStep:
    rows = np.flatnonzero(timeline.observed.all(axis=1))
    levels = list(timeline.unseen)  # that only initial rows have
    x = np.hstack([timeline.x * ~np.array(panel.from_outcome), timeline.dummies(levels)])
    unit, own = timeline.unit[rows], np.argsort(timeline.source[rows])[: panel.n_obs]
    static = panel.with_terms(
        levels,
        x[rows],
        are_binary=True,
        y=timeline.y[rows],
        unit=unit,
        period=timeline.period[rows],
        weight=None if panel.weight is None else panel.unit_weight[unit],
        drops_predicted=True,
    )
    q = (np.bincount(unit, static.y) / static.lengths)[unit]
    try:
        solution, start = solve_static(static, link)
    except EstimationError as error:
        if isinstance(error, SeparationError | ConvergenceError):
            raise
        none = np.empty((len(q), 0))  # the lag is the only term that varies
        return FirstStep(q[own], none[own], none[: panel.n_units], np.zeros(len(panel.terms)))
    fitted, sample = refit_intercepts(start, solution.slopes), start.sample
    q = link.cdf(fitted.index_at(static.x, unit))
    q_slopes, influences = (np.zeros((n, len(solution.slopes))) for n in (len(q), panel.n_units))
    q_slopes[sample.rows] = link.density(fitted.index)[:, None] * fitted.information.centred
    influences[solution.units] = solution.score @ solution.inverse
    return FirstStep(q[own], q_slopes[own], influences, fitted.coef)


def _maximum(sample: Sample, statistics: np.ndarray, start: np.ndarray) -> DynamicSolution:
    """Where there is none, the likelihood flattens out along the terms at fault."""
    names = np.array(sample.panel.terms)[sample.columns]
    try:
        solution = maximise(lambda slopes: DynamicSolution(sample, statistics, slopes), start)
        variance = solution.inverse.diagonal()
        if (flat := ~((variance > 0) & (variance * len(sample.rows) < 1e8))).any():
            names = names[flat]
        else:
            return solution
    except np.linalg.LinAlgError:
        pass
    raise SeparationError(
        f"the dynamic conditional logit has no finite estimate for {listing(names)}: too few units "
        "change their outcome, or a term predicts the changes perfectly. Use cre"
    )
