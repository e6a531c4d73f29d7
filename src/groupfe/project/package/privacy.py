"""Keep the ids of units out of a package that withholds its data."""

import re
from collections.abc import Mapping
from typing import Any

from groupfe.design.formulas.parser import ParsedFormula
from groupfe.design.names import find_column, key_columns
from groupfe.errors import listing
from groupfe.project.errors import ProjectError
from groupfe.project.steps.estimates import read_data
from groupfe.project.study import Study

WORD = re.compile(r"\w+(?:[-.]\w+)*")
REMEDY = (
    "The data are withheld, so the package may not identify a unit. Remove that, or, if the ids "
    "are no secret (as with countries), set public_ids: true in the study's settings"
)


def require_no_ids(study: Study, entries: Mapping[str, bytes]) -> None:
    """Refuse results by unit, and any file that holds an id which could not be there by chance."""
    if study.get("public_ids"):
        return
    data = read_data(study)
    columns = [find_column(name, data.columns) or name for name in key_columns(study["unit"])]
    parts = {"the estimates": {}, **study.get("analyses", {})}
    parts |= {
        f"the column {h}": c or {}
        for own in parts.values()
        for h, c in own.get("columns", {}).items()
    }
    for name, own in parts.items():
        formula = ParsedFormula(own.get("formula", study["formula"]), list(data.columns))
        shown = {find_column(own.get("within", ""), data.columns)}
        shown |= {v.column for v in formula.regressors if v.categorical or _is_text(data, v.column)}
        if set(columns) <= shown:
            raise ProjectError(f"{name} would show results for each {listing(columns)}. {REMEDY}")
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


def _is_text(data: Any, column: str) -> bool:
    return column in data and data[column].dtype.kind not in "iufb"


def _distinctive(ids: Any) -> set[tuple[str, ...]]:
    """Each as its words. A short id, or a number that a count could equal, tells nothing."""
    spelt = (str(one).removesuffix(".0") for one in ids)
    least = max(1000 * len(ids), 10**6)
    return {
        tuple(WORD.findall(one))
        for one in spelt
        if (int(one) >= least if one.isdecimal() else len(one) >= 4)
    } - {()}
