"""Which rows a forecast is fitted on, which it is made for, and what their events are."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from groupfe.design import Design, is_binary
from groupfe.design.dynamics import outcomes_of
from groupfe.design.formulas.parser import ParsedFormula, Variable
from groupfe.design.indexing.keys import Keys, index_rows, time_column
from groupfe.design.indexing.periods import UNKNOWN
from groupfe.design.names import key_columns
from groupfe.design.variables import read_variables
from groupfe.errors import InputError, listing, require_count
from groupfe.parameters import Key
from groupfe.postestimation.new_rows import NewRows


@dataclass(frozen=True)
class Schedule:
    horizon: int
    onsets: bool
    gap: int
    rolling: int | None
    winsorise: float

    def __post_init__(self) -> None:
        require_count("horizon", self.horizon, 1)
        require_count("gap", self.gap, 0)
        if self.rolling is not None:
            require_count("rolling", self.rolling, 1)
        if not isinstance(self.onsets, bool | np.bool_):
            raise InputError(f"onsets must be True or False; got {self.onsets!r}")
        if not (isinstance(self.winsorise, Real) and 0 <= self.winsorise < 0.5):
            raise InputError(f"winsorise must be at least 0 and below 0.5; got {self.winsorise!r}")

    @property
    def counts_periods(self) -> bool:
        return bool(self.horizon > 1 or self.onsets or self.gap or self.rolling)


class History:
    """The outcomes in some rows, by unit and time."""

    def __init__(self, formula: ParsedFormula, frame: pd.DataFrame, keys: Keys) -> None:
        assert keys.clock is not None
        values = read_variables(formula, frame, keys, formula.outcome_variables)[1]
        self.outcome, self.keys = np.append(outcomes_of(formula, values), np.nan), keys
        self.step = keys.clock.step

    def at(self, codes: np.ndarray, ticks: np.ndarray, later: int = 0) -> np.ndarray:
        return self.outcome[self.keys.finder.find(codes, ticks + later * self.step)]

    def events(self, codes: np.ndarray, ticks: np.ndarray, horizon: int) -> np.ndarray:
        """Missing until the horizon is over, and where no 1 is seen but an outcome is unknown."""
        outcomes = np.array([self.at(codes, ticks, later) for later in range(horizon)])
        end = self.keys.ticks[~np.isnan(self.outcome[:-1])].max(initial=UNKNOWN)
        events = np.where((outcomes == 1).any(axis=0), 1, outcomes.max(axis=0))
        return np.where(ticks + (horizon - 1) * self.step <= end, events, np.nan)


@dataclass(frozen=True, eq=False)
class Window:
    """One period's forecast. Arrays are by the rows that it is made for."""

    design: Design  # whose panel has the events for its outcome
    present: pd.DataFrame
    ids: pd.Series
    outcome: np.ndarray
    last: Callable[[], np.ndarray]  # the latest outcome that was known
    artefacts: tuple[str, ...]  # codes of the notes that the choice of rows and events would cause

    @cached_property
    def new_rows(self) -> NewRows:
        return NewRows(self.design, self.present)

    @property
    def base_rate(self) -> float:
        return float(np.average(self.design.panel.y, weights=self.design.panel.weight))


