"""Finding the sources, as earlier releases called it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from replication.sources.acquisition import survey
from replication.sources.updates import survey_series


def find_updates(raw: Path, pins: Sequence[Any]) -> dict[str, str]:
    """For each series, the file under wdi/ that the user added and that replaces the pinned one."""
    return survey_series(raw, {pin.file for pin in pins}).series


def acquire_all(config: Mapping[str, Any], may_download: bool) -> dict[str, dict[str, Any]]:
    """A description of each study's source."""
    data = {**config["data"], "download": config["data"]["download"] and may_download}
    return survey({**config, "data": data}, building=True).by_study
