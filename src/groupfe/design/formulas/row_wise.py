"""Refuse code that looks at other rows: it would cross units, and change in each new frame.

Every part of an expression is examined, as the whole can hide what a part does: x.rank() > 990
is False in nearly every row, alone or not. A part must give a value for each row, must not be one
of the functions known to look at others, and must give the same values in other company.
"""

import ast
from typing import Any

import numpy as np
import pandas as pd

from groupfe.design.formulas.evaluation import evaluate, unwrap
from groupfe.design.formulas.parser import ParsedFormula
from groupfe.design.formulas.syntax import called
from groupfe.errors import InputError

ACROSS_ROWS = {
    "shift", "diff", "pct_change", "rank", "cumsum", "cumprod", "cummax", "cummin", "cumcount",
    "ffill", "bfill", "backfill", "interpolate", "rolling", "expanding", "ewm", "groupby",
    "duplicated", "roll", "sort", "argsort", "sort_values", "flip", "gradient", "convolve",
    "ediff1d", "accumulate", "nancumsum", "nancumprod", "factorize", "unique", "sample",
}  # fmt: skip
ARITHMETIC = (
    ast.Name, ast.Load, ast.Constant, ast.BinOp, ast.UnaryOp, ast.Compare, ast.USub, ast.Add,
    ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE,
)  # fmt: skip
EXAMINED = 5000  # rows, besides each variable's extremes


def require_row_by_row(formula: ParsedFormula, code: str, variables: pd.DataFrame) -> None:
    if code in variables or len(variables) < 2:
        return
    if _is_arithmetic(tree := ast.parse(code, mode="eval").body):
        return
    rows = _telling_rows(variables[[variable.alias for variable in formula.variables_in(code)]])
    for node in ast.walk(tree):
        acts = isinstance(node, ast.Call | ast.Subscript | ast.Attribute) or node is tree
        if (
            acts
            and formula.variables_in(ast.unparse(node))
            and _looks_at_others(formula, node, rows)
        ):
            raise InputError(
                f"{formula.as_typed(code)} depends on other rows, so it would mix units and change "
                "in predict. Use lag(), lead(), diff(), unit_mean(), center() or scale(), or add "
                "it to the data as a column"
            )


def _is_arithmetic(tree: ast.expr) -> bool:
    """Such as I(x**2) or C(year), which cannot look at other rows and so needs no trial."""
    parts = [tree]
    if isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name) and not tree.keywords:
        parts = tree.args if tree.func.id in ("I", "C") and len(tree.args) == 1 else parts
    return all(isinstance(node, ARITHMETIC) for part in parts for node in ast.walk(part))


def _telling_rows(variables: pd.DataFrame) -> pd.DataFrame:
    if len(variables) <= EXAMINED:
        return variables.reset_index(drop=True)
    places = np.linspace(0, len(variables) - 1, EXAMINED).astype(int)
    return variables.iloc[np.union1d(places, _extremes(variables))].reset_index(drop=True)


def _extremes(table: pd.DataFrame) -> list[int]:
    """For each column, rows with its least and greatest value, and with none."""
    found = []
    for _, column in table.items():
        numeric = pd.api.types.is_numeric_dtype(column)
        values = column.to_numpy(float) if numeric else pd.factorize(column)[0].astype(float)
        if not (absent := np.isnan(values)).all():
            found += [np.nanargmin(values), np.nanargmax(values)]
        found.append(absent.argmax())
    return sorted(set(map(int, found)))


def _looks_at_others(formula: ParsedFormula, node: ast.AST, rows: pd.DataFrame) -> bool:
    if called(node) in ACROSS_ROWS:
        return True
    code, state = ast.unparse(node), dict[str, Any]()
    result = unwrap(evaluate(formula, code, rows, state))
    if isinstance(result, int | float | str | tuple | np.generic | pd.Timestamp):
        return True  # one value for all rows: a mean, a quantile, a length
    whole = _as_table(result)
    if whole is None:
        return False  # a method or an accessor, whose result is examined in its turn
    if len(whole) != len(rows):
        return len(rows) not in whole.shape
    shuffled = np.random.default_rng(0).permutation(len(rows))
    alone = sorted({*_extremes(whole.iloc[:, :2]), *_extremes(rows), len(rows) - 1})
    for subset in (shuffled[: len(rows) // 2 + 1], *([row] for row in alone)):
        try:
            found = evaluate(formula, code, rows.iloc[subset].reset_index(drop=True), state)
        except InputError:
            return True
        if not _same(_as_table(unwrap(found)), whole.iloc[subset]):
            return True
    return False


def _as_table(values: Any) -> pd.DataFrame | None:
    if isinstance(values, dict):
        return pd.DataFrame({k: np.asarray(v) for k, v in values.items() if str(k)[:2] != "__"})
    if isinstance(values, pd.Series | pd.DataFrame | pd.Index | pd.Categorical | np.ndarray):
        return pd.DataFrame(np.atleast_1d(np.asarray(values)))
    return None


def _same(found: pd.DataFrame | None, expected: pd.DataFrame) -> bool:
    if found is None or found.shape != expected.shape:
        return False
    try:
        return np.allclose(found.to_numpy(float), expected.to_numpy(float), 1e-9, 1e-12, True)
    except (TypeError, ValueError):
        first, second = found.to_numpy(object), expected.to_numpy(object)
        absent = pd.isna(first)
        return bool((absent == pd.isna(second)).all() and (first[~absent] == second[~absent]).all())
