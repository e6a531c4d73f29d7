"""Find the sets of 0/1 terms that are one category's dummies, and the terms that move together."""

import unicodedata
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


def advice_on_linked_terms(encoder: Encoder, binary: tuple[bool, ...]) -> list[Note]:
    """For terms that cannot change alone, as the APEs by term suppose."""
    formula, codes = encoder.formula, encoder.term_codes
    linked = [
        variable.name
        for variable in formula.regressors
        if len(places := [j for j, code in enumerate(codes) if variable.alias in code]) > 1
        and (len({codes[j] for j in places}) > 1 or not all(binary[j] for j in places))
    ]
    advice = []
    if linked:
        text = (
            "Each average partial effect holds the other terms fixed, but the model has several "
            f"terms, such as squares or interactions, in {listing(linked)}."
        )
        remedy = ' For the whole effect, use by="variable" (--by variable).'
        advice.append(Note(text, "linked_terms", linked, advice=remedy))
    return advice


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


def notes_on_spellings(encoder: Encoder) -> list[Note]:
    """Levels that differ only in case, spaces or accents are probably one."""
    notes = []
    for code, levels in encoder.levels.items():
        by_sound: dict[str, list[str]] = {}
        for level in sorted(level for level in levels if isinstance(level, str)):
            letters = unicodedata.normalize("NFKD", level).casefold()
            plain = "".join(c for c in letters if not (c.isspace() or unicodedata.combining(c)))
            by_sound.setdefault(plain, []).append(repr(level))
        # A single letter in each case is a code, as for grades or genes.
        if twins := [
            " and ".join(v)
            for k, v in by_sound.items()
            if v[1:] and (k[1:] or max(map(len, v)) > 3)
        ]:
            name = encoder.formula.typed[code]
            text = f"{name} has the levels {listing(twins, 3)}, which count as different ones"
            advice = ". If they are one, spell them alike"
            notes.append(Note(text, "stray_spelling", [name], advice=advice))
    return notes
