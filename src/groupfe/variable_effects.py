"""Effects of whole variables, followed through every term in which they appear."""

import numpy as np
import pandas as pd

from groupfe.design import Design, is_binary
from groupfe.effects import Effect
from groupfe.formula import Variable


def variable_effects(design: Design) -> tuple[list[Effect], list[str]]:
    """The effects, and a note for each variable that has none."""
    effects, notes = [], []
    for variable in design.formula.regressors:
        values = design.variables[variable.alias]
        codes = design.encoder.term_codes
        columns = np.flatnonzero([variable.alias in code for code in codes])

        def terms_at(
            changed: object, alias: str = variable.alias, columns: np.ndarray = columns
        ) -> np.ndarray:
            return design.encoder.encode(design.variables.assign(**{alias: changed}))[:, columns]

        levels = _levels(values, variable)
        if levels is not None:
            base = _compress(terms_at(levels[0]))
            plain = levels == [0, 1] and not variable.categorical
            for level in levels[1:]:
                name = variable.name if plain else f"{variable.name}[{level} vs {levels[0]}]"
                effects.append(Effect(name, columns, _compress(terms_at(level)), base))
            continue
        if not variable.compared and values.dtype == float:
            step = 1e-5 * values.abs().where(values != 0, values.abs().mean() or 1.0)
            wide, narrow = (
                (terms_at(values + h) - terms_at(values - h)) / (2 * h.to_numpy()[:, None])
                for h in (step, step / 2)
            )
            # Across a jump, the two quotients differ by a factor of two.
            if (np.abs(wide - narrow) <= 1e-3 * np.abs(wide).max(axis=0)).all():
                effects.append(Effect(variable.name, columns, wide))
                continue
        notes.append(f"{variable.name} has no per-variable effect: its terms have no derivative")
    return effects, notes


def _levels(values: pd.Series, variable: Variable) -> list | None:
    """The values between which a discrete variable switches, base first."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return list(values.cat.categories)
    if variable.categorical or pd.api.types.is_string_dtype(values):
        return sorted(values.unique().tolist())
    return [0, 1] if values.dtype == float and is_binary(values.to_numpy()) else None


def _compress(terms: np.ndarray) -> np.ndarray:
    return terms[:1].copy() if (terms == terms[0]).all() else terms
