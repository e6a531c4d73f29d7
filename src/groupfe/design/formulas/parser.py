"""Parse a formula into the variables it needs and code that formulaic can evaluate.

Each column at each lag becomes a variable with a made-up name. So lags can follow the time
value, the rest of the formula works row by row, and no column name is ever evaluated.
"""

import ast
import copy
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from formulaic import Formula
from formulaic.errors import FormulaicError
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Token

from groupfe.design.formulas import hints
from groupfe.design.formulas.size import MAX_TERMS, declared_width, require_few_products, too_large
from groupfe.design.formulas.syntax import (
    called,
    compared_pairs,
    fills_missing,
    implied_terms,
    is_caret_power,
    is_text,
    kinds_of_constants,
    without_c,
)
from groupfe.design.names import TRUTH, find_column
from groupfe.design.spellings import Spellings
from groupfe.errors import InputError, unknown_column
from groupfe.notes import Note

NAMESPACES = {"np", "contr"}
CONTRASTS = {"Treatment", "Sum", "Helmert", "Diff", "Poly"}
TYPES = {"int", "float", "bool", "str"}  # as in x.astype(int)

# What pandas, R and formulaic call the number of periods of a lag.
PERIODS_KEYWORDS = {"k", "n", "periods", "period", "lag", "lags", "order", "offset", "shift"}


@dataclass
class Variable:
    column: str  # or, with `inner`, the expression as typed
    lag: int  # negative for a lead
    alias: str
    categorical: bool = False  # it is the argument of C()
    compared: bool = False  # it stands in a comparison, such as age > 40
    compared_with: set[type] = field(default_factory=set)  # float or str, if with a constant
    bare: bool = False  # it stands alone as a factor
    inner: str = ""  # code that gives its values, if it is not a column
    averaged: bool = False  # it is the unit's mean of `inner`
    copies: int = 0  # it was found to be the outcome, or the outcome's column, at this lag
    copied_as: tuple[Any, Any] | None = None  # its values for an outcome of 0 and of 1

    @property
    def name(self) -> str:
        if self.averaged:
            return f"unit_mean({self.column})"
        if not self.lag:
            return self.column
        function, periods = "lag" if self.lag > 0 else "lead", abs(self.lag)
        return f"{function}({self.column}" + (")" if periods == 1 else f", {periods})")