class Windows:
    """`design_of` takes the formula and some rows."""

    def __init__(
        self,
        formula: str,
        frame: pd.DataFrame,
        unit: Key,
        time: Key,
        design_of: Callable[..., Design],
        schedule: Schedule,
    ) -> None:
        self.frame, self.unit, self.time, self.schedule = frame, unit, time, schedule
        self.keys, self.design_of = index_rows(frame, unit, time), design_of
        self.formula = model = ParsedFormula(formula, list(frame.columns))
        if self.keys.clock is None:
            raise InputError("a forecast needs a time column: give time=")
        self.clock = self.keys.clock
        for variable in model.needs(model.regressors):
            if variable.lag < 0:
                raise InputError(
                    f"a forecast cannot use {variable.name}, which is not known in time"
                )
        if schedule.counts_periods and not self.clock.regular:
            raise InputError(
                f"horizon, onsets, gap and rolling count periods, and the values of "
                f"{self.keys.time_name!r} are not regularly spaced: number the periods"
            )
        lead = -min(0, *(variable.lag for variable in model.needs(model.outcome_variables)))
        self.delay = schedule.gap + lead  # periods before a forecast whose outcomes it cannot know

    def targets(self, periods: Iterable[Any]) -> dict[Any, int]:
        """Each period's tick. With several time columns, a period is a tuple or like "2001,4"."""
        periods = (
            [periods] if isinstance(periods, str) or not isinstance(periods, Iterable) else periods
        )
        wanted = list(dict.fromkeys(tuple(p) if isinstance(p, list) else p for p in periods))
        if not wanted:
            raise InputError("give at least one period to forecast")
        times, ticks = (
            self.keys.finder.times,
            self.clock.ticks(time_column(self._times(wanted), self.time)),
        )
        targets = dict(zip(wanted, ticks, strict=True))
        is_next = ticks == times.max(initial=UNKNOWN) + self.clock.step
        absent = [
            p
            for p, tick, after in zip(wanted, ticks, is_next, strict=True)
            if tick not in times and not after
        ]
        if absent:
            raise InputError(
                f"{self.keys.time_name!r} has no rows for {listing(absent)}; {self._span()}"
            )
        unknown = [v.name for v in self.formula.regressors if not self._is_known_ahead(v)]
        if is_next.any() and unknown:
            raise InputError(
                f"{self.keys.time_name!r} has no rows for {wanted[is_next.argmax()]}: add rows "
                f"that give {listing(unknown)} and no outcome, or lag every regressor"
            )
        return targets

    def _span(self) -> str:
        known = np.flatnonzero(self.keys.ticks != UNKNOWN)
        ends = known[np.argsort(self.keys.ticks[known])[[0, -1]]]
        rows = self.frame[key_columns(self.time)].iloc[ends].astype(str).to_numpy()
        return f"it runs from {' to '.join(map(','.join, rows))}"

    def _times(self, periods: list) -> pd.DataFrame:
        columns = key_columns(self.time)
        if len(columns) == 1:
            return pd.DataFrame({columns[0]: pd.Series(periods)})
        parts = [p if isinstance(p, tuple) else str(p).split(",") for p in periods]
        if {len(part) for part in parts} != {len(columns)}:
            raise InputError(f"give each period as a value for each of {listing(columns)}")
        return pd.DataFrame(parts, columns=columns)

    def _is_known_ahead(self, variable: Variable) -> bool:
        inputs = self.formula.variables_in(variable.inner) if variable.inner else []
        is_made_of_lags = bool(inputs) and all(map(self._is_known_ahead, inputs))
        return variable.lag > 0 or variable.averaged or is_made_of_lags

    def before(self, period: Any, tick: int) -> Window:
        keys, schedule = self.keys, self.schedule
        earlier = np.flatnonzero((keys.ticks < tick) & (keys.ticks != UNKNOWN))
        past = self.frame.take(earlier)
        try:
            training = self._training(past, tick)
            design = training(past)
        except InputError as error:
            raise InputError(f"in the rows before {period}: {error}") from error
        is_next = tick > keys.finder.times[-1]
        now = np.flatnonzero(keys.ticks == min(tick, keys.finder.times[-1]))
        if repeated := np.intersect1d(keys.finder.repeats[:, 0], now).tolist():
            raise InputError(f"duplicate unit and period: {keys.describe(repeated[0])}")
        history = self._history(design)
        if schedule.onsets:
            now = now[history.at(keys.codes[now], np.full(len(now), tick), -1) == 0]
        codes, ticks = keys.codes[now], np.full(len(now), tick)
        present = self.frame.take(now)
        if is_next:  # for the units of the last period
            times = self._times([period]).iloc[0].to_dict()
            units = pd.concat(keys.columns[: keys.ids.nlevels], axis=1).take(now)
            present = units.assign(**times)
        if schedule.winsorise:
            past, present = _winsorise(design, past, present, schedule.winsorise)
            design = training(past)
        return Window(
            design,
            present,
            _ids(keys, now).set_axis(present.index),
            history.events(codes, ticks, schedule.horizon),
            lambda: self._last(design, codes, ticks),
            ("exit", "attrition", "serial_errors") * (schedule.onsets or schedule.horizon > 1),
        )

    @cached_property
    def _whole(self) -> History:
        return History(self.formula, self.frame, self.keys)

    def _history(self, design: Design) -> History:
        """From all the data. An outcome like I(center(z) > 0) keeps what the window taught it."""
        if design.formula.outcome in design.formula.variables:
            return self._whole
        return History(design.formula, self.frame, self.keys)

    def _last(self, design: Design, codes: np.ndarray, ticks: np.ndarray) -> np.ndarray:
        known = History(design.formula, design.frame, design.row_keys)
        own = np.append(design.ids.get_indexer(self.keys.ids), -1)[codes]
        return known.at(own, ticks, -1 - self.delay)

    def _training(self, past: pd.DataFrame, tick: int) -> Callable[[pd.DataFrame], Design]:
        """All earlier rows supply lags, and some are fitted."""
        schedule, text = self.schedule, self.formula.text
        if not schedule.counts_periods:
            return lambda rows: self.design_of(text, rows, like=self.clock)
        keys = index_rows(past, self.unit, self.time, self.clock, fixed=True)
        history = History(ParsedFormula(text, list(past.columns)), past, keys)
        events = history.events(keys.codes, keys.ticks, schedule.horizon)
        age = (tick - keys.ticks) // self.clock.step - self.delay - schedule.horizon
        only = (age >= 0) & (age < (schedule.rolling or np.inf)) & ~np.isnan(events)
        if schedule.onsets:
            only &= history.at(keys.codes, keys.ticks, -1) == 0
        if not only.any():
            raise InputError("none has an event that was known in time: forecast a later period")

        def design_of(rows: pd.DataFrame) -> Design:
            design = self.design_of(text, rows, like=self.clock, only=only)
            design.panel = replace(design.panel, y=events[design.rows])
            return design

        return design_of


def _ids(keys: Keys, rows: np.ndarray) -> pd.Series:
    columns = [column[rows] for column in keys.columns[: keys.ids.nlevels]]
    return columns[0] if len(columns) == 1 else pd.Series(list(zip(*columns, strict=True)))


def _winsorise(
    design: Design, past: pd.DataFrame, present: pd.DataFrame, share: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    spared = {*design.keys, *(variable.column for variable in design.formula.outcome_variables)}
    inputs = [v for v in design.formula.needs(design.formula.regressors) if not v.inner]
    spared |= {variable.column for variable in inputs if variable.categorical or variable.copies}
    bounds = {}
    for variable in inputs:
        values = design.values[variable.alias].iloc[design.rows].dropna()
        continuous = values.dtype == float and not is_binary(values.to_numpy())
        if continuous and variable.column not in spared:
            bounds[variable.column] = values.quantile([share, 1 - share]).tolist()

    def clip(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(
            **{c: rows[c].astype(float).clip(*b) for c, b in bounds.items() if c in rows}
        )

    return clip(past), clip(present)
