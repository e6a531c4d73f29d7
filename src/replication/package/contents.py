"""What belongs in the package, and when there must be none."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from replication.sources.notices import synthetic_studies

TOP_FILES = "run Snakefile config.yaml environment.yml pyproject.toml requirements.lock LICENSE"
# Listed by ending, so that a stray data file in one of these folders is never shipped.
CODE = {
    "src": ("py", "typed"),
    "workflow": ("smk", "py", "yaml", "rst", "j2"),
    "profiles": ("yaml",),
    "config": ("yaml",),
    "paper": ("j2", "bib"),
    "docs": ("md", "png", "py", "lock"),
    "tests": ("py", "sh"),
    "tests/fixtures": ("csv", "md", "json", "yaml", "rds", "R", "RData"),
    "benchmarks": ("py", "txt"),
    "data/published": ("csv",),
}
# Results that tell of single persons or countries, and the sources that they reveal.
ROW_LEVEL = {
    "results/labor/panel.csv": "labor",
    "results/union/panel.csv": "union",
    "results/crises/panel.csv": "crises",
    "results/crises/all_countries.csv": "crises",
    "results/crises/fitted.csv": "crises",
    "results/crises/reconstructed/fitted.csv": "crises",
    "results/crises/reconstructed/countries.csv": "crises",
    "results/crises/reconstructed/ruled_out.csv": "crises",
}


def project_files() -> list[Path]:
    files = [*map(Path, TOP_FILES.split()), Path("README.md")]
    files += map(Path, ("CHANGELOG.md", "CITATION.cff", ".gitattributes"))
    files += [Path("data/README.md"), Path("data/sources.csv")]
    for folder, endings in CODE.items():
        files += [path for ending in endings for path in Path(folder).rglob(f"*.{ending}")]
    return sorted(files)


def refusal(sources: Mapping[str, Any], draft: list[str], has_tex: bool) -> str | None:
    synthetic = synthetic_studies(sources)
    if synthetic:
        return f"no package is made from SYNTHETIC data ({', '.join(synthetic)}); see docs/data.md"
    if draft:
        return f"no package is made from a DRAFT ({'; '.join(draft)})"
    return None if has_tex else "the package holds the paper's PDF, and TeX is missing"