class ParsedFormula:
    def __init__(self, text: str, columns: Collection[str]) -> None:
        self.text = text
        self.columns = columns
        self.variables: dict[str, Variable] = {}  # by alias; each after those that it needs
        self.typed: dict[str, str] = {}  # each factor as the user wrote it, by its code
        self.state: dict[str, Any] = {}  # what center() and the like learnt, outside the terms
        self.offsets: set[str] = set()  # the codes of the factors whose coefficient is 1
        self.notes: list[Note] = []
        self.labels: list[str] = []  # the pieces of text that it has in quotes
        self.spellings: dict[str, Spellings] = {}  # by column, as the fitted data have them
        self._quoted: dict[str, str] = {}
        self._binary_column: str | None = None  # the outcome's, once it is known to be read as 0/1
        hints.refuse_stata_interaction(text)
        try:
            self.outcome, right = self._sides(tokens_of(text))
            require_few_products(right)
            self.right = Formula(right)
            self.implied = implied_terms(self.right)  # the codes of terms that the user left out
            if self.implied:
                self.right = Formula(" + ".join([right, *self.implied.values()]))
        except (FormulaicError, SyntaxError) as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"cannot parse the formula {text!r}: {cause}") from error
        factors = [factor.expr for term in self.right for factor in term.factors]
        if "1" not in factors:
            raise InputError("the intercepts cannot be removed: take 0 or -1 out of the formula")
        self.factors = [code for code in dict.fromkeys(factors) if code in self.typed]
        self.regressors = self.variables_in(" ".join(self.factors))
        for term in self.right:
            if len(term.factors) > 1 and self.offsets & {factor.expr for factor in term.factors}:
                raise InputError("an offset cannot be interacted: write offset(x * z)")
        for code in (self.outcome, *self.factors, *(v.inner for v in self.variables.values())):
            if code and (width := declared_width(code)) > MAX_TERMS:
                raise too_large(f"{self.as_typed(code)} has about {width:,} columns")
        self.outcome_variables = self.variables_in(self.outcome)
        self._refuse_the_outcome_as_regressor()

    def variables_in(self, code: str) -> list[Variable]:
        return [variable for alias, variable in self.variables.items() if alias in code]

    def needs(self, variables: Collection[Variable]) -> list[Variable]:
        """These variables and all that they are computed from, each after its own inputs."""
        wanted = {variable.alias for variable in variables}
        for alias, variable in reversed(self.variables.items()):
            if alias in wanted:
                wanted |= {inner.alias for inner in self.variables_in(variable.inner)}
        return [variable for alias, variable in self.variables.items() if alias in wanted]

    def reads(self, variables: Collection[Variable]) -> Iterator[tuple[Variable, int]]:
        """The columns that these variables read, each with its total lag.

        A lag of an expression adds to the lags inside the expression.
        """
        for variable in variables:
            if not variable.inner:
                yield variable, variable.lag
            for column, lag in self.reads(self.variables_in(variable.inner)):
                yield column, lag + variable.lag

    @property
    def outcome_lags(self) -> dict[int, list[Variable]]:
        """The regressors that carry the outcome's past, by how many periods back it is."""
        found: dict[int, list[Variable]] = {}
        for variable in self.regressors:
            if back := variable.copies or self._behind_outcome(variable):
                found.setdefault(back, []).append(variable)
        return dict(sorted(found.items()))

    def has_spline(self, term: str) -> bool:
        """Of a term's code: whether it ends with the range of the fitted data."""
        trees = (ast.parse(code, mode="eval") for code in self.factors if code in term)
        return any(called(node) == "bs" for tree in trees for node in ast.walk(tree))

    def uses_lagged_outcome(self, code: str) -> bool:
        return any(v.alias in code for carriers in self.outcome_lags.values() for v in carriers)

    def as_typed(self, name: str) -> str:
        """A column name from formulaic, in the user's own words."""
        words = {alias: variable.name for alias, variable in self.variables.items()} | self.typed
        codes = sorted(words, key=len, reverse=True)
        return re.sub("|".join(map(re.escape, codes)), lambda hit: words[hit[0]], name)

    def _behind_outcome(self, variable: Variable) -> int | None:
        """By how many periods, if it is of a column that the outcome is made from."""
        lags = [
            v.lag for v in self.outcome_variables if v.column == variable.column and not v.inner
        ]
        return variable.lag - min(lags) if lags and not variable.inner else None

    def _refuse_the_outcome_as_regressor(self) -> None:
        for variable in self.regressors:
            if (back := self._behind_outcome(variable)) is not None and back <= 0:
                raise InputError("the outcome is among the regressors; only its lag can be")
            if variable.averaged and any(
                self._behind_outcome(inner) is not None for inner in self.needs([variable])
            ):
                raise InputError(f"{variable.name} holds the outcome itself; use the estimator cre")

    def _sides(self, tokens: list[Token]) -> tuple[str, str]:
        parts: list[str] = []
        for token in tokens:
            if token.kind is Token.Kind.NAME and token.token != ".":
                variable = self._variable(token.token, 0)
                variable.bare = True
                code = variable.alias
                self.typed.setdefault(code, token.token)
            elif token.kind is Token.Kind.PYTHON:
                code = self._rewrite(token.token)
                self.typed.setdefault(code, token.token)
                code = code if code.isidentifier() else f"{{{code}}}"
            else:
                code = token.token
                if code == ".":
                    raise InputError("'.' has no meaning in this formula: list the regressors")
                if "|" in code and token.kind is Token.Kind.OPERATOR:
                    raise InputError(hints.BAR)
                if code in ("^", "**") and parts and parts[-1] != ")":
                    raise InputError(f"{code} {hints.POWER}")
            if not parts and code in self.variables:
                self._binary_column = self.variables[code].column
            if parts[-2:] in ([code, ":"], [code, "*"]) and code.strip("{}") in self.typed:
                twice = f"{token.token}{parts[-1]}{token.token}"
                text = f"{twice} is {token.token} alone"
                advice = f". For its square write I({token.token}**2)"
                self.notes.append(Note(text, "repeated_factor", [token.token], advice=advice))
            parts.append(code)
        if len(parts) < 3 or not parts[1].startswith("~") or "~" in parts[2:]:
            raise InputError(f"write the formula as 'outcome ~ regressors'; got {self.text!r}")
        return parts[0].removeprefix("{").removesuffix("}"), " ".join(parts[1:])[1:]

    def _variable(self, name: str, lag: int) -> Variable:
        column = find_column(name, self.columns)
        if column is None:
            hints.refuse_stata_operator(name, self.columns)
            raise unknown_column(name, self.columns)
        return self._register(column, lag)

    def _register(self, column: str, lag: int, inner: str = "", averaged: bool = False) -> Variable:
        for known in self.variables.values():
            if (known.column, known.lag, known.inner, known.averaged) == (
                column,
                lag,
                inner,
                averaged,
            ):
                return known
        alias = f"_v{len(self.variables)}_"
        self.variables[alias] = Variable(column, lag, alias, inner=inner, averaged=averaged)
        return self.variables[alias]

    def _rewrite(self, code: str) -> str:
        def stand_in(quoted: re.Match[str]) -> str:
            name = f"_quoted{len(self._quoted)}_"
            self._quoted[name] = quoted[1]
            return name

        source = re.sub(r"`([^`]*)`", stand_in, code).strip()
        if source.startswith("as.factor("):  # not even Python
            hints.refuse_foreign_function("as.factor", source.partition("(")[2].removesuffix(")"))
        tree = ast.parse(source, mode="eval").body
        if isinstance(tree, ast.Call) and ast.unparse(tree.func) == "offset":
            if len(tree.args) != 1 or tree.keywords:
                raise InputError("write offset(z), with one argument")
            # Unlike any code that a regressor would get.
            marked = f"I(0.0 + 1.0 * I({self._code(tree.args[0])}))"
            self.offsets.add(marked)
            return marked
        rewritten = self._code(tree)
        if rewritten in self.variables:
            self.variables[rewritten].bare = True
        return rewritten

    def _code(self, node: ast.AST) -> str:
        """An expression in aliases. Its variables learn how they are used."""
        tree = self._substitute(node, 0)
        for part in ast.walk(tree):
            if isinstance(part, ast.Constant) and is_text(part):
                self.labels.append(str(part.value))
            if isinstance(part, ast.Compare):  # C(id) != 7 can only mean id != 7
                part.left, *part.comparators = map(without_c, (part.left, *part.comparators))
            if isinstance(part, ast.Call) and called(part) == "C" and part.args:
                argument = ast.unparse(part.args[0])
                for variable in self.variables_in(argument):
                    variable.categorical |= argument == variable.alias
                    variable.compared |= argument != variable.alias
            elif isinstance(part, ast.Compare | ast.Call):
                self._note_comparison(part)
        return ast.unparse(tree)

    def _note_comparison(self, node: ast.Compare | ast.Call) -> None:
        variables = self.variables_in(ast.unparse(node))
        labels = [
            part for part in ast.walk(node) if isinstance(part, ast.Constant) and is_text(part)
        ]
        on_labels = isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and labels
        if not (isinstance(node, ast.Compare) or on_labels or called(node) == "isin"):
            return
        for variable in variables:
            variable.compared = True
        for side, other in compared_pairs(node):
            if isinstance(side, ast.Name) and side.id in self.variables:
                self.variables[side.id].compared_with |= kinds_of_constants(other)
        if {variable.column for variable in variables} == {self._binary_column}:
            for label in labels:  # the outcome is 0 or 1 by now, however it was spelt
                label.value = TRUTH.get(str(label.value).strip().lower(), label.value)

    def _substitute(self, node: ast.AST, lag: int) -> ast.AST:
        """Replace columns by aliases, pushing each lag() down to the columns inside it."""
        if isinstance(node, ast.Name):
            if node.id in CONTRASTS | TYPES and node.id not in self.columns:
                return node
            return ast.Name(self._variable(self._quoted.get(node.id, node.id), lag).alias)
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            if node.value.id in NAMESPACES:
                return node
            hints.refuse_stata_operator(ast.unparse(node), self.columns)
        if is_caret_power(node):
            raise InputError(f"^ {hints.POWER}")
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            if node.func.id in ("lag", "lead", "diff", "unit_mean"):
                return self._panel_function(node, lag)
            if node.func.id == "offset":
                raise InputError("offset() must be a term of its own, as in offset(0.5 * lag(z))")
            if node.func.id == "Q":
                raise InputError("quote a column's name with backticks, as in `net pay`, not Q()")
            hints.refuse_foreign_function(
                node.func.id, ast.unparse(node.args[0]) if node.args else "x"
            )
            if node.func.id == "bs" and all(k.arg != "extrapolation" for k in node.keywords):
                # A new value beyond the range then costs its own row, not the whole frame.
                node.keywords.append(ast.keyword("extrapolation", ast.Constant("na")))
        for name, value in ast.iter_fields(node):
            if isinstance(value, list):
                setattr(node, name, [self._substitute(item, lag) for item in value])
            elif isinstance(value, ast.AST) and not (name == "func" and type(value) is ast.Name):
                setattr(node, name, self._substitute(value, lag))
        return node

    def _panel_function(self, call: ast.Call, lag: int) -> ast.AST:
        function = called(call)
        if function == "unit_mean":
            if len(call.args) != 1 or call.keywords:
                raise InputError("write unit_mean(x), with one argument")
            if any(called(part) == "C" for part in ast.walk(call.args[0])):
                raise InputError(
                    "unit_mean() of a category would average its codes. For a level's share, write "
                    "unit_mean(k == 2); the estimator cre adds all the shares itself"
                )
            return self._computed(call.args[0], 0, averaged=True)
        argument, periods = shift_arguments(call)
        if function == "diff":
            now = self._shifted(copy.deepcopy(argument), lag)
            return ast.BinOp(now, ast.Sub(), self._shifted(argument, lag + periods))
        return self._shifted(argument, lag + (periods if function == "lag" else -periods))

    def _shifted(self, node: Any, lag: int) -> Any:
        # Pushed inside fillna(), the lag would fill a unit's first period too.
        return (
            self._computed(node, lag)
            if lag and fills_missing(node)
            else self._substitute(node, lag)
        )

    def _computed(self, node: ast.AST, lag: int, averaged: bool = False) -> ast.Name:
        typed = re.sub(r"_quoted\d+_", lambda hit: self._quoted[hit[0]], ast.unparse(node))
        return ast.Name(self._register(typed, lag, self._code(node), averaged).alias)


def tokens_of(text: str) -> list[Token]:
    """With a chain such as lag(x).fillna(0) as one, which formulaic would cut at the dot."""
    tokens: list[Token] = []
    for token in tokenize(text):
        chained = tokens and tokens[-1].kind is Token.Kind.PYTHON and token.token.startswith(".")
        if chained and token.kind is Token.Kind.PYTHON:
            tokens[-1].token += token.token
        else:
            tokens.append(token)
    return tokens


def shift_arguments(call: ast.Call) -> tuple[ast.AST, int]:
    for keyword in call.keywords:
        if keyword.arg not in PERIODS_KEYWORDS:
            raise InputError(
                f"{called(call)}() has no argument {keyword.arg}; it takes a variable and a number "
                f"of periods. To fill in missing values, write {called(call)}(x).fillna(0)"
            )
    options = [*call.args[1:], *(keyword.value for keyword in call.keywords)]
    periods = getattr(options[0], "value", None) if options else 1
    if not call.args or len(options) > 1 or not isinstance(periods, int) or periods < 1:
        name = called(call)
        other = "; a later value is lead(x)" if name == "lag" else ""
        raise InputError(
            f"write {name}(x), or {name}(x, k) with a whole number k of at least 1{other}"
        )
    return call.args[0], periods
