"""Keep a forecast from reading past outcomes that its `gap` says are not yet known."""

import ast
import re
from collections.abc import Collection, Mapping

import pandas as pd

from groupfe.design.formulas.parser import ParsedFormula, shift_arguments, tokens_of
from groupfe.design.formulas.syntax import called
from groupfe.design.indexing.keys import Keys
from groupfe.design.lag_detection import recognise_copies
from groupfe.design.names import find_column
from groupfe.design.variables import read_variables
from groupfe.errors import counted, listing
from groupfe.notes import Note


def with_known_outcomes(
    model: ParsedFormula, frame: pd.DataFrame, keys: Keys, latest: int
) -> tuple[str, list[Note]]:
    """The formula with the outcome's lags moved back until none is more recent than `latest`.

    All the lags move by the same number of periods, so that they stay distinct. A column that
    the user made from the outcome's lag moves too.
    """
    recognise_copies(model, read_variables(model, frame, keys)[1], keys)
    sources = {v.column for v in model.needs(model.outcome_variables) if not v.inner}
    lead = min(0, *(variable.lag for variable in model.outcome_variables))
    ages = {v.name: age for v, age in model.reads(model.regressors) if v.column in sources}
    copies = [variable for variable in model.regressors if variable.copies and not variable.inner]
    ages |= {variable.name: variable.copies + lead for variable in copies}
    too_recent = [name for name, age in ages.items() if age < latest]
    if not too_recent:
        return model.text, []
    shift = latest - min(ages.values())
    columns = sources | {variable.column for variable in copies}
    moved = _lagged(model.text, columns, model.columns, shift)
    text = (
        f"with this gap, {listing(too_recent)} would not be known when the forecast is made. The "
        f"outcome's past is therefore taken {counted(shift, 'period')} earlier, in training and in "
        f"forecasting: {moved}"
    )
    return moved, [Note(text, "delayed_outcomes", too_recent)]


def _lagged(formula: str, columns: Collection[str], known: Collection[str], shift: int) -> str:
    """The formula with these columns lagged by `shift` more periods on its right-hand side."""
    parts: list[str] = []
    for token in tokens_of(formula):
        text = token.token
        is_code = token.kind.name == "PYTHON"
        if token.kind.name == "NAME" and not text.isidentifier():
            text = f"`{text}`"
        if "~" in parts and (is_code or token.kind.name == "NAME"):
            text = _lag_in_code(text, columns, known, shift)
        is_call = re.fullmatch(r"(?s)[\w.]+\(.*\)", token.token)
        parts.append(f"{{{text}}}" if is_code and not is_call else text)
    return " ".join(parts).replace(" : ", ":")


def _lag_in_code(code: str, columns: Collection[str], known: Collection[str], shift: int) -> str:
    quoted: dict[str, str] = {}

    def stand_in(found: re.Match[str]) -> str:
        quoted[name := f"_quoted{len(quoted)}_"] = found[1]
        return name

    def is_moved(node: ast.AST) -> bool:
        return isinstance(node, ast.Name) and (
            find_column(quoted.get(node.id, node.id), known) in columns
        )

    def lag(node: ast.expr, periods: int) -> ast.expr:
        return ast.Call(ast.Name("lag"), [node, ast.Constant(periods)], [])

    class Mover(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return lag(node, shift) if is_moved(node) else node

        def visit_Call(self, node: ast.Call) -> ast.AST:
            if called(node) == "lag" and is_moved(node.args[0]):
                return lag(node.args[0], shift_arguments(node)[1] + shift)
            function = node.func
            self.generic_visit(node)
            node.func = function if isinstance(function, ast.Name) else node.func
            return node

    tree = ast.parse(re.sub(r"`([^`]*)`", stand_in, code).strip(), mode="eval")
    if not any(map(is_moved, ast.walk(tree))):
        return code
    return _with_backticks(ast.unparse(Mover().visit(tree)), quoted)


def _with_backticks(code: str, quoted: Mapping[str, str]) -> str:
    return re.sub(r"_quoted\d+_", lambda found: f"`{quoted[found[0]]}`", code)
