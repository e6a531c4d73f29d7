"""Recognise the numbers that a survey's value labels mark as non-response."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

import pandas as pd

from groupfe.errors import InputError, unknown_column

Settled: TypeAlias = bool | Mapping[str, bool | Sequence[float]] | None
# In a frame's `attrs`, by column: the pairs of a code and its label.
REMOVED, DOUBTFUL = "missing_codes", "doubtful_codes"
NON_RESPONSE = re.compile(
    r"refus\w*|do(es)?\s?n.?.?t (know|apply)|\bmissing\b|(not |in)applicable|no (answer|response)"
    r"|not (asked|answered|stated|ascertained|available|reported|known|in universe)|\bunknown\b"
    r"|non-?\s?response|valid skip|non-?interview|\b(dk|rf|na|n/a|niu|inap)\b"
    r"|prefer not to (say|answer)|declined? to (say|answer)|can.?(no)?t (say|choose|remember)"
    r"|keine angabe|trifft nicht zu|wei(ß|ss) nicht|verweigert|ne sait pas|sans réponse"
    r"|no sabe|no contesta|non risponde|\bnon sa\b",
    re.IGNORECASE,
)
# What may stand beside such a phrase, without making it the answer to a question.
FILLER = re.compile(
    r"\b(or|and|to|the|answer|say|respondent|interview|question|item|data|value|code|wild|by"
    r"|spontaneous|volunteered|vol|blank)\b|[\W\d_]",
    re.IGNORECASE,
)
NINES = re.compile(r"9+[5-9]")


def record_missing_codes(table: pd.DataFrame, labels: Mapping[str, Mapping[float, str]]) -> None:
    """`labels` has each labelled column's value labels."""
    for name, own in labels.items():
        if name in table and pd.api.types.is_numeric_dtype(table[name]):
            values = set(map(float, table[name].dropna().unique()))
            texts = {float(code): str(label) for code, label in own.items()}
            for key, codes in zip((REMOVED, DOUBTFUL), _classified(texts, values), strict=True):
                if found := [[code, texts[code]] for code in sorted(codes & values)]:
                    table.attrs.setdefault(key, {})[name] = found


def _classified(labels: Mapping[float, str], values: set[float]) -> tuple[set[float], set[float]]:
    """The plain codes for non-response, and the doubtful ones."""
    worded = {code for code, label in labels.items() if NON_RESPONSE.search(label)}
    bare = {code for code in worded if not FILLER.sub("", NON_RESPONSE.sub("", labels[code]))}
    answers = (values | set(labels)) - worded
    negative = {code for code in answers & set(labels) if code < 0}
    if values <= set(labels) and negative == {-code for code in answers if code > 0}:
        negative = set()  # a scale around zero
    answers -= negative
    # Third among "granted" and "partly granted", the label "application refused" is an answer.
    in_line = {code for code in worded | negative if _continues(code, answers)}
    plain = (worded - in_line) | bare | {code for code in worded if code < 0}
    doubtful = {code for code in bare & in_line if code > 0 and "refus" in labels[code].lower()}
    doubtful -= {code for code in doubtful if not plain.isdisjoint({code - 1, code + 1})}
    has_negative_amounts = min(answers, default=0) < 0
    for code in negative:
        (doubtful if code in in_line or has_negative_amounts else plain).add(code)
    # Among amounts, a labelled 97 or 999 may be a top code, or stand for no amount at all.
    amounts = values - set(labels)
    for code in set(labels) - worded:
        is_top_code = re.search(r"\d|top|more|over|older", labels[code], re.IGNORECASE)
        is_beyond = bool(amounts) and code > max(amounts) + 1
        if is_beyond and NINES.fullmatch(f"{code:.0f}") and not is_top_code:
            doubtful.add(code)
    return plain - doubtful, doubtful


def _continues(code: float, answers: Collection[float]) -> bool:
    return code - 1 in answers or code + 1 in answers


def handle_missing_codes(table: pd.DataFrame, settled: Settled) -> pd.DataFrame:
    """Make the codes missing. `attrs` keeps those, and the doubtful ones that were not settled."""
    removed, doubtful = (table.attrs.pop(key, {}) for key in (REMOVED, DOUBTFUL))
    if not isinstance(settled, bool | Mapping | None):
        raise InputError(f"labelled_missing must be True, False or a mapping; got {settled!r}")
    if isinstance(settled, bool):
        settled = dict.fromkeys([*removed, *doubtful], settled)
    for name, choice in (settled or {}).items():
        if name not in table:
            raise unknown_column(name, table.columns)
        known = dict([*removed.pop(name, ()), *doubtful.pop(name, ())])
        if codes := list(known) if choice is True else _as_codes(name, choice):
            removed[name] = [[code, known.get(code, "")] for code in codes]
    for name, pairs in removed.items():
        table[name] = table[name].mask(table[name].isin([code for code, _ in pairs]))
    table.attrs |= {key: own for key, own in ((REMOVED, removed), (DOUBTFUL, doubtful)) if own}
    return table


def _as_codes(name: str, choice: object) -> list[float]:
    listed = [] if choice is False else choice if pd.api.types.is_list_like(choice) else [choice]
    try:
        return [float(code) for code in listed]  # type: ignore[attr-defined]
    except (TypeError, ValueError):
        raise InputError(
            f"the missing codes of {name} must be true, false or numbers; got {choice!r}"
        ) from None
