"""A table that the paper no longer has."""

import pandas as pd

from groupfe.output.plots import RIVALS
from groupfe.project.typesetting.table import Table
from replication.exhibits.forecast_tables import (
    INTERVALS,
    METRICS,
    heading,
    largest_scenario,
    metric_cells,
)
from replication.exhibits.output import Output

MARKS = RIVALS
SUBSETS = {"onset": "Onsets", "continuing": "Continuing crises", "first": "First-ever crises"}


def onsets(scores: pd.DataFrame, output: Output) -> Table:
    scenario = largest_scenario(scores)
    blocks = []
    for subset, title in SUBSETS.items():
        rows = scores[(scores.scenario == scenario) & (scores.subset == subset)]
        body = [
            [
                output.label(str(name)),
                *map(str, part[["caught", "false_alarms"]].iloc[0]),
                *metric_cells(part)[:-1],
            ]
            for name, part in rows.groupby("estimator", sort=False)
        ]
        if body:
            blocks.append((heading(title, rows), body))
    notes = (
        f"Sample: {scenario}. Onsets are scored on countries that were calm the year before, "
        "continuing crises on the others, and first-ever crises on countries with no earlier "
        f"crisis in the panel. {INTERVALS}"
    )
    return Table(["", "Caught", "False alarms", *list(METRICS.values())[:-1]], blocks, notes)
