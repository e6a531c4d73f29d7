"""The table of a user's own study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from groupfe.output.tables import side_by_side
from replication.common.files import read_json
from replication.common.tidy import read_csv
from replication.exhibits.catalogue import study_table
from replication.exhibits.output import Output
from replication.typesetting.table import Table
from replication.typesetting.text import series


def build(
    ape: Path,
    facts: Path,
    files: Sequence[Path],
    look: Mapping[str, Any],
    name: str,
    study: Mapping[str, Any],
) -> None:
    output, found = Output(files, look), read_json(facts)
    rows = read_csv(ape, "term")
    header, estimates, sizes = side_by_side(rows)
    labels = study.get("labels", {})
    body = [
        [labels.get(term, term), *(cell.replace("-", "−") for cell in cells)]
        for term, *cells in estimates
    ]
    header = [labels.get(label, label.replace("gamma=", "γ = ")) for label in header]
    kinds = series(
        dict.fromkeys(
            rows.se_kind[rows.se_kind != "none"] if "se_kind" in rows else found["se"].values()
        )
    )
    notes = " ".join(
        [f"In parentheses are {kinds} standard errors.", *(f"{n}." for n in found["notes"])]
    )
    output.table(study_table(name, study), Table(header, [("", body), ("", sizes)], notes))
