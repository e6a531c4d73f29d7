"""Which rows meet a condition such as `female == 1 and age < 60`, as Stata's `if` selects them."""

import ast
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from groupfe.design.columns import as_binary
from groupfe.design.formulas.evaluation import evaluate, missing_rows, unwrap
from groupfe.design.formulas.parser import ParsedFormula
from groupfe.design.formulas.row_wise import require_row_by_row
from groupfe.design.formulas.syntax import is_text
from groupfe.design.indexing.keys import Keys, notes_on_periods
from groupfe.design.variables import read_variables
from groupfe.errors import InputError, counted, listing, suggestion
from groupfe.notes import Note

QUOTED = re.compile(r"""(`[^`]*`|"[^"]*"|'[^']*')""")
# In Python & and | bind tighter than a comparison, which is never what a user of Stata or R means.
OPERATORS = {r"&&?": " and ", r"\|\|?": " or ", r"~=": "!=", r"[!~](?!=)": " not "}


@dataclass(frozen=True, eq=False)
class Subset:
    rows: np.ndarray  # whether each supplied row is selected
    reads: list[tuple[str, int]]  # the columns that decide it, each with its lag
    notes: list[Note]


def read_subset(text: str, frame: pd.DataFrame, keys: Keys) -> Subset:
    """A row for which a missing value leaves the condition open is not selected."""
    if not isinstance(text, str):
        raise InputError(f'subset must be a condition in quotes, like "age < 60"; got {text!r}')
    condition = _Condition(text, frame, keys)
    try:
        truth = condition.truth(condition.parsed())
    except InputError as error:
        raise InputError(f"subset: {error}") from error
    if not (truth == 1).any():
        raise InputError(f"subset: no row meets the condition {text!r}")
    notes = []
    if unknown := int((truth == 0.5).sum()):
        why = f"a value that the condition {text!r} needs is missing"
        notes.append(
            Note(f"{counted(unknown, 'observation')} excluded, because {why}", "open_subset")
        )
    return Subset(truth == 1, list(dict.fromkeys(condition.reads)), notes)


def notes_on_selection(subset: Subset, formula: ParsedFormula) -> list[Note]:
    outcome = {(variable.column, lag) for variable, lag in formula.reads(formula.outcome_variables)}
    newest = min((lag for _, lag in outcome), default=0)
    if not (shared := [c for c, lag in subset.reads if lag <= newest and (c, newest) in outcome]):
        return []
    text = (
        f"the subset selects on {listing(shared)}, from which the outcome is made. Selecting on "
        "the outcome can bias every estimate"
    )
    return [Note(text, "subset_on_outcome")]


class _Condition:
    """True is 1, false 0 and undecided 0.5, so that `and` is a minimum and `or` a maximum."""

    def __init__(self, text: str, frame: pd.DataFrame, keys: Keys) -> None:
        self.text, self.frame, self.keys = text, frame, keys
        self.reads: list[tuple[str, int]] = []
        self.quoted: dict[str, str] = {}

    def parsed(self) -> ast.expr:
        parts = QUOTED.split(self.text)
        for place, part in enumerate(parts):
            if part.startswith("`"):
                parts[place] = f"_column{place}_"
                self.quoted[parts[place]] = part
            for pattern, word in () if place % 2 else OPERATORS.items():
                parts[place] = re.sub(pattern, word, parts[place])
        try:
            return ast.parse(" ".join("".join(parts).splitlines()).strip(), mode="eval").body
        except SyntaxError:
            raise InputError(
                f'cannot read {self.text!r}. Write it like "female == 1 and age < 60", with two '
                "signs for equality, and labels in quotes"
            ) from None

    def truth(self, node: ast.expr) -> np.ndarray:
        if isinstance(node, ast.BoolOp):
            parts = [self.truth(part) for part in node.values]
            return np.min(parts, axis=0) if isinstance(node.op, ast.And) else np.max(parts, axis=0)
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
            return 1 - self.truth(node.operand)
        if not isinstance(node, ast.Compare):
            return self._value(node)
        sides, first = [node.left, *node.comparators], node.ops[0]
        if len(node.ops) > 1:  # 25 <= age < 60
            pairs = zip(sides, node.ops, sides[1:], strict=False)
            return self.truth(
                ast.BoolOp(ast.And(), [ast.Compare(a, [o], [b]) for a, o, b in pairs])
            )
        if isinstance(first, ast.In | ast.NotIn):
            if (
                not isinstance(listed := sides[1], ast.List | ast.Tuple | ast.Set)
                or not listed.elts
            ):
                raise InputError(
                    "after `in`, list the values in brackets, like year in [2001, 2003]"
                )
            each = [ast.Compare(sides[0], [ast.Eq()], [value]) for value in listed.elts]
            found = np.max([self._value(one) for one in each], axis=0)
            return found if isinstance(first, ast.In) else 1 - found
        return self._value(node)

    def _value(self, node: ast.expr) -> np.ndarray:
        """Evaluated as the outcome of a formula, so that lags and missing values work as there."""
        code = re.sub(r"_column\d+_", lambda found: self.quoted[found[0]], ast.unparse(node))
        formula = ParsedFormula(f"I({code}) ~ 1", list(self.frame.columns))
        if not formula.outcome_variables:
            raise InputError(f"{code} names no column")
        read = [
            (variable.column, lag) for variable, lag in formula.reads(formula.outcome_variables)
        ]
        self.reads += read
        notes_on_periods(self.keys, {lag for _, lag in read} - {0})  # raises if a lag is undefined
        values = read_variables(formula, self.frame, self.keys)[1]
        require_row_by_row(formula, formula.outcome, pd.DataFrame(values))
        if isinstance(node, ast.Compare) and len(values) == 1:
            _require_comparable(node, next(iter(values.values())), read[0][0])
        found = pd.Series(np.asarray(unwrap(evaluate(formula, formula.outcome, values, {}))))
        truth, is_open = as_binary(found).to_numpy(), missing_rows(formula, formula.outcome, values)
        if (np.isnan(truth) & ~is_open).any():
            raise InputError(f"{code} is not true or false: compare it with a value")
        return np.where(is_open, 0.5, truth)


def _require_comparable(node: ast.Compare, column: pd.Series, name: str) -> None:
    """A misspelt label, or a number for a label, would select nothing without a word."""
    other = node.comparators[0]
    is_plain = isinstance(node.left, ast.Name) and isinstance(node.ops[0], ast.Eq | ast.NotEq)
    if not (is_plain and isinstance(other, ast.Constant)) or column.dtype.kind in "mM":
        return
    if column.dtype == float and is_text(other):
        raise InputError(
            f"{name} holds numbers, so compare it with a number and not {other.value!r}"
        )
    labels = [] if column.dtype == float else list(column.dropna().unique())
    if labels and pd.api.types.infer_dtype(labels) == "string" and other.value not in labels:
        hint = suggestion(other.value, labels) or f". It has {listing(map(repr, labels))}"
        raise InputError(f"{name} is never {other.value!r}{hint}")
