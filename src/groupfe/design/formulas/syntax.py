"""Small questions about a term's syntax tree."""

import ast
from itertools import pairwise
from typing import Any

# Functions and methods that are written to be given missing values.
MISSING_AWARE = {
    "fillna", "nan_to_num", "combine_first", "fmax", "fmin",
    "isna", "isnull", "notna", "notnull", "isnan", "isfinite",
}  # fmt: skip
CHOOSERS = {"where", "mask"}


def called(node: ast.AST) -> str:
    """The name of the function or method, if this is a call."""
    function = getattr(node, "func", None)
    return getattr(function, "attr", None) or getattr(function, "id", "")


def is_text(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def is_caret_power(node: ast.AST) -> bool:
    """x^2 or x^2/100, which Python reads as an exclusive or."""
    if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor)):
        return False
    parts = node.right, *ast.iter_child_nodes(node.right)
    return not isinstance(node.right, ast.Compare) and any(type(p) is ast.Constant for p in parts)


def is_missing_aware(node: ast.AST) -> bool:
    if isinstance(node, ast.Compare):  # x != x
        return ast.dump(node.left) == ast.dump(node.comparators[0])
    if isinstance(node, ast.Call) and called(node) in ("replace", "map") and node.args:
        replaced = getattr(node.args[0], "keys", node.args[:1])
        return any("np.nan" in ast.unparse(value) for value in replaced)
    return called(node) in MISSING_AWARE


def fills_missing(node: ast.AST) -> bool:
    """Whether it can have a value in a row where one of its variables has none."""
    return any(is_missing_aware(part) or called(part) in CHOOSERS for part in ast.walk(node))


def without_c(node: Any) -> ast.expr:
    return node.args[0] if called(node) == "C" and node.args else node


def compared_pairs(node: Any) -> list[tuple[ast.expr, ast.expr]]:
    """The sides of a comparison, each with the one that it faces."""
    if isinstance(node, ast.Call):
        return [(node.func.value, node.args[0])] if called(node) == "isin" and node.args else []  # type: ignore[attr-defined]
    pairs = list(pairwise([node.left, *node.comparators]))
    return [*pairs, *((right, left) for left, right in pairs)]


def kinds_of_constants(node: ast.expr) -> set[type]:
    """`float` for a number and `str` for text, alone or in a list."""
    try:
        value = ast.literal_eval(node)
    except (ValueError, TypeError):
        return set()
    listed = value if isinstance(value, list | tuple | set) else [value]
    return {str if isinstance(one, str) else float for one in listed if not isinstance(one, bool)}


def implied_terms(right: Any) -> dict[str, str]:
    """The terms that a base level needs, by code, each as it is written in a formula.

    In `d:C(year, Treatment(2002))` the base counts only beside the term `d`, and the model's fit
    is the same with it. Without it every level would get a dummy.
    """
    present, found = {frozenset(f.expr for f in term.factors) for term in right}, {}
    for term in right:
        codes = [factor.expr for factor in term.factors]
        for code in codes if len(codes) > 1 else ():
            call: Any = ast.parse(code, mode="eval").body
            rest = [other for other in codes if other != code]
            has_base = called(call) == "C" and (call.args[1:] or call.keywords)
            # The dummies of another category add up to 1, so they hold the plain term too.
            is_nested = all(other.startswith("C(") for other in rest)
            for needed in [rest, *[[code]] * is_nested] if has_base else ():
                if frozenset(needed) not in present:
                    written = (one if one.isidentifier() else f"{{{one}}}" for one in needed)
                    found[":".join(needed)] = ":".join(written)
    return found
