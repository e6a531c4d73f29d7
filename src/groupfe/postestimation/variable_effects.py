"""Effects of whole variables, followed through every term in which they appear."""

from typing import Any

import numpy as np
import pandas as pd

from groupfe.design import Design, is_binary
from groupfe.design.formulas.parser import Variable
from groupfe.inference.effects import Effect
from groupfe.notes import Note
from groupfe.postestimation.slopes import slopes


def variable_effects(
    design: Design, used: np.ndarray | None = None, variables: pd.DataFrame | None = None
) -> tuple[list[Effect], list[Note]]:
    """The effects, and a note for each variable that has none. A base is a level of `used` rows.

    `variables` are other values of the design's, at which the effects are taken.
    """
    effects, notes = [], []
    variables = design.variables if variables is None else variables
    for variable in design.formula.regressors:
        found = _effects_of(design, variable, used, variables)
        effects += found
        if not found:
            text = f"{variable.name} has no per-variable effect: it has no derivative here"
            notes.append(Note(text, "no_derivative", [variable.name]))
    return effects, notes


def _effects_of(
    design: Design, variable: Variable, used: np.ndarray | None, variables: pd.DataFrame
) -> list[Effect]:
    values = design.variables[variable.alias]
    rivals = dict.fromkeys(rival_dummies(design, variable), 0.0)
    moving = [variable.alias, *rivals]
    columns = np.flatnonzero([any(a in code for a in moving) for code in design.encoder.term_codes])

    def terms_at(rows: Any, changed: object) -> np.ndarray:
        changed_rows = variables.iloc[rows].reset_index(drop=True)
        changed_rows = changed_rows.assign(**rivals, **{variable.alias: changed})
        return design.encoder.encode(changed_rows)[:, columns]

    levels = discrete_levels(values.dropna(), variable)
    if levels is not None:
        shown = set(values if used is None else values.iloc[used])
        base = next((level for level in levels if level in shown), levels[0])
        plain = levels == [0, 1] and not variable.categorical
        base = 0 if plain else base
        lower = compress(terms_at(slice(None), base))
        return [
            Effect(
                variable.name if plain else f"{variable.name}[{level} vs {base}]",
                columns,
                compress(terms_at(slice(None), level)),
                lower,
            )
            for level in levels
            if level != base
        ]
    if values.dtype != float or not values.min() < values.max():
        return []
    if any(variable.alias in code for code in design.encoder.levels):  # it is cut into categories
        return []
    # A row whose value is filled in by the term does not move with the variable.
    present = np.flatnonzero(values.notna())
    observed, wanted = (
        column.to_numpy()[present] for column in (values, variables[variable.alias])
    )
    found = slopes(lambda rows, at: terms_at(present[rows], at), observed, wanted)
    if found is None or (variables is design.variables and not found.any()):
        return []
    derivative = np.zeros((len(values), len(columns)))
    derivative[present] = found
    return [Effect(variable.name, columns, derivative)]


def rival_dummies(design: Design, variable: Variable) -> list[str]:
    """The aliases of other 0/1 columns of the same category, which must be 0 at both ends."""
    for category in design.panel.categories:
        codes = {design.encoder.term_codes[j] for j in category}
        plain = all(
            code in design.variables and design.variables[code].dtype == float for code in codes
        )
        if plain and variable.alias in codes:
            return sorted(codes - {variable.alias})
    return []


def discrete_levels(values: pd.Series, variable: Variable) -> list | None:
    """The values between which a discrete variable switches, base first."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return list(values.cat.categories)
    if variable.categorical or pd.api.types.is_string_dtype(values):
        return sorted(values.unique().tolist())
    if variable.copied_as:
        return sorted(variable.copied_as)
    return [0, 1] if values.dtype == float and is_binary(values.to_numpy()) else None


def compress(terms: np.ndarray) -> np.ndarray:
    return terms[:1].copy() if (terms == terms[0]).all() else terms
