"""Recognise a lagged outcome that the user made as a column."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from groupfe.design.columns import take
from groupfe.design.dynamics import outcomes_of
from groupfe.design.formulas.evaluation import Values
from groupfe.design.formulas.parser import ParsedFormula, Variable
from groupfe.design.indexing.keys import Keys
from groupfe.errors import counted
from groupfe.notes import Note

LAGS = (1, 2, 3, 4)
BEYOND_CHANCE = 24  # rows; in fewer, some dummy may equal one of the further lags by accident
SCREENED = 3000  # rows that clear most columns
NEARLY = 0.8  # of the rows in which the outcome changes, and of the others
STATIC = (
    "It is fitted as an ordinary regressor, so corrections and groups will be wrong if it is one"
)


@dataclass(frozen=True)
class Match:
    values: tuple[Any, Any]  # that stand for an outcome of 0 and of 1
    share: float  # of the rows that agree


def recognise_copies(formula: ParsedFormula, values: Values, keys: Keys) -> list[Note]:
    """Mark each regressor that is the outcome's lag. Return notes on those, and on near ones."""
    known = [variable for carriers in formula.outcome_lags.values() for variable in carriers]
    computed = formula.outcome not in formula.variables
    suspects = [
        variable
        for variable in formula.regressors
        if variable not in known and (computed or _has_a_usual_value(values[variable.alias]))
    ]
    if not suspects:
        return []
    finder = _LagColumnFinder(formula, values, keys)
    return [note for variable in suspects for note in finder.examine(variable)]


