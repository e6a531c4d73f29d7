"""Find the sets of 0/1 terms that are one category's dummies."""

from collections import Counter

import numpy as np

from groupfe.design.formulas.terms import Encoder
from groupfe.errors import listing
from groupfe.notes import Note

UNLIKELY = 7  # rows that two unrelated dummies should share, so that sharing none is no accident
DATE_LIKE = (
    r"(?i)\d{4}(?:[-/]\d\d?(?:[-/]|$)|[-\s]?[qmw]\d)|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?:\d\d:\d\d"
    r"|\d\d?[- ]?[a-z]{3}[- ]?\d{4}$|-?\d+ days"
)


def formula_categories(encoder: Encoder, binary: tuple[bool, ...]) -> list[tuple[int, ...]]:
    places: dict[str, list[int]] = {}
    for place, code in enumerate(encoder.term_codes):
        places.setdefault(code, []).append(place)
    return [
        tuple(columns)
        for columns in places.values()
        if len(columns) > 1
        and all(binary[j] for j in columns)
        and encoder.training[:, columns[0] : columns[-1] + 1].sum(axis=1).max() <= 1
    ]


def ready_made_categories(encoder: Encoder, binary: tuple[bool, ...]) -> list[tuple[int, ...]]:
    """Dummies that came as separate columns, known by never being 1 together."""
    widths, formula = Counter(encoder.term_codes), encoder.formula
    loose = [
        j
        for j, code in enumerate(encoder.term_codes)
        if binary[j] and widths[code] == 1 and code in formula.factors
        and not formula.uses_lagged_outcome(code)
    ]  # fmt: skip
    if len(loose) < 2:
        return []
    dummies = encoder.training[:, loose]
    together = dummies.T @ dummies
    size = together.diagonal()
    chance = np.where(together == 0, np.outer(size, size) / len(dummies), 0)
    found = []
    while chance.max() >= UNLIKELY:
        members = list(np.unravel_index(chance.argmax(), chance.shape))
        for other in np.argsort(-size, kind="stable"):
            if chance[other, members].all() and chance[other, members].sum() >= 1:
                members.append(other)
        chance[members] = chance[:, members] = 0
        found.append(tuple(sorted(loose[member] for member in members)))
    return found


def notes_on_dates(encoder: Encoder) -> list[Note]:
    """Dates that came as text make a category, which the user may not have meant."""
    variables = encoder.formula.variables
    dates = [
        variables[code].name
        for code, levels in encoder.levels.items()
        if code in variables and levels.astype(str).str.match(DATE_LIKE).all()
    ]
    if not dates:
        return []
    text = f"{listing(dates)}: these look like dates or durations, and each value has a dummy"
    advice = f". Write C({dates[0]}) if that is meant; for a trend, make a column of numbers"
    return [Note(text, "dates_as_dummies", dates, advice=advice)]
