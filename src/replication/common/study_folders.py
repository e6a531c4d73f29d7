"""Where a study that is built in this repository has its settings and its results."""

from pathlib import Path

from groupfe.project.files import RESULTS

FOLDER = Path("studies")  # of those that have a file of their own


def folder_of(name: str) -> Path:
    return RESULTS / "studies" / name
