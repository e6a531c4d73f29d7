"""Say when a model uses a survey's code for non-response as if it were an amount."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from groupfe.design.formulas.parser import ParsedFormula
from groupfe.errors import counted, listing
from groupfe.notes import Note
from groupfe.readers.missing_codes import ATTRIBUTE, REMEDY


def notes_on_missing_codes(
    formula: ParsedFormula, usable: pd.DataFrame, attributes: Mapping[Any, Any]
) -> list[Note]:
    """`attributes` are the frame's, in which `groupfe.read` has recorded the codes."""
    notes: dict[str, Note] = {}
    for variable in (*formula.outcome_variables, *formula.regressors):
        labels = dict(attributes.get(ATTRIBUTE, {}).get(variable.column, ()))
        if not labels or variable.categorical:  # a category gives the code a dummy of its own
            continue
        coded = usable[variable.alias][usable[variable.alias].isin(labels)]
        if len(coded):
            codes = listing(f'{code:g} ("{labels[code]}")' for code in sorted(set(coded)))
            text = (
                f"{variable.column} is {codes} in {counted(len(coded), 'observation')}. The label "
                "suggests a missing value, but the model uses the code as a number"
            )
            note = Note(text, "missing_codes", [variable.column], advice=REMEDY)
            notes.setdefault(variable.column, note)
    return list(notes.values())
