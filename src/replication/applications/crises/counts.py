"""What the paper's text and forecast table count in its crisis sample, which it does not list."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

CRISIS_SAMPLE = {"countries": 33, "crisis_years": 69, "never": 13, "rows": 990}
YEARS = range(1986, 2016)
LAST_CRISIS = 2011


@dataclass(frozen=True, eq=False)
class Count:
    """The parts of the sample's crisis countries add up to `total`."""

    text: str
    total: int
    parts: pd.Series  # by country


def published_counts(crisis: pd.DataFrame, table: pd.DataFrame) -> list[Count]:
    """`crisis` is countries by years. The most telling counts come first.

    Of the published table, only the crises and the countries that ML drops are read.
    """
    never, years = CRISIS_SAMPLE["never"], crisis.columns
    late = crisis.loc[:, years > LAST_CRISIS].sum(axis=1)
    counts = [Count(f"no crisis after {LAST_CRISIS}", 0, late)]
    ml = table[table.estimator == "fe"].set_index("year")
    for year, total in (ml.tp + ml.fn).items():
        counts.append(Count(f"{total} in crisis in {year}", total, crisis[year]))
    for year, total in ml.dropped_units.items():
        calm = crisis.loc[:, years < year].sum(axis=1) == 0
        text = f"{total} countries without a crisis up to {year - 1}"
        counts.append(Count(text, total - never, calm))
    countries, in_all = CRISIS_SAMPLE["countries"] - never, CRISIS_SAMPLE["crisis_years"]
    return [
        *counts,
        Count(f"{countries} countries with a crisis", countries, crisis.any(axis=1)),
        Count(f"{in_all} crisis years", in_all, crisis.sum(axis=1)),
    ]


def is_authors_panel(facts: Mapping[str, Any]) -> bool:
    """Only a ready-made panel with the paper's own counts is taken to be the authors'."""
    return facts["ready_made"] and all(facts[key] == n for key, n in CRISIS_SAMPLE.items())
