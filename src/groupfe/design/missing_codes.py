"""Say which codes for non-response a model's columns had, and stop at a doubtful one."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from groupfe.design.indexing.keys import Keys
from groupfe.errors import InputError, counted, listing
from groupfe.notes import Note
from groupfe.readers.missing_codes import DOUBTFUL, REMOVED


def refuse_doubtful_codes(
    frame: pd.DataFrame,
    attributes: Mapping[Any, Any],
    reads: Iterable[tuple[str, int]],
    keys: Keys,
    rows: np.ndarray,
) -> None:
    """`reads` are the columns whose numbers these rows use, each with its lag. `attributes` are the
    frame's, in which `groupfe.read` has recorded the codes."""
    for column, lag in reads:
        if not (labels := dict(attributes.get(DOUBTFUL, {}).get(column, ()))):
            continue
        sources = keys.earlier(lag, rows) if lag else rows
        values = frame[column].iloc[sources[sources >= 0]]
        if len(coded := values[values.isin(labels)]):
            raise InputError(
                f"{column} is {_written(labels, set(coded))} in "
                f"{counted(len(coded), 'observation')}, which may be a code for non-response. If "
                f'it is, read the file with labelled_missing={{"{column}": True}}, and if it is an '
                f"answer, with False. The command takes --missing-codes {column}=all or "
                f"{column}=none, and a study has labelled_missing under the key read"
            )


def notes_on_missing_codes(columns: Iterable[str], attributes: Mapping[Any, Any]) -> list[Note]:
    removed = attributes.get(REMOVED, {})
    used = {name: dict(removed[name]) for name in columns if name in removed}
    each = "; ".join(f"{_written(labels, labels)} in {name}" for name, labels in used.items())
    text = f"these codes for non-response count as missing values: {each}"
    return [Note(text, "missing_codes", used)] if used else []


def _written(labels: Mapping[float, str], codes: Iterable[float]) -> str:
    return listing(f"{c:.15g}" + (f' ("{labels[c]}")' if labels[c] else "") for c in sorted(codes))
