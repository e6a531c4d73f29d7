"""Effects of whole variables, followed through every term in which they appear."""

from typing import Any

import numpy as np
import pandas as pd

from groupfe.design import Design, is_binary
from groupfe.design.formulas.parser import Variable
from groupfe.errors import listing
from groupfe.inference.effects import Effect
from groupfe.notes import Note
from groupfe.postestimation.slopes import slopes


def variable_effects(
    design: Design, used: np.ndarray | None = None, variables: pd.DataFrame | None = None
) -> tuple[list[Effect], list[Note]]:
    """The effects, and a note for each variable that has none. A base is a level of `used` rows.

    `variables` are other values of the design's, at which the effects are taken.
    """
    effects, notes = list[Effect](), list[Note]()
    variables = design.variables if variables is None else variables
    derived = design.derivations.found
    notes += _on_followers(design, list(derived))
    for variable in (v for v in design.formula.regressors if v.alias not in derived):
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
    rivals: dict[str, Any] = dict.fromkeys(rival_dummies(design, variable), 0.0)
    moving = [variable.alias, *rivals]
    moving += design.derivations.followers(moving)
    columns = np.flatnonzero([any(a in code for a in moving) for code in design.encoder.term_codes])

    def terms_at(rows: Any, changed: object) -> np.ndarray:
        changed_rows = variables.iloc[rows].reset_index(drop=True)
        changed_rows = design.derivations.with_values(
            changed_rows, rivals | {variable.alias: changed}
        )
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


def notes_on_derived(design: Design, aliases: list[str]) -> list[Note]:
    """On what moves with the variables that are set, and on what should but cannot."""
    if not aliases:
        return []
    derivations, variables = design.derivations, design.formula.variables
    notes = _on_followers(design, derivations.followers(aliases))
    for alias in aliases:
        made_from = derivations.found[alias].inputs if alias in derivations.found else ()
        tied = {one.alias for one in made_from} or set(derivations.steps_in(alias))
        if names := sorted(variables[other].name for other in tied - set(aliases)):
            text = (
                f"{variables[alias].name} is tied to {listing(names)} in the data, which is held "
                "fixed"
            )
            advice = ". Set both, or write one as a function of the other in the formula"
            notes.append(Note(text, "held_fixed", names, advice=advice))
    return notes


def _on_followers(design: Design, aliases: list[str]) -> list[Note]:
    names = [design.formula.variables[alias].name for alias in aliases]
    forms = (design.derivations.found[alias].written(design.formula) for alias in aliases)
    listed = listing(f"{name} is {form}" for name, form in zip(names, forms, strict=True))
    text = f"these columns are made from others, and move with them as they should: {listed}"
    return [Note(text, "derived_column", names)] if names else []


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
