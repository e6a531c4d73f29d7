"""How much of the labor result hangs on k-means."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from groupfe.analyses.fitting import fit
from groupfe.analyses.sensitivity import spread
from groupfe.estimators import GFE
from groupfe.parameters import Scaling
from replication.applications import labor


def write_spread(
    panel: Path,
    kmeans: Path,
    *,
    gamma: float,
    seeds: int,
    scalings: Sequence[Scaling],
    optimisers: Sequence[Mapping[str, Any]],
) -> None:
    base = fit(labor.FORMULA, pd.read_csv(panel), **labor.KEYS, estimator=GFE(gamma))
    table = spread(
        base, seeds=range(seeds), optimisers=optimisers, scalings=scalings, se="delta", by="term"
    )
    table = table[(table.term == "lag(lfp)") | table.term.isna()]
    optimiser = table.algorithm + ", " + table.init + ", " + table.starts.astype(str)
    table = table.assign(gamma=gamma, optimiser=optimiser, ape=table.estimate)
    columns = ["gamma", "scaling", "optimiser", "seed", "groups", "in_band", "dropped_pct"]
    table[[*columns, "ape", "se", "failure"]].to_csv(kmeans, index=False)
