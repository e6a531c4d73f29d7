"""The rows and terms that a fit can use: separated cells and redundant terms set aside."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from groupfe.data.panel import Panel
from groupfe.data.rank import Rank, find_rank
from groupfe.errors import EstimationError, SeparationError, listing
from groupfe.kernels import cells as kernels
from groupfe.kernels.periods import Periods, PeriodSystem
from groupfe.kernels.threads import ROWS_A_PIECE

PERIODS = "periods whose outcome never varies"


@dataclass(frozen=True, eq=False)
class Cells:
    """Which intercept each row of a panel has."""

    of_row: np.ndarray
    count: int
    noun: Literal["sample", "group", "unit", "unbroken run"]
    absorbed: frozenset[int] = frozenset()  # terms that hardly vary within cells, by design

    @property
    def are_units(self) -> bool:
        return self.noun == "unit"

    @classmethod
    def of_units(cls, panel: Panel) -> "Cells":
        return cls(panel.unit, panel.n_units, "unit")

    @classmethod
    def pooled(cls, panel: Panel) -> "Cells":
        return cls(np.zeros(panel.n_obs, dtype=np.int64), 1, "sample")


@dataclass(frozen=True, eq=False)
class PerfectPredictor:
    """A direction in which the coefficients run off, so that some rows get probability 0 or 1."""

    culprit: str
    direction: np.ndarray  # for all the panel's terms
    threshold: np.ndarray  # by cell; missing where it has left before
    margin: float
    by_period: np.ndarray | None = None  # the same direction, for the periods' intercepts
    terms: tuple[str, ...] = ()  # that move in it
    of_constant_periods: bool = False

    def side(self, x: np.ndarray, cell: np.ndarray, period: np.ndarray | None = None) -> np.ndarray:
        """1 or -1 for a row that is predicted perfectly, and 0 for the others."""
        moving = np.flatnonzero(self.direction)
        gap = x[:, moving] @ self.direction[moving] - self.threshold[cell]
        if self.by_period is not None:
            gap += self.by_period[period]
        return np.where(np.abs(gap) > self.margin, np.sign(gap), 0)


@dataclass(frozen=True, eq=False)
class Sample:
    panel: Panel
    cells: Cells
    n_obs: int  # separated rows included
    rows: np.ndarray  # the panel's rows that stay, cell by cell
    bounds: np.ndarray  # where in `rows` each cell starts, and then the end
    y: np.ndarray
    cell: np.ndarray
    x: np.ndarray  # the terms that stay, less their cell means, over `scale`
    columns: np.ndarray  # those terms' places in the panel
    means: np.ndarray  # terms by cells
    scale: np.ndarray
    share: np.ndarray  # of ones in each cell
    omitted: dict[str, str]  # why each other term left
    entangled: list[int]  # terms whose meaning changed because a collinear one left
    rank: Rank
    # By term that left: weights on all terms whose sum is constant in each cell, and that constant.
    ties: dict[int, tuple[np.ndarray, np.ndarray]]
    perfect_predictors: tuple[
        PerfectPredictor, ...
    ]  # that predicted the dropped rows, in the order of their discovery
    weight: np.ndarray | None
    total_weight: float  # separated rows included
    periods: Periods | None  # if they have intercepts
    _last_terms: dict[bytes, np.ndarray] = field(default_factory=dict, repr=False)
    include: np.ndarray | None = None  # the panel's rows that count, if only as separated; or all
    offset: np.ndarray | None = None  # by row, less its cell's mean
    offset_means: np.ndarray | float = 0.0

    @cached_property
    def piece(self) -> np.ndarray:
        """Each row's piece of a cluster."""
        piece = self.panel.clusters.piece
        return self.cell if piece is self.cells.of_row else piece[self.rows]

    def broken_ties(self, x: np.ndarray, cell: np.ndarray) -> dict[int, np.ndarray]:
        """By term that left: which of these rows differ in it from all that were fitted."""
        return {
            column: np.abs(x @ null - by_cell[cell]) > 1e-4 * (np.abs(x) @ np.abs(null) + 1e-9)
            for column, (null, by_cell) in self.ties.items()
        }

    def unit_starts(self, stop: int | None = None) -> np.ndarray:
        """Where each unit starts, in `rows` up to `stop`."""
        unit = self.panel.unit[self.rows[:stop]]
        return np.append(True, unit[1:] != unit[:-1])[: len(unit)].nonzero()[0]

    def raw_terms(self, columns: np.ndarray) -> np.ndarray:
        """In these rows, as the panel has them. A category's dummies ask for the same in turn."""
        key = columns.tobytes()
        if (found := self._last_terms.get(key)) is None:
            found = self.panel.x.T[columns].take(self.rows, axis=1).T
            self._last_terms.clear()
            self._last_terms[key] = found
        return found


