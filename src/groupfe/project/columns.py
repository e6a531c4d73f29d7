"""The columns of a study's tables. Each is a job of its own, named after its settings.

A column's job therefore reruns only if the column's own model changes. Its heading, its place and
the table's layout do not enter.
"""

import hashlib
import json
import re
from typing import Any

from groupfe.project.study import MODEL_KEYS, Study, estimation, kind_of

COLUMN_KEYS = (*MODEL_KEYS, "estimator", "se", "time")


def columns_of(study: Study, table: str) -> dict[str, dict[str, Any]]:
    """By heading: all that a column's estimates depend on. By default one for each estimator."""
    own, shared = study["analyses"][table], estimation(study, table)
    shared = {k: v for k, v in shared.items() if k not in own or k in (*COLUMN_KEYS, "by")}
    listed = [own["estimator"]] if "estimator" in own else study.get("estimators", ["auto"])
    given = own.get("columns") or {f"({n})": {"estimator": e} for n, e in enumerate(listed, 1)}
    return {
        _full(panel, heading): _in_panel(shared, of_panel or {}, settings or {})
        for panel, of_panel in _panels(own).items()
        for heading, settings in given.items()
    }


def _in_panel(shared: Study, of_panel: Study, own: Study) -> dict[str, Any]:
    """A panel's subset divides the column's sample, and so holds beside any other."""
    found = {**shared, **of_panel, **own}
    subsets = [one.get("subset") for one in ({**shared, **own}, of_panel)]
    if of_panel.get("subset"):
        found["subset"] = " and ".join(map(_bracketed, filter(None, subsets)))
    return found


def _bracketed(condition: str) -> str:
    return f"({condition})" if re.search(r"\bor\b|\|", condition) else condition


def _panels(own: Study) -> dict[str, Any]:
    return own.get("panels") or {"": {}}


def _full(panel: str, heading: str) -> str:
    """A column's heading, as the results have it."""
    return f"{panel}: {heading}" if panel else heading


def places_of(study: Study, table: str) -> dict[str, list[str]]:
    """For a table with panels: the panel and the column behind each heading of its results."""
    own = study["analyses"][table]
    flat = {**study, "analyses": {table: {**own, "panels": None}}}
    headings = [*columns_of(flat, table), *own.get("differences", {})]
    return {_full(panel, h): [panel, h] for panel in own.get("panels", {}) for h in headings}


def differences_of(study: Study, table: str) -> dict[str, dict[str, Any]]:
    """By heading: the two columns that a difference compares, and on which scale."""
    own, columns = study["analyses"][table], columns_of(study, table)
    show = "ape" if own.get("show", "ape") == "ape" else "coef"
    pairs = {
        _full(panel, heading): [_full(panel, one) for one in pair]
        for panel in _panels(own)
        for heading, pair in own.get("differences", {}).items()
    }
    return {
        heading: {"first": columns[first], "second": columns[second], "show": show}
        for heading, (first, second) in pairs.items()
        if first in columns and second in columns  # otherwise the check says so
    }


def job_name(settings: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:12]


def jobs_of(study: Study) -> dict[str, dict[str, Any]]:
    """The settings of every column and difference, by the name of its job."""
    tables = [name for name in study.get("analyses", {}) if kind_of(name) == "table"]
    parts = [find(study, name) for name in tables for find in (columns_of, differences_of)]
    return {job_name(settings): settings for part in parts for settings in part.values()}
