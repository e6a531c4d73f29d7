"""Recognise the numbers that a survey's value labels mark as non-response."""

import re
from collections.abc import Mapping

import pandas as pd

from groupfe.errors import listing
from groupfe.notes import Note, warn

# In a frame's `attrs`: by column, the pairs of a code and its label.
ATTRIBUTE = "missing_codes"
NON_RESPONSE = re.compile(
    r"refus|do(es)?\s?n.?.?t (know|apply)|\bmissing\b|(not |in)applicable|no (answer|response)"
    r"|not (asked|answered|stated|ascertained|available|reported|known|in universe)|\bunknown\b"
    r"|non-?\s?response|valid skip|non-?interview|^\W*(dk|rf|na|n/a|niu|dk/\w+)\W*$"
    r"|keine angabe|trifft nicht zu|wei(ß|ss) nicht|verweigert|ne sait pas|sans réponse"
    r"|no sabe|no contesta|non risponde|\bnon sa\b",
    re.IGNORECASE,
)


def record_missing_codes(table: pd.DataFrame, labels: Mapping[str, Mapping[float, str]]) -> None:
    """`labels` has each labelled column's value labels."""
    found = {}
    for name, own in labels.items():
        if name not in table or not pd.api.types.is_numeric_dtype(table[name]):
            continue
        values = set(table[name].dropna().unique())
        unlabelled = values - set(own)
        # In any language, a labelled negative number among amounts is a code and not an amount.
        is_amount = bool(unlabelled) and min(unlabelled) >= 0
        codes = [
            [float(code), str(label)]
            for code, label in own.items()
            if code in values and (NON_RESPONSE.search(str(label)) or (is_amount and code < 0))
        ]
        if codes:
            found[name] = codes
    if found:
        table.attrs[ATTRIBUTE] = found


def handle_missing_codes(table: pd.DataFrame, as_missing: bool | None) -> pd.DataFrame:
    """True makes the codes missing, False keeps them, and None keeps them with a note."""
    found = table.attrs.get(ATTRIBUTE, {})
    if found and as_missing is None:
        text = (
            f"the value labels of {listing(found)} mark some numbers as non-response, and these "
            "are read as numbers"
        )
        warn([Note(text, "missing_codes", found, advice=REMEDY)])
    elif found:
        del table.attrs[ATTRIBUTE]
        for name, codes in found.items() if as_missing else ():
            table[name] = table[name].mask(table[name].isin([code for code, _ in codes]))
    return table


REMEDY = (
    ". To make them missing, read the file with labelled_missing=True (--labelled-missing; in a "
    "study, under the key read). With labelled_missing=False they stay numbers, without this note"
)
