"""The rows that a question is about: variables set to values, and subgroups."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from groupfe.design import Design
from groupfe.design.columns import as_frame, get_column
from groupfe.design.formulas.parser import Variable
from groupfe.design.indexing.ids import read_ids
from groupfe.design.names import TRUTH
from groupfe.design.spellings import Spellings
from groupfe.errors import InputError, counted, listing
from groupfe.inference.effects import Effect
from groupfe.notes import Note
from groupfe.postestimation.variable_effects import (
    compress,
    discrete_levels,
    notes_on_derived,
    rival_dummies,
)

MOST_CELLS = 1000  # points of a grid, times subgroups
SINGLE_PRECISION = 1e-7  # the relative rounding error of a Stata float


class Setting:
    """The panel's rows, with some variables set."""

    def __init__(self, design: Design, values: Mapping[str, Any]) -> None:
        """`values` are by alias."""
        self.variables = (
            design.derivations.with_values(design.variables, values) if values else design.variables
        )
        codes, self.x = design.encoder.term_codes, design.panel.x
        moved = [*values, *design.derivations.followers(values)] if values else []
        self.columns = np.flatnonzero([any(alias in code for alias in moved) for code in codes])
        if not values:
            return
        names = listing(design.formula.variables[alias].name for alias in values)
        if any(alias in code for alias in moved for code in design.encoder.levels):
            unknown = design.encoder.unknown_levels(self.variables.astype(design.encoder.dtypes))
            if len(reasons := unknown[unknown != ""]):
                raise InputError(f"at: that value of {names} makes {reasons.iloc[0]}")
        self.x = self.x.copy(order="F")
        self.x[:, self.columns] = design.encoder.encode(self.variables, self.columns)
        if len(lost := np.flatnonzero(~np.isfinite(self.x).all(axis=0))):
            raise InputError(
                f"at: {listing((design.panel.terms[j] for j in lost), 2)} has no value at that "
                f"value of {names}. A spline ends with the data's range, and a logarithm at zero"
            )

    def probability(self, name: str) -> Effect:
        return Effect(name, self.columns, compress(self.x[:, self.columns]), is_level=True)

    def applied_to(self, effect: Effect) -> Effect:
        if not len(self.columns):
            return effect
        columns = np.union1d(self.columns, effect.columns)
        at, own = compress(self.x[:, columns]), np.searchsorted(columns, effect.columns)

        def widened(values: np.ndarray, others: np.ndarray) -> np.ndarray:
            wide = np.array(np.broadcast_to(others, (max(len(values), len(others)), len(columns))))
            wide[:, own] = values
            return compress(wide)

        lower = None if effect.lower is None else widened(effect.lower, at)
        upper = widened(effect.upper, 0 * at[:1] if lower is None else at)
        return replace(effect, columns=columns, upper=upper, lower=lower, at=at)


@dataclass(frozen=True, eq=False)
class Scenarios:
    points: list[tuple[tuple, dict[str, Any]]]  # of the grid: its labels, and values by alias
    subgroups: list[tuple[tuple, np.ndarray | None]]  # its label, and its rows
    levels: list[str]  # the names of those labels
    notes: list[Note]


def read_scenarios(design: Design, at: Mapping[str, Any] | None, within: str | None) -> Scenarios:
    if not isinstance(at, Mapping | None):
        raise InputError(f'at must map variables to values, like {{"x": [0, 1]}}; got {at!r}')
    variables, listed, is_list = [], [], []
    for name, given in (at or {}).items():
        variables.append(find_variable(design, name))
        is_list.append(pd.api.types.is_list_like(given))
        listed.append(
            given if isinstance(given, range) else list(given) if is_list[-1] else [given]
        )
        if not len(listed[-1]) or variables[-1] in variables[:-1]:
            raise InputError(f"at: give {name} once, with at least one value")
    subgroups, notes = _subgroups(design, within)
    if (cells := math.prod(map(len, listed)) * len(subgroups)) > MOST_CELLS:
        raise InputError(
            f"at and within make a grid of {cells:,} cells; the limit is {MOST_CELLS:,}"
        )
    choices = []
    for variable, values in zip(variables, listed, strict=True):
        typed = [_typed(design, variable, value) for value in values]
        labels = [t if isinstance(v, str) else v for v, t in zip(values, typed, strict=True)]
        choices.append(list(zip(labels, typed, strict=True)))
        notes += _notes_on_range(design, variable, typed)
    notes += notes_on_derived(design, [variable.alias for variable in variables])
    points = []
    for chosen in product(*choices):
        point = {v.alias: value for v, (_, value) in zip(variables, chosen, strict=True)}
        for variable in variables:  # one dummy of a category excludes the others
            rivals = rival_dummies(design, variable) if point[variable.alias] == 1 else []
            point = dict.fromkeys(rivals, 0.0) | point
        points.append((tuple(c[0] for c, kept in zip(chosen, is_list, strict=True) if kept), point))
    levels = [str(name) for name, kept in zip(at or {}, is_list, strict=True) if kept]
    if within is not None:
        levels.append(f"within {within}" if within in levels else within)
    return Scenarios(points, subgroups, levels, notes)