def select_sample(
    panel: Panel,
    cells: Cells,
    include: np.ndarray | None = None,
    keep_separated: bool = False,
    perfect_predictors: tuple[PerfectPredictor, ...] = (),
) -> Sample:
    """Drop separated cells, and only then check which terms are identified."""
    candidates = include = np.ones(panel.n_obs, dtype=bool) if include is None else include
    period = panel.period_codes[0] if panel.time_effects else None
    for predictor in perfect_predictors:
        candidates = candidates & (predictor.side(panel.x, cells.of_row, period) == 0)
    rows, bounds, share = kernels.select_rows(
        panel.y, cells.of_row, cells.count, candidates, keep_separated
    )
    periods = None
    if period is not None and len(rows):
        periods = Periods(period[rows], len(panel.period_codes[1]), bounds)
        if not keep_separated and (constant := _constant_periods(panel, rows, periods)):
            return select_sample(
                panel, cells, include, keep_separated, (*perfect_predictors, constant)
            )
    if not (((share > 0) & (share < 1)).any() if panel.is_binary else _varies(panel, rows, bounds)):
        if any(predictor.of_constant_periods for predictor in perfect_predictors):
            raise SeparationError("no row is left once the periods without variation are dropped")
        raise SeparationError(
            "the outcome never varies, so there is nothing to estimate"
            if cells.count == 1
            else f"all {cells.noun}s are separated: the outcome never varies within any of them"
        )
    x = np.empty((len(rows), len(panel.terms)), order="F")
    means, scale = kernels.standardise(panel.x.T, rows, bounds, x.T)
    offset, offset_means, fixed = None, 0.0, list(panel.offsets)
    if fixed:
        offset, offset_means = x[:, fixed] @ scale[fixed], means[fixed].sum(axis=0)
        x[:, fixed] = 0
    cell, gram = np.arange(cells.count).repeat(np.diff(bounds)), _products(x)
    absorbed = None if periods is None else _absorbed(x, cell, periods)
    rank = find_rank(panel, rows, bounds, gram, scale, means, absorbed)
    for place in fixed:
        del rank.null[place]
    columns = np.flatnonzero(rank.keep)
    omitted = {
        panel.terms[column]: _why_omitted(
            panel, column, rank, rows, cells, bool(perfect_predictors)
        )
        for column in sorted(rank.null)
    }
    ties = {
        column: (null, null @ means)
        for column, null in rank.null.items()
        if column not in rank.by_periods
    }
    if omitted or fixed:
        if (
            len(scale) > panel.n_auxiliary
            and len(columns) <= (columns >= len(scale) - panel.n_auxiliary).sum()
        ):
            reasons = "; ".join(f"{term}: {reason}" for term, reason in omitted.items())
            reasons = reasons or "an offset has no coefficient to estimate"
            raise EstimationError(f"no regressor is identified ({reasons})")
        for place, column in enumerate(columns):  # in place: a copy would double the memory
            x[:, place] = x[:, column]
        x, means, scale = x[:, : len(columns)], means[columns], scale[columns]
    n_obs = int(np.count_nonzero(include))
    return Sample(
        panel=panel,
        cells=cells,
        n_obs=n_obs,
        rows=rows,
        bounds=bounds,
        y=panel.y[rows],
        cell=cell,
        x=x,
        columns=columns,
        means=means,
        scale=scale,
        share=share,
        omitted=omitted,
        entangled=[j for js in (*rank.partners.values(), *rank.bases.values()) for j in js],
        rank=rank,
        ties=ties,
        perfect_predictors=perfect_predictors,
        weight=None if panel.weight is None else panel.weight[rows],
        total_weight=n_obs if panel.weight is None else float(panel.weight @ include),
        periods=periods,
        include=include,
        offset=offset,
        offset_means=offset_means,
    )


def _varies(panel: Panel, rows: np.ndarray, bounds: np.ndarray) -> bool:
    """Whether the outcome does within some cell."""
    changes = np.flatnonzero(np.diff(panel.y[rows])) + 1
    return not np.isin(changes, bounds).all()


def _products(x: np.ndarray) -> np.ndarray:
    """x'x. For a few long columns, one at a time is twice as fast as the matrix product."""
    if x.shape[1] > 8 or len(x) < ROWS_A_PIECE:
        return x.T @ x
    lower = np.zeros((x.shape[1],) * 2)
    for j, column in enumerate(x.T):
        lower[j:, j] = column @ x[:, j:]
    return lower + np.tril(lower, -1).T


def _constant_periods(panel: Panel, rows: np.ndarray, periods: Periods) -> PerfectPredictor | None:
    """The periods whose outcome never varies in these rows, if there are any."""
    size = np.bincount(periods.of_row, None, periods.count)
    ones = np.bincount(periods.of_row, panel.y[rows], periods.count)
    direction = (size > 0) * ((ones == size) * 1.0 - (ones == 0))
    if not direction.any():
        return None
    threshold = np.where(np.diff(periods.bounds) > 0, 0.0, np.nan)
    return PerfectPredictor(
        PERIODS, np.zeros(len(panel.terms)), threshold, 0.5, direction, (), True
    )


def _absorbed(x: np.ndarray, cell: np.ndarray, periods: Periods) -> np.ndarray:
    """The part of the terms' products that the periods' intercepts explain."""
    ones, by_cell = np.ones(len(cell)), np.zeros((x.shape[1] + 2, len(periods.bounds) - 1))
    by_cell[-1] = np.diff(periods.bounds).clip(1)  # the terms have no cell means left
    system = PeriodSystem(periods, x.T, ones, ones, by_cell)
    return system.cross[:, :-1].T @ system.solved[:, :-1]


def _why_omitted(
    panel: Panel, column: int, rank: Rank, rows: np.ndarray, cells: Cells, limited: bool
) -> str:
    gone = "perfectly predicted rows" if limited else f"separated {cells.noun}s"
    if column in rank.bases:
        return f"it is now its category's base, since the first one left with the {gone}"
    if column in rank.partners:
        periods = " and the period effects" if column in rank.by_periods else ""
        partners = listing(panel.terms[j] for j in rank.partners[column])
        return f"it is collinear with {partners}{periods}"
    if column in rank.by_periods:
        return "the period effects absorb it"
    values = panel.x[:, column]
    if np.ptp(values) == 0 or (cells.count == 1 and not limited):
        return "it is constant"
    if np.ptp(values[rows]) == 0:
        return f"it is constant once the {gone} have left"
    return f"it does not vary within any {cells.noun} that is used"
