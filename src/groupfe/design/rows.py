"""Which rows a model can use, and an account of the others."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from groupfe.design.columns import take
from groupfe.design.formulas.evaluation import Values, missing_rows
from groupfe.design.formulas.parser import ParsedFormula, Variable
from groupfe.design.indexing.keys import Keys
from groupfe.errors import RESHAPE, InputError, empty_column
from groupfe.notes import Note


@dataclass(frozen=True, eq=False)
class Selection:
    rows: np.ndarray  # sorted by unit, then time
    n_missing: int
    n_lost_to_lags: int
    finite: frozenset[str] = frozenset()  # the aliases of variables that are, in every row
    n_missing_lags: int = 0  # of those lost to lags: the earlier row exists, but lacks the value
    n_excluded: int = 0  # by the subset; they are counted under no other cause


def select_complete(
    formula: ParsedFormula,
    sources: Values,
    values: Values,
    keys: Keys,
    counts: np.ndarray,
    selected: np.ndarray | None = None,
) -> Selection:
    n_excluded = 0 if selected is None else int((~selected).sum())
    counts = counts if selected is None else counts & selected
    model = [*formula.outcome_variables, *formula.regressors]
    patchy = [variable for variable in model if not _all_finite(values[variable.alias])]
    complete, present = keys.known & counts, keys.known & counts
    for code in (formula.outcome, *formula.factors):
        if any(variable.alias in code for variable in patchy):
            lacking = missing_rows(formula, code, values)
            complete &= ~lacking
            for variable in formula.variables_in(code):
                if not (variable.lag or variable.copies):
                    present &= ~(lacking & values[variable.alias].isna().to_numpy())
    rows = keys.finder.rows if complete.all() else keys.finder.rows[complete[keys.finder.rows]]
    if not len(rows) and len(complete):
        for variable in patchy:
            if not variable.inner and sources[variable.alias].isna().all():
                raise empty_column(variable.column)
    if keys.clock is None:
        # Sums would otherwise depend in their last digit on the rows' order.
        content = [pd.factorize(values[v.alias].iloc[rows], sort=True)[0] for v in model]
        rows = rows[np.lexsort((*content, keys.codes[rows]))]
    n_present = int(np.count_nonzero(present))
    finite = frozenset(variable.alias for variable in model if variable not in patchy)
    blank = _count_missing_lags(formula, keys, np.flatnonzero(present & ~complete))
    n_missing = len(present) - n_excluded - n_present
    return Selection(rows, n_missing, n_present - len(rows), finite, blank, n_excluded)


def _count_missing_lags(formula: ParsedFormula, keys: Keys, lost: np.ndarray) -> int:
    """How many of the rows that are lost to lags have a row in every period that they need."""
    if keys.clock is None or not len(lost):
        return 0
    read = formula.reads([*formula.outcome_variables, *formula.regressors])
    for lag in {variable.copies or lag for variable, lag in read} - {0}:
        lost = lost[keys.earlier(lag, lost) >= 0]
    return len(lost)


def require_panel(
    selection: Selection, keys: Keys, notes: Iterable[Note] = (), allows_one_period: bool = False
) -> None:
    """At least two units, and unless one period is allowed, one of them with two rows."""
    unit = keys.codes if keys.is_all(selection.rows) else keys.codes[selection.rows]
    account = (
        f"of {len(keys.codes)} rows, {selection.n_missing} have missing values and "
        f"{selection.n_lost_to_lags} are lost to lags"
    )
    if selection.n_excluded:
        account += f", and the subset excludes {selection.n_excluded}"
    for note in notes:
        account += f"; {note}" if note.code == "uneven_periods" else ""
    if not len(unit):
        cause = "there is only one period; " if len(keys.finder.times) == 1 else ""
        if selection.n_lost_to_lags and keys.clock is not None:
            account += f" (one period is a step of {keys.clock.spacing} in {keys.time_name!r})"
        raise InputError(f"no usable rows: {cause}{account}")
    if unit[0] == unit[-1]:
        name = ", ".join(map(str, keys.ids.names))
        if len(keys.ids) > 1:
            raise InputError(f"only one unit in {name!r} has usable rows ({account})")
        raise InputError(f"there is only one unit in {name!r}; a panel needs at least two")
    if not allows_one_period and (unit[1:] != unit[:-1]).all():
        remedy = f". {RESHAPE}" if len(keys.codes) == len(keys.ids) else ""
        raise InputError(f"each unit has only one period; a panel needs more ({account}){remedy}")


def usable_values(
    formula: ParsedFormula,
    values: Values,
    rows: np.ndarray,
    keys: Keys,
    finite: Collection[str] = (),
) -> pd.DataFrame:
    """The variables in these rows. Those in `finite` need no second check."""
    whole = keys.is_all(rows)
    usable = {}
    for variable in (*formula.outcome_variables, *formula.regressors):
        column = values[variable.alias]
        usable[variable.alias] = tidy = _tidy(column if whole else take(column, rows), variable)
        if tidy.dtype == float and variable.alias not in finite:  # a term fills what is missing
            require_finite(tidy.fillna(0).to_numpy(), variable.name, rows, keys)
    return pd.DataFrame(usable, copy=False)


def require_finite(values: np.ndarray, name: str, rows: np.ndarray, keys: Keys) -> None:
    if not np.isfinite(values).all():
        bad = np.flatnonzero(~np.isfinite(values))
        kind = "infinite" if np.isinf(values[bad[0]]) else "not a number"
        where = keys.describe(rows[bad[0]])
        raise InputError(f"{name} is {kind} at {where} ({len(bad)} such rows)")


def _all_finite(values: pd.Series) -> bool:
    """A quick test that clears most columns of both missing and infinite values."""
    return values.dtype == float and bool(np.isfinite(values.to_numpy()).all())


def _tidy(values: pd.Series, variable: Variable) -> pd.Series:
    """With only the levels that are shown, and with 2004 for 2004.0."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return values.cat.remove_unused_categories()
    if variable.categorical and (values % 1 == 0).all():
        return values.astype(np.int64)
    return values
