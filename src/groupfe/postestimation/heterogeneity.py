"""Say when a difference between subgroups is one that the model was not free to estimate."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from groupfe.design import Design
from groupfe.errors import listing
from groupfe.inference.effects import Effect
from groupfe.notes import Note


def variables_marking(design: Design, subgroups: Sequence[np.ndarray]) -> set[str]:
    """The aliases of the model's variables that define the subgroups, or follow from them."""
    member = np.select(list(subgroups), range(len(subgroups)), -1)
    found = set()
    for alias, column in design.variables[member >= 0].items():
        values, group = pd.Series(pd.factorize(column, sort=True)[0]), member[member >= 0]
        ranges = values.groupby(group).agg(["min", "max"]).sort_values("min").to_numpy()
        is_constant_in_each = (ranges[:, 0] == ranges[:, 1]).all()
        is_cut_into_them = (ranges[1:, 0] > ranges[:-1, 1]).all()
        is_finer = values.nunique() < len(values) / 2 and (
            pd.Series(group).groupby(values).nunique().max() == 1
        )
        if is_constant_in_each or is_cut_into_them or (is_finer and column.dtype != float):
            found.add(str(alias))
    return found


def notes_on_effect_differences(
    design: Design, effects: Sequence[Effect], markers: set[str], between: str
) -> list[Note]:
    """Without an interaction, effects differ only through the curvature of the link."""
    by_term = [_variables_of(design, code) for code in design.encoder.term_codes]
    shared = []
    for effect in effects:
        own = set.intersection(*(by_term[column] for column in effect.columns)) or set.union(
            *(by_term[column] for column in effect.columns)
        )
        if not any(own & variables and markers & variables for variables in by_term):
            shared.append(effect.name)
    if not shared:
        return []
    text = (
        f"the model has no interaction of {listing(shared)} with {between}, so the coefficient is "
        "the same on both sides of each difference. The average partial effects then differ only "
        "through the curvature of the link function. Such a difference is not a test of "
        "heterogeneity, and it can have the wrong sign"
    )
    advice = f". To test for heterogeneity, add the interaction with {between} to the formula"
    return [Note(text, "no_interaction", shared, advice=advice)]


def note_on_level_differences(within: str) -> Note:
    text = (
        f"{within} is not in the model, so its subgroups differ here only through the other "
        "regressors. The differences are not those of the subgroups' own outcomes"
    )
    return Note(text, "no_interaction", [within], advice=f". Add {within} to the formula")


def _variables_of(design: Design, code: str) -> set[str]:
    """Those of a term, with the inputs of any column that was made from others."""
    aliases = {variable.alias for variable in design.formula.variables_in(code)}
    derived = [design.derivations.found[a] for a in aliases if a in design.derivations.found]
    return aliases | {one.alias for column in derived for one in column.inputs}
