"""The columns of a study's tables. Each is a job of its own, named after its settings.

A column's job therefore reruns only if the column's own model changes. Its heading, its place and
the table's layout do not enter.
"""

import hashlib
import json
from typing import Any

from groupfe.project.study import MODEL_KEYS, Study, estimation, kind_of

COLUMN_KEYS = (*MODEL_KEYS, "estimator", "se")


def columns_of(study: Study, table: str) -> dict[str, dict[str, Any]]:
    """By heading: all that a column's estimates depend on. By default one for each estimator."""
    own, shared = study["analyses"][table], estimation(study, table)
    shared = {k: v for k, v in shared.items() if k not in own or k in (*COLUMN_KEYS, "by")}
    listed = [own["estimator"]] if "estimator" in own else study.get("estimators", ["auto"])
    given = own.get("columns") or {f"({n})": {"estimator": e} for n, e in enumerate(listed, 1)}
    return {heading: shared | (settings or {}) for heading, settings in given.items()}


def differences_of(study: Study, table: str) -> dict[str, dict[str, Any]]:
    """By heading: the two columns that a difference compares, and on which scale."""
    own, columns = study["analyses"][table], columns_of(study, table)
    show = "ape" if own.get("show", "ape") == "ape" else "coef"
    return {
        heading: {"first": columns[first], "second": columns[second], "show": show}
        for heading, (first, second) in own.get("differences", {}).items()
        if first in columns and second in columns  # otherwise the check says so
    }


def job_name(settings: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:12]


def jobs_of(study: Study) -> dict[str, dict[str, Any]]:
    """The settings of every column and difference, by the name of its job."""
    tables = [name for name in study.get("analyses", {}) if kind_of(name) == "table"]
    parts = [find(study, name) for name in tables for find in (columns_of, differences_of)]
    return {job_name(settings): settings for part in parts for settings in part.values()}
