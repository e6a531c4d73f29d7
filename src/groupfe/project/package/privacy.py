"""Keep the ids of units out of a package that withholds its data."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from groupfe.design.names import find_column, key_columns
from groupfe.project.errors import ProjectError
from groupfe.project.study import Study

WORD = re.compile(r"\w+(?:[-.]\w+)*")
REMEDY = (
    "The data are withheld, so the package may not identify a unit. Remove that, or, if the ids "
    "are no secret (as with countries), set public_ids: true in the study's settings"
)


def require_no_ids(study: Study, data: pd.DataFrame, entries: Mapping[str, bytes]) -> None:
    """Refuse any file that holds an id which could not be there by chance.

    This guards the code, the text and the released files, which leave whatever they hold.
    """
    if study.get("public_ids"):
        return
    columns = [find_column(name, data.columns) or name for name in key_columns(study["unit"])]
    ids = {spelt for name in columns[-1:] for spelt in _distinctive(data[name].dropna().unique())}
    longest = max((len(one) for one in ids), default=0)
    for name, content in entries.items():
        if not ids or name.endswith((".pdf", ".png")):  # those are drawn from the other files
            continue
        words = WORD.findall(content.decode("utf-8", "replace").replace("\\_", "_"))
        for length in range(1, longest + 1):
            for phrase in zip(*(words[start:] for start in range(length)), strict=False):
                if phrase in ids:
                    raise ProjectError(f"{name} holds the id {' '.join(phrase)}. {REMEDY}")


def _distinctive(ids: Any) -> set[tuple[str, ...]]:
    """Each as its words. A short id, or a number that a count could equal, tells nothing."""
    spelt = (str(one).removesuffix(".0") for one in ids)
    least = max(1000 * len(ids), 10**6)
    return {
        tuple(WORD.findall(one))
        for one in spelt
        if (int(one) >= least if one.isdecimal() else len(one) >= 4)
    } - {()}
