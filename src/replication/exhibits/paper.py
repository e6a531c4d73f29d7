"""Render the paper's text around the results."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from groupfe.project.files import RESULTS, read_json
from groupfe.project.typesetting import text
from groupfe.project.typesetting.templates import latex_environment
from replication.applications.crises.counts import CRISIS_SAMPLE
from replication.exhibits.catalogue import BY_NAME, exhibits
from replication.exhibits.findings import Findings
from replication.exhibits.onsets import skill
from replication.exhibits.reconstruction import agreement
from replication.exhibits.selection import one, pooled_f1, recovered, where
from replication.simulation import variant_list
from replication.sources import credits
from replication.sources.notices import synthetic_studies
from replication.verification import verdicts
from replication.verification.published import as_published


def render(
    results: Sequence[Path],
    paper: Path,
    bibliography: Path,
    config: Mapping[str, Any],
    draft: Sequence[str],
) -> None:
    found = {
        path.with_suffix("").as_posix().removeprefix(f"{RESULTS}/").removeprefix("data/"): (
            read_json(path) if path.suffix == ".json" else pd.read_csv(path)
        )
        for path in results
    }
    sources = {study: found[f"{study}/facts"]["source"] for study in ("labor", "crises")}
    environment = latex_environment("paper")
    environment.globals |= {
        "config": config,
        "acknowledgements": credits.ACKNOWLEDGEMENTS,
        "changed_files": partial(credits.changed_files, sources),
        "draft": draft,
        "results": found,
        "sources": sources,
        "synthetic": synthetic_studies(sources),
        "finding": Findings(found, synthetic_studies(sources), bool(draft)),
        "families": variant_list,
        "as_published": as_published,
        "exhibits": exhibits(config),
        "titles": {name: exhibit.title for name, exhibit in BY_NAME.items()},
        "verdicts": verdicts,
        "authors_sample": CRISIS_SAMPLE,
        "skill": skill,
        "agreement": agreement,
        "than": text.than,
        "left_out": text.left_out,
        "where": where,
        "one": one,
        "pooled_f1": pooled_f1,
        "recovered": recovered,
    }
    paper.write_text(environment.get_template("paper.tex.j2").render(), encoding="utf-8")
    entries = Path("paper/references.bib").read_text(encoding="utf-8")
    bibliography.write_text(entries + _world_bank_entry(sources), encoding="utf-8")


def _world_bank_entry(sources: Mapping[str, Any]) -> str:
    """It names the release that the run used."""
    year, words = credits.wdi_edition(credits.releases_in(sources))
    return (
        "@misc{wdi,\n"
        f"  author = {{{{World Bank}}}}, year = {{{year}}},\n"
        "  title = {World {D}evelopment {I}ndicators},\n"
        f"  howpublished = {{Data set, {words}}}\n"
        "}\n"
    )
