"""The README of the replication's package."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from groupfe.project.files import RESULTS, read_json
from groupfe.project.package.provenance import Dataset
from groupfe.project.package.readme_parts import read_pins, render_readme
from replication.exhibits.catalogue import exhibits
from replication.sources.credits import NLSY


def readme(
    config: Mapping[str, Any],
    datasets: Sequence[Dataset],
    records: Sequence[Mapping[str, Any]],
    omitted: Sequence[str],
) -> str:
    claims = pd.read_csv(RESULTS / "robustness/claims.csv")
    return render_readme(
        "package_readme.md.j2",
        folders=["workflow/report"],
        pins=read_pins(),
        stated=config.get("submission", {}),
        datasets=datasets,
        records=records,
        exhibits=[exhibit for section in exhibits(config).values() for exhibit in section],
        source=RESULTS / "paper/paper.tex",
        config=config,
        nlsy=NLSY,
        omitted=omitted,
        numbers=pd.read_csv(RESULTS / "verification.csv").verdict.value_counts(),
        claims={whose: rows.verdict.value_counts() for whose, rows in claims.groupby("whose")},
        crises=read_json(RESULTS / "crises/facts.json"),
    )
