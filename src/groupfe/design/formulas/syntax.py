"""Small questions about a term's syntax tree."""

import ast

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
