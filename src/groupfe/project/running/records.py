"""The last line of a step's log, which says what it read and wrote, and what that cost."""

import json
from pathlib import Path
from typing import Any

RECORD = "record: "


def read_record(log: Path) -> dict[str, Any] | None:
    """What a log says of its step, if that step finished."""
    last = log.read_text(encoding="utf-8", errors="replace").rstrip().rpartition("\n")[2]
    return json.loads(last.removeprefix(RECORD)) if last.startswith(RECORD) else None


def records_under(logs: Path) -> dict[Path, dict[str, Any]]:
    """By log, the records of all finished steps."""
    found = {log: read_record(log) for log in sorted(logs.rglob("*.log"))}
    return {log: record for log, record in found.items() if record}
