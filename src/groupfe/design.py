"""From a data frame and a formula to a numeric panel, with an account of every row."""

import numpy as np
import pandas as pd

from groupfe.encoding import Encoder, evaluate
from groupfe.errors import InputError
from groupfe.formula import ParsedFormula, Variable
from groupfe.panel import Panel
from groupfe.periods import NUMBER_TICKS, UNKNOWN, Clock, read_time
from groupfe.variables import (
    RowFinder,
    as_frame,
    get_column,
    read_ids,
    read_outcome,
    read_values,
    refuse_numbers_as_labels,
    take,
)


class Design:
    def __init__(self, formula: str, data: pd.DataFrame, unit: str, time: str | None) -> None:
        if unit == time:
            raise InputError(f"unit and time are the same column, {unit!r}")
        self.unit, self.time = unit, time
        self.index = getattr(data, "index", None)
        self.frame = frame = as_frame(data, self.keys)
        self.formula = ParsedFormula(formula, list(frame.columns))
        self.notes: list[str] = []
        self.unit_codes, self.ids = read_ids(get_column(frame, unit))
        self.clock: Clock | None = None
        known = self.unit_codes >= 0
        if time is None:
            self.ticks = np.arange(len(frame))
        else:
            self.clock, self.ticks = read_time(get_column(frame, time))
            known &= self.ticks != UNKNOWN
        self.finder = RowFinder(self.unit_codes, self.ticks, known)
        self._check_keys()

        needed = [*self.formula.outcome_variables, *self.formula.regressors]
        self.sources = {variable.alias: self.read(frame, variable) for variable in needed}
        values = {variable.alias: self._training_values(variable) for variable in needed}
        present, lags_present = known.copy(), known.copy()
        doubtful = [variable for variable in needed if not _all_finite(values[variable.alias])]
        for variable in doubtful:
            mask = lags_present if variable.lag else present
            mask &= values[variable.alias].notna().to_numpy()
        complete = present & lags_present
        self.n_missing = int((~present).sum())
        self.n_lost_to_lags = int((present & ~lags_present).sum())
        self.rows = self.finder.rows[complete[self.finder.rows]]
        for variable in doubtful:
            if len(frame) and self.sources[variable.alias].isna().all():
                raise InputError(f"no usable rows: column {variable.column!r} is empty")
        self._check_shape()
        if time is None:
            self._order_by_content(values)

        whole = len(self.rows) == len(frame) and bool((np.diff(self.rows) == 1).all())
        self.variables = pd.DataFrame(
            {
                variable.alias: _tidy(
                    values[variable.alias], None if whole else self.rows, variable
                )
                for variable in needed
            },
            copy=False,
        )
        for variable in doubtful:
            if self.variables[variable.alias].dtype == float:
                self._require_finite(self.variables[variable.alias].to_numpy(), variable.name)
        outcome = pd.Series(evaluate(self.formula, self.formula.outcome, self.variables))
        self.outcome_name = self.formula.typed[self.formula.outcome]
        y = read_outcome(outcome.set_axis(self.rows), self.outcome_name).to_numpy(copy=True)
        self._require_finite(y, self.outcome_name)
        self.variables = self.variables[[variable.alias for variable in self.formula.regressors]]
        self.encoder = Encoder(self.formula, self.variables)
        self.panel, self.unit_ids = self._build_panel(y)
        self.encoder.require_row_by_row(self.variables)

    @property
    def keys(self) -> list[str]:
        return [self.unit] if self.time is None else [self.unit, self.time]

    def read(self, frame: pd.DataFrame, variable: Variable) -> pd.Series:
        """A variable's column, typed but not yet lagged."""
        column = get_column(frame, variable.column)
        outcome = self.formula.variables.get(self.formula.outcome)
        if outcome is not None and outcome.column == variable.column:
            return read_outcome(column, variable.column)
        values = read_values(column, variable)
        labelled = values.dtype != float and not isinstance(column.dtype, pd.CategoricalDtype)
        if labelled and not variable.categorical:
            refuse_numbers_as_labels(column)
        return values

    def describe_row(self, row: int) -> str:
        return ", ".join(f"{key} {self.frame[key].iloc[row]}" for key in self.keys)

    def _training_values(self, variable: Variable) -> pd.Series:
        source = self.sources[variable.alias]
        if not variable.lag or self.clock is None:
            return source
        earlier = self.ticks - variable.lag * self.clock.step
        return take(source, self.finder.find(self.unit_codes, earlier))

    def _check_keys(self) -> None:
        repeats = self.finder.repeats
        if len(repeats):
            first, second = repeats[0]
            raise InputError(
                f"duplicate unit and period: {self.describe_row(first)} is in data rows "
                f"{first + 1} and {second + 1} ({len(repeats)} duplicate rows in all)"
            )
        if not any(variable.lag for variable in self.formula.variables.values()):
            return
        if self.clock is None:
            raise InputError("lag() needs a time column: give time= (or --time)")
        if not self.clock.regular:
            raise InputError(
                f"the values of {self.time!r} are not regularly spaced, so a lag is undefined: "
                "add a column that numbers the periods, and use that as time"
            )
        if self.clock.kind == "number" and self.clock.step > NUMBER_TICKS:
            self.notes.append(
                f"{self.time!r} advances in steps of {self.clock.spacing}; a lag is one such step"
            )

    def _check_shape(self) -> None:
        unit = self.unit_codes[self.rows]
        account = (
            f"of {len(self.frame)} rows, {self.n_missing} have missing values and "
            f"{self.n_lost_to_lags} are lost to lags"
        )
        if not len(unit):
            cause = "there is only one period; " if len(self.finder.times) == 1 else ""
            if self.n_lost_to_lags and self.clock is not None:
                account += f" (one period is a step of {self.clock.spacing} in {self.time!r})"
            raise InputError(f"no usable rows: {cause}{account}")
        if unit[0] == unit[-1]:
            raise InputError(f"there is only one unit in {self.unit!r}; a panel needs at least two")
        if np.diff(unit).all():
            raise InputError(f"each unit has only one period; a panel needs more ({account})")

    def _order_by_content(self, values: dict[str, pd.Series]) -> None:
        """Without time, sums would otherwise depend in their last digit on the rows' order."""
        keys = [pd.factorize(column.iloc[self.rows], sort=True)[0] for column in values.values()]
        self.rows = self.rows[np.lexsort((*keys, self.unit_codes[self.rows]))]

    def _require_finite(self, values: np.ndarray, name: str) -> None:
        bad = np.flatnonzero(~np.isfinite(values))
        if len(bad):
            kind = "infinite" if np.isinf(values[bad[0]]) else "not a number"
            where = self.describe_row(self.rows[bad[0]])
            raise InputError(f"{name} is {kind} at {where} ({len(bad)} such rows)")

    def _build_panel(self, y: np.ndarray) -> tuple[Panel, pd.Index]:
        x, terms = self.encoder.training, self.encoder.terms
        if not np.isfinite(x).all():
            for term, values in zip(terms, x.T, strict=True):
                self._require_finite(values, term)
        codes = self.unit_codes[self.rows]
        starts = np.diff(codes, prepend=-1) > 0
        period = None
        if self.clock is not None:
            ticks = self.ticks[self.rows]
            period = (ticks - self.finder.times[0]) // self.clock.step
        panel = Panel(
            y=y,
            x=x,
            unit=np.cumsum(starts) - 1,
            period=period,
            terms=terms,
            binary=tuple(is_binary(values) for values in x.T),
            from_outcome=tuple(map(self.formula.uses_lagged_outcome, self.encoder.term_codes)),
        )
        return panel, self.ids[codes[starts]].rename(self.unit)


def _all_finite(values: pd.Series) -> bool:
    """A quick test that clears most columns of both missing and infinite values."""
    return values.dtype == float and bool(np.isfinite(values.to_numpy()).all())


def is_binary(values: np.ndarray) -> bool:
    # The first rows settle most columns.
    return all(((part == 0) | (part == 1)).all() for part in (values[:100], values))


def _tidy(values: pd.Series, rows: np.ndarray | None, variable: Variable) -> pd.Series:
    """The usable rows, with only the levels that they show and with 2004 for 2004.0."""
    if rows is not None:
        values = take(values, rows)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    if variable.categorical and (values % 1 == 0).all():
        return values.astype(np.int64)
    return values
