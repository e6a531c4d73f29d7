"""When there must be no package."""

from collections.abc import Mapping
from typing import Any


def refusal(sources: Mapping[str, Any], draft: list[str], has_tex: bool) -> str | None:
    if synthetic := [study for study, source in sources.items() if source["synthetic"]]:
        return f"no package is made from SYNTHETIC data ({', '.join(synthetic)}); see docs/data.md"
    if draft:
        return f"no package is made from a DRAFT ({'; '.join(draft)})"
    return None if has_tex else "a package holds PDFs, and TeX is missing"
