"""Count a model's terms before any is expanded or built."""

import ast
import inspect
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode
from formulaic.transforms import TRANSFORMS
from formulaic.utils.stateful_transforms import stateful_eval

from groupfe.design.formulas.syntax import called
from groupfe.errors import InputError

MAX_TERMS = 1000
MAX_ENTRIES = 100_000_000
MOST_PRODUCTS = 300_000  # that formulaic forms for a power of a sum, before it drops repeats
WIDE = ("bs", "cr", "cs", "cc", "poly", "hashed", "C")


def too_large(size: str) -> InputError:
    return InputError(
        f"the model is too large: {size}. The limits are {MAX_TERMS:,} terms and "
        f"{MAX_ENTRIES:,} terms times rows"
    )


def require_few_products(right: str) -> None:
    """Of a formula's right side, whose factors still count as one column each."""
    counts: dict[int, tuple[int, set[str]]] = {}
    for node in reversed(list(_nodes(DefaultFormulaParser().get_ast(right)))):
        if not isinstance(node, ASTNode):
            counts[id(node)] = 1, {str(node)}
            continue
        sizes, names = zip(*(counts[id(argument)] for argument in node.args), strict=True)
        factors = set().union(*names)
        size = min(_terms_of(node, sizes), 2 ** min(len(factors), 60))
        # Repeats and removals make this a bound, so there is room; the exact count comes later.
        if size > 3 * MAX_TERMS:
            raise too_large(f"it expands to some {size:,} terms or more")
        counts[id(node)] = size, factors


def _nodes(tree: Any) -> Iterator[Any]:
    """Each before its arguments. A long sum is too deep for recursion."""
    pending = [tree]
    while pending:
        yield (node := pending.pop())
        pending += node.args if isinstance(node, ASTNode) else []


def _terms_of(node: ASTNode, sizes: tuple[int, ...]) -> int:
    symbol, first = node.operator.symbol, sizes[0]
    if symbol in ("**", "^") and str(node.args[1]).isdigit():
        power = int(str(node.args[1]))
        size = sum(math.comb(first, k) for k in range(1, min(power, first) + 1))
        if size <= 3 * MAX_TERMS and power * math.log(max(first, 2)) > math.log(MOST_PRODUCTS):
            raise InputError(
                f"a sum of {first} terms to the power {power} has more than the limit of "
                f"{MOST_PRODUCTS:,} products. Lower the power, or write a * b * c for all of them"
            )
        return size
    products = math.prod(sizes) * (symbol in (":", "*"))
    return first if symbol == "-" else products + sum(sizes) * (symbol != ":")


def declared_width(code: str) -> int:
    """The most columns that a spline, polynomial or list of levels in this code asks for."""
    calls = (node for node in ast.walk(ast.parse(code, mode="eval")) if called(node) in WIDE)
    return max((_width(call) for call in calls if isinstance(call, ast.Call)), default=1)


def _width(call: ast.Call) -> int:
    function: Callable = TRANSFORMS[called(call)]
    given = dict(zip(inspect.signature(function).parameters, call.args, strict=False))
    given |= {keyword.arg: keyword.value for keyword in call.keywords if keyword.arg}
    sizes = {}
    for name in given.keys() & {"df", "degree", "knots", "levels"}:
        # What cannot be evaluated without the data is left to the evaluation that has them.
        with suppress(Exception):
            value = stateful_eval(ast.unparse(given[name]), TRANSFORMS, {}, None, None)
            sizes[name] = len(value) if hasattr(value, "__len__") else int(value)
    degree = sizes.get("degree", 3 if called(call) == "bs" else 1)
    return max(sizes.get("df", 0), sizes.get("knots", 0) + degree, sizes.get("levels", 0))
