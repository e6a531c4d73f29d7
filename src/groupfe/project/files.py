"""Small file helpers."""

import hashlib
import json
from pathlib import Path
from typing import Any

RAW = Path("data/raw")
STATE = Path(".snakemake")
RESULTS = Path("results")
SETTINGS = Path("study.yaml")


def sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def write_json(path: Path, content: Any) -> None:
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