def lag_settings(design: Design, outcome: int) -> dict[str, Any]:
    """By alias, the values that say that the last outcome was this."""
    carriers = design.formula.outcome_lags[1]
    rows = np.flatnonzero(design.past_outcomes[1] == outcome)
    if not len(rows):
        raise InputError(
            f"no observation in the fit follows an outcome of {outcome}, as in a hazard model, so "
            "nothing is known of what comes after one"
        )
    shown = design.variables.iloc[rows][[variable.alias for variable in carriers]]
    if len(shown.drop_duplicates()) != 1:
        names = listing(variable.name for variable in carriers)
        raise InputError(f"cannot set the last outcome to {outcome}: that does not fix {names}")
    return shown.iloc[0].to_dict()


def find_variable(design: Design, name: object) -> Variable:
    def plain(text: object) -> str:
        return str(text).replace(" ", "").replace("`", "").replace(",1)", ")").casefold()

    variables = design.formula.regressors
    known = {plain(variable.name): variable for variable in variables}
    known |= {
        plain(design.formula.typed[v.alias]): v
        for v in variables
        if v.alias in design.formula.typed
    }
    if lags := design.formula.outcome_lags.get(1):
        known.setdefault(plain(f"lag({design.outcome_name})"), lags[0])
    found = next((v for v in variables if v.name == name), known.get(plain(name)))
    if found is None:
        names = listing((variable.name for variable in variables), 12)
        raise InputError(f"at: the model has no variable {name!r}; it has {names}")
    return found


def _typed(design: Design, variable: Variable, value: Any) -> Any:
    """As the variable has it. The command gives text."""
    column, text = design.variables[variable.alias], str(value).strip()
    levels = discrete_levels(column.dropna(), variable)
    try:
        number = float(TRUTH.get(text.lower(), text) if levels == [0, 1] else value)
    except (TypeError, ValueError):
        number = np.nan
    if levels is None or (levels == [0, 1] and not variable.categorical):
        if not np.isfinite(number):
            raise InputError(f"at: {variable.name} takes finite numbers; got {value!r}")
        return number
    for level in levels:
        if str(level) == text or level == number:
            return level
    for level in levels:  # a level that was once stored in single precision
        if isinstance(level, float) and math.isclose(level, number, rel_tol=SINGLE_PRECISION):
            return level
    raise InputError(
        f"at: {variable.name} has no level {value!r} in the fit; it has {listing(levels)}"
    )


def _notes_on_range(design: Design, variable: Variable, values: list) -> list[Note]:
    column = design.variables[variable.alias]
    if column.dtype != float:
        return []
    slack = SINGLE_PRECISION * max(abs(column.min()), abs(column.max()))
    if column.min() - slack <= min(values) <= max(values) <= column.max() + slack:
        return []
    text = (
        f"{variable.name} is set outside its range in the data, so the estimate there rests on the "
        "model's functional form alone"
    )
    # Each end is some unit's own value, which a paper's caveat must not print.
    advice = f". The range is {column.min():.4g} to {column.max():.4g}"
    return [Note(text, "outside_range", [variable.name], advice=advice)]


def _subgroups(design: Design, within: str | None) -> tuple[list, list[Note]]:
    if within is None:
        return [((), None)], []
    if not isinstance(within, str):
        raise InputError(f"within must be a column's name; got {within!r}")
    lagged = [v for v in design.formula.regressors if v.name == within and (v.lag or v.inner)]
    if lagged:
        column = design.variables[lagged[0].alias]
    else:
        column = get_column(as_frame(design.frame, [within]), within).iloc[design.rows]
        if column.dtype.kind == "O":
            column = (design.formula.spellings.get(within) or Spellings(column)).applied(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = column.cat.remove_unused_categories().cat.categories
        codes = labels.get_indexer(column)
    else:
        codes, labels = read_ids(column)
    if not 0 < len(labels) <= MOST_CELLS:
        raise InputError(
            f"within: {within} has {len(labels):,} values in the fitted rows; it needs 1 to "
            f"{MOST_CELLS:,}. Cut a continuous column into classes"
        )
    lacking = int((codes < 0).sum())
    text = f"{counted(lacking, 'observation')} without {within}: in no subgroup"
    notes = [Note(text, "no_subgroup", [within])] if lacking else []
    return [((label,), codes == code) for code, label in enumerate(labels)], notes
