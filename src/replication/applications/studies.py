"""A user's own study, as described in the config."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from groupfe.analyses.side_by_side import fit_several
from groupfe.design import Design
from groupfe.design.names import key_columns
from groupfe.parameters import DEFAULT_OPTIONS
from groupfe.readers import read
from replication.common.files import sha256, write_json
from replication.common.tidy import write_csv

DESIGN_OPTIONS = tuple(DEFAULT_OPTIONS)


def write_study(ape: Path, facts: Path, *, study: Mapping[str, Any]) -> list[str]:
    model = dict(study)
    file = Path(model.pop("file"))
    data = read(file, ids=key_columns(model["unit"]), **model.pop("read", {}))
    options = {name: model.pop(name) for name in DESIGN_OPTIONS if name in model}
    design = Design(
        model.pop("formula"), data, model.pop("unit"), model.pop("time", None), **options
    )
    fits, table = fit_several(design, **model)
    write_csv(ape, table)
    first = next(iter(fits.values()))
    notes = list(table.attrs["notes"])
    notes += [f"{label} failed: {why}" for label, why in table.attrs["failures"].items()]
    account = ("supplied", "missing", "lost_to_lags", "units")
    described = {"file": file.name, "sha256": sha256(file), "link": first.link.name}
    errors = {label: fit.kind_of_se(model.get("se"), "cluster") for label, fit in fits.items()}
    sample = {name: getattr(first.sample, name) for name in account}
    write_json(facts, {**described, **sample, "se": errors, "notes": notes})
    return notes
