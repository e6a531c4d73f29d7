"""The package's README, filled in from the run."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from replication.common.files import RESULTS, read_json
from replication.common.workspace import TEX_PACKAGES
from replication.exhibits.catalogue import exhibits
from replication.package.comparison import ABSOLUTE, RELATIVE
from replication.package.datasets import Dataset


def readme(
    config: Mapping[str, Any],
    datasets: Sequence[Dataset],
    records: Sequence[Mapping[str, Any]],
    omitted: Sequence[str],
) -> str:
    makers = {name: record for record in records for name in record["outputs"]}
    by_name = {(e.kind, e.name): e for section in exhibits(config).values() for e in section}
    source = (RESULTS / "paper/paper.tex").read_text(encoding="utf-8")
    listed = []
    for kind in ("table", "figure"):  # numbered in the order in which the paper includes them
        for number, name in enumerate(re.findall(rf"\{{{kind}s/(\w+)\}}", source), start=1):
            exhibit = by_name[kind, name]
            maker = makers[exhibit.typeset]
            shown = [n for n in maker["inputs"] if exhibit.reads in ("", Path(n).stem)]
            estimators = {makers[n]["function"] for n in shown if n in makers}
            listed.append((f"{kind.title()} {number}", exhibit, maker, sorted(estimators)))
    steps: dict[str, list[Mapping[str, Any]]] = {}
    for record in records:
        steps.setdefault(record["function"], []).append(record)
    pins = re.findall(r"^([\w.-]+)==(\S+)", Path("requirements.lock").read_text(), re.MULTILINE)
    claims = pd.read_csv(RESULTS / "robustness/claims.csv")

    environment = Environment(
        loader=FileSystemLoader("workflow/report"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["program"] = lambda function: (
        f"`src/replication/{function.rpartition('.')[0].replace('.', '/')}.py`"
    )
    environment.filters["cell"] = lambda text: re.sub(
        r"([\\|<*_`\[])", r"\\\1", " ".join(text.split())
    )
    return environment.get_template("package_readme.md.j2").render(
        config=config,
        datasets=datasets,
        omitted=omitted,
        records=records,
        steps=steps,
        exhibits=listed,
        numbers=pd.read_csv(RESULTS / "verification.csv").verdict.value_counts(),
        claims={whose: rows.verdict.value_counts() for whose, rows in claims.groupby("whose")},
        pins=dict(pins),
        tex=TEX_PACKAGES,
        tolerance=(RELATIVE, ABSOLUTE),
        crises=read_json(RESULTS / "crises/facts.json"),
        results_mb=sum(Path(name).stat().st_size for name in makers) / 2**20,
    )
