"""Run a formula's code on its variables, and say in which rows it has no value."""

import ast
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from groupfe.design.formulas.parser import ParsedFormula
from groupfe.design.formulas.syntax import CHOOSERS, called, fills_missing, is_missing_aware
from groupfe.errors import InputError

Values: TypeAlias = "Mapping[str, pd.Series] | pd.DataFrame"  # by a variable's alias


def evaluate(
    formula: ParsedFormula, code: str, variables: Values, state: dict | None = None
) -> Any:
    """One factor's values. `state` keeps what transformations such as center() learn."""
    if code in variables:
        return variables[code]
    try:
        with np.errstate(all="ignore"):
            return stateful_eval(code, {**TRANSFORMS, **dict(variables.items())}, {}, state, None)
    except Exception as error:  # a formula is code, and can raise anything
        cause = formula.as_typed(str(error))
        raise InputError(f"cannot evaluate {formula.as_typed(code)}: {cause}") from error


def unwrap(values: Any) -> Any:
    return getattr(values, "__wrapped__", values)


def missing_rows(formula: ParsedFormula, code: str, variables: Values) -> np.ndarray:
    """Missing values spread through the code, except where it is written to deal with them.

    Its result cannot tell: x > 0 is False, not missing, where x is missing.
    """

    def value(node: ast.AST) -> np.ndarray:
        return np.asarray(unwrap(evaluate(formula, ast.unparse(node), variables)))

    def missing(node: Any) -> Any:
        if isinstance(node, ast.Name):
            return node.id in formula.variables and variables[node.id].isna().to_numpy()
        if is_missing_aware(node):
            return pd.isna(value(node))
        if called(node) in CHOOSERS and len(node.args) > 1 - _is_method(node):
            condition, *branches = node.args
            if _is_method(node):
                others = [*branches, *(keyword.value for keyword in node.keywords)]
                pair = [node.func.value, others[0] if others else ast.Constant(0)]
                branches = pair if called(node) == "where" else pair[::-1]
            chosen = np.where(value(condition), missing(branches[0]), missing(branches[-1]))
            return missing(condition) | chosen
        either: Any = False
        for child in ast.iter_child_nodes(node):
            either = either | missing(child)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr):
            for side in (node.left, node.right):  # x.notna() & (x > 0) is settled by its left
                if fills_missing(side):
                    settles = value(side) == isinstance(node.op, ast.BitOr)
                    either = either & ~(settles & np.logical_not(missing(side)))
        return either

    n_rows = len(next(column for _, column in variables.items()))
    return np.zeros(n_rows, dtype=bool) | missing(ast.parse(code, mode="eval").body)


def _is_method(call: Any) -> bool:
    return isinstance(call.func, ast.Attribute) and ast.unparse(call.func.value) != "np"
