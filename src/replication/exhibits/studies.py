"""The table of a user's study, in our paper."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from groupfe.project.exhibits.analysis_tables import estimates_table
from groupfe.project.files import read_json
from groupfe.project.tidy import read_csv
from groupfe.project.typesetting.text import series
from replication.exhibits.catalogue import study_table
from replication.exhibits.output import Output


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
    kinds = series(
        dict.fromkeys(
            rows.se_kind[rows.se_kind != "none"] if "se_kind" in rows else found["se"].values()
        )
    )
    notes = " ".join(
        [f"In parentheses are {kinds} standard errors.", *(f"{n}." for n in found["notes"])]
    )
    output.table(study_table(name, study), estimates_table(rows, study.get("labels", {}), notes))
