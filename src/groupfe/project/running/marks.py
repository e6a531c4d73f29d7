"""Whether results are a draft, or rest on made-up data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from groupfe.project.running.records import records_under

MARKS = ("SYNTHETIC", "DRAFT")


def marks_in(options: Mapping[str, Any]) -> list[str]:
    """From a step's options: its `synthetic` sources, and the `draft` in its `presentation`."""
    found = options.get("synthetic"), options.get("presentation", {}).get("draft")
    return [mark for mark, is_set in zip(MARKS, found, strict=True) if is_set]


def marks_of(results: Path, part: str = "") -> list[str]:
    """From the records of the steps that made the tables, whatever the settings now say.

    `part` is a study's folder within `results`.
    """
    tables = Path("results", part, "tables")
    found = {
        mark
        for record in records_under(results / "logs").values()
        if any(Path(name).parent == tables for name in record["outputs"])
        for mark in record.get("marks", ())
    }
    return [mark for mark in MARKS if mark in found]
