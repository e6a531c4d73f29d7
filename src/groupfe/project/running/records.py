"""The last line of a step's log, which says what it read and wrote, and what that cost."""

import json
from pathlib import Path
from typing import Any

RECORD = "record: "


def read_record(log: Path) -> dict[str, Any] | None:
    """What a log says of its step, if that step finished."""
    last = log.read_text(encoding="utf-8").rstrip().rpartition("\n")[2]
    return json.loads(last.removeprefix(RECORD)) if last.startswith(RECORD) else None