def _has_a_usual_value(column: pd.Series) -> bool:
    some = column.iloc[:: len(column) // 200 + 1].dropna()
    return some.nunique() <= max(3, 0.9 * len(some))


class _LagColumnFinder:
    def __init__(self, formula: ParsedFormula, values: Values, keys: Keys) -> None:
        self.formula, self.values, self.keys = formula, values, keys
        self.outcome = np.append(outcomes_of(formula, values, state={}), np.nan)  # -1 is no row
        self.lag_name = f"lag({formula.typed[formula.outcome]})"
        self.rows = keys.finder.rows
        self.timed = keys.clock is not None and keys.clock.regular

    def examine(self, variable: Variable) -> list[Note]:
        column, name = self.values[variable.alias], variable.name
        some = self.rows[:: len(self.rows) // SCREENED + 1]
        near = None
        for lag in LAGS if self.timed else ():
            if lag > 1 and np.count_nonzero(self.keys.earlier(lag, some) >= 0) < BEYOND_CHANCE:
                continue
            if self._equals_source(column, some, lag) and self._equals_source(
                column, self.rows, lag
            ):
                variable.copies = lag
                found = f"{name} is the outcome's column {_ago(lag)}, so the model is dynamic"
                return [Note(found, "lag_column", [name])]
            if self._match(column, some, self.keys.earlier(lag, some)) is None:
                continue
            match = self._match(column, self.rows, self.keys.earlier(lag, self.rows))
            if match and match.share == 1:
                variable.copies, variable.copied_as = lag, match.values
                found = f"{name} is the outcome {_ago(lag)}, so it is treated as its lag"
                return [Note(found, "lag_column", [name]), *self._unverified(variable)]
            near = near or match
        if near:
            doubt = f"{name} equals the lagged outcome in {near.share:.1%} of the rows, not in all"
            advice = f": write {self.lag_name}"
        elif self._follows_previous_row(column):
            doubt = f"{name} looks like the lagged outcome"
            advice = f": give a time column that numbers the periods, and write {self.lag_name}"
        elif self.timed and self._vanishes_with_lag(column, some):
            doubt = f"{name} is zero whenever the lagged outcome is, so it seems to be made from it"
            advice = f": write it with {self.lag_name}"
        else:
            return []
        return [Note(f"{doubt}. {STATIC}", "suspected_lag", [name], advice=advice)]

    def _match(self, column: pd.Series, rows: np.ndarray, earlier: np.ndarray) -> Match | None:
        """A persistent outcome agrees with its lag mostly, so the rows where it changes decide."""
        past, now = self.outcome[earlier], self.outcome[rows]
        codes, labels = pd.factorize(column.iloc[rows])
        seen = (codes >= 0) & ~np.isnan(past) & ~np.isnan(now)
        codes, past, changes = codes[seen], past[seen].astype(int), (past != now)[seen]
        if changes.sum() < 2 or past.min() == past.max():
            return None
        usual = np.array([np.bincount(codes[past == outcome]).argmax() for outcome in (0, 1)])
        agrees = codes == usual[past]
        parts = [agrees[part] for part in (changes, ~changes, past == 0, past == 1) if part.any()]
        enough = agrees.all() or changes.sum() >= 10
        if usual[0] == usual[1] or not enough or min(part.mean() for part in parts) < NEARLY:
            return None
        return Match((labels[usual[0]], labels[usual[1]]), float(agrees.mean()))

    def _equals_source(self, column: pd.Series, rows: np.ndarray, lag: int) -> bool:
        """For an outcome such as hours > 0: whether the column holds the earlier hours."""
        first, *others = self.formula.outcome_variables
        source = self.values[first.alias]
        if (
            others
            or self.formula.outcome == first.alias
            or not source.dtype == column.dtype == float
        ):
            return False
        own, past = column.to_numpy()[rows], take(source, self.keys.earlier(lag, rows)).to_numpy()
        seen = ~np.isnan(own + past)
        changes = (past != source.to_numpy()[rows])[seen].sum()
        return changes >= 2 and np.allclose(own[seen], past[seen], rtol=1e-6)

    def _follows_previous_row(self, column: pd.Series) -> bool:
        """Without usable periods: by the order of the rows, or failing that by units' totals."""
        unit = self.keys.codes[self.rows]
        previous = np.where(np.diff(unit, prepend=-1) == 0, np.roll(self.rows, 1), -1)
        if self._match(column, self.rows[:SCREENED], previous[:SCREENED]):
            return True
        if self.keys.clock is not None or not column.dropna().isin([0, 1]).all():
            return False
        own, now = (np.nan_to_num(v[self.rows]) for v in (column.to_numpy(float), self.outcome))
        ones, size = np.bincount(unit, now), np.bincount(unit)
        # A lag and its outcome differ in a unit's total by at most one.
        telling = ((ones >= 2) & (ones <= size - 2)).sum() >= 20
        return telling and (own != now).any() and np.abs(np.bincount(unit, own) - ones).max() <= 1

    def _vanishes_with_lag(self, column: pd.Series, rows: np.ndarray) -> bool:
        if column.dtype != float:
            return False
        past, now = self.outcome[self.keys.earlier(1, rows)], self.outcome[rows]
        present = np.nan_to_num(column.to_numpy()[rows]) != 0
        starts, stops = (past == 0) & (now == 1), (past == 1) & (now == 0)
        return not present[past == 0].any() and min(starts.sum(), present[stops].sum()) >= 10

    def _unverified(self, variable: Variable) -> list[Note]:
        """On rows that have a value in the column, but no earlier outcome in the data."""
        column = self.values[variable.alias].iloc[self.rows]
        extra = column.notna().to_numpy() & (self.keys.earlier(variable.copies, self.rows) < 0)
        if not extra.any():
            return []
        assert variable.copied_as is not None
        shown = (column == variable.copied_as[1]).to_numpy()[extra]
        above = self.outcome[np.roll(self.rows, variable.copies)][extra]
        fate, advice = "", f". {self.lag_name} would leave those rows out"
        if extra.sum() >= 10 and (shown == above).mean() > 0.97 and shown.any():
            fate = "these repeat the row above, which is another unit's or lies before a gap"
        elif extra.sum() >= 10 and shown.min() == shown.max():
            fate = "these are all alike, as if filled in"
        text = (
            f"{variable.name} has a value in {counted(int(extra.sum()), 'row')} without an earlier "
            f"period in the data; {fate or 'they are used as given'}"
        )
        return [Note(text, "unverified_lag", [variable.name], advice=advice if fate else "")]


def _ago(lag: int) -> str:
    return f"{counted(lag, 'period')} earlier"
