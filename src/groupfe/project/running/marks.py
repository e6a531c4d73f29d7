"""Whether a folder's results are a draft, or rest on made-up data."""

import re
from pathlib import Path


def marks_of(results: Path) -> list[str]:
    """From the tables' own headings, so that it holds whatever the config now says."""
    pages = (path.read_text(encoding="utf-8") for path in results.glob("tables/*.html"))
    headings = " ".join(re.findall(r"<h2>((?:SYNTHETIC|DRAFT|, )+)\.", "".join(pages)))
    return [mark for mark in ("SYNTHETIC", "DRAFT") if mark in headings]
