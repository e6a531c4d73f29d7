"""Small file helpers."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

RAW = Path("data/raw")
STATE = Path(".snakemake")
RESULTS = Path("results")
OUT_OF_DATE = RESULTS / "OUT-OF-DATE.txt"
SETTINGS = Path("study.yaml")


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def state_of(path: Path | str) -> tuple[int, ...] | None:
    """It changes whenever the file is written, even with the same content. None if it is absent."""
    try:
        found = os.stat(path)
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns, found.st_ctime_ns


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_json(path: Path, content: Any) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
