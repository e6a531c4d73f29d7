"""A formula's variables for every supplied row: read, computed, and shifted in time."""

import numpy as np
import pandas as pd

from groupfe.design.columns import (
    get_column,
    read_outcome,
    read_values,
    refuse_numbers_as_labels,
    take,
)
from groupfe.design.formulas.evaluation import Values, evaluate, missing_rows, unwrap
from groupfe.design.formulas.parser import ParsedFormula, Variable
from groupfe.design.formulas.row_wise import require_row_by_row
from groupfe.design.indexing.keys import Keys
from groupfe.design.spellings import Spellings
from groupfe.errors import InputError


def read_variables(
    formula: ParsedFormula, frame: pd.DataFrame, keys: Keys, wanted: list[Variable] | None = None
) -> tuple[dict[str, pd.Series], dict[str, pd.Series]]:
    """By alias: each variable before it is lagged, and after."""
    sources: dict[str, pd.Series] = {}
    values: dict[str, pd.Series] = {}
    for variable in formula.needs(wanted or [*formula.outcome_variables, *formula.regressors]):
        if variable.inner:
            require_row_by_row(formula, variable.inner, pd.DataFrame(values))
            source = compute_source(formula, variable, values, np.where(keys.known, keys.codes, -1))
        else:
            source = read_source(formula, frame, variable)
        sources[variable.alias] = source
        values[variable.alias] = (
            take(source, keys.earlier(variable.lag)) if variable.lag else source
        )
    return sources, values


def read_source(formula: ParsedFormula, frame: pd.DataFrame, variable: Variable) -> pd.Series:
    """A variable's column, typed."""
    column = get_column(frame, variable.column)
    outcome = formula.variables.get(formula.outcome)
    if outcome is not None and outcome.column == variable.column:
        return read_outcome(column, variable.column)
    values = read_values(column, variable)
    if values.dtype == float or values.dtype.kind in "mM":
        return values
    is_label = variable.categorical or (variable.compared_with == {str} and not variable.bare)
    if not (is_label or isinstance(column.dtype, pd.CategoricalDtype)):
        refuse_numbers_as_labels(column)
    if variable.column not in formula.spellings:
        formula.spellings[variable.column] = Spellings(values, formula.labels)
    return formula.spellings[variable.column].applied(values)


def compute_source(
    formula: ParsedFormula, variable: Variable, values: Values, codes: np.ndarray
) -> pd.Series:
    """A variable that is an expression. `codes` are the rows' units, or -1."""
    found = unwrap(evaluate(formula, variable.inner, values, formula.state))
    if np.ndim(found) != 1:
        raise InputError(f"{variable.name} must be of one column")
    present = ~missing_rows(formula, variable.inner, values)
    source = read_values(pd.Series(np.asarray(found), name=variable.name).where(present), variable)
    if not variable.averaged:
        return source
    if source.dtype != float:
        raise InputError(f"{variable.name} needs numbers: for a share, compare with a label")
    return source.where(codes >= 0).groupby(codes).transform("mean")
