"""Infer the paper's crisis sample from its counts. No forecast plays any part in that."""

from collections.abc import Sequence
from math import comb
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groupfe.project.files import read_json, write_json
from groupfe.project.tidy import read_csv, write_csv
from replication.applications.crises.counts import (
    CRISIS_SAMPLE,
    YEARS,
    is_authors_panel,
    published_counts,
)
from replication.applications.crises.subsets import count_subsets, count_with, draw_subsets

COUNTRY = ["country", "name", "crisis_years", "missing_years"]
RULES = ["most_missing", "crisis_countries", "calm_countries", "solutions", "samples"]
ENDS = {"": "median", "_low": "min", "_high": "max"}
INFERRED, SUPPLIED, NONE = "inferred", "supplied", "none"


class Search:
    """Among the countries that lack a value in at most so many of the paper's years."""

    def __init__(self, panel: pd.DataFrame, published: pd.DataFrame, most_missing: int) -> None:
        panel = panel[panel.year.isin(YEARS)]
        crisis = panel.pivot(index="country", columns="year", values="crisis")
        crisis = crisis.reindex(columns=YEARS).fillna(0)
        complete = panel.notna().all(axis=1).groupby(panel.country).sum()
        table = pd.DataFrame(
            {"crisis_years": crisis.sum(axis=1).astype(int), "missing_years": len(YEARS) - complete}
        )
        self.most_missing = most_missing
        self.candidates = table = table[table.missing_years <= most_missing]
        self.calm, self.struck = (table.index[table.crisis_years.gt(0) == had] for had in (0, 1))
        self.counts = published_counts(crisis.loc[self.struck], published)
        self.parts = np.column_stack([count.parts.to_numpy(int) for count in self.counts])
        self.totals = np.array([count.total for count in self.counts])
        self.solutions = count_subsets(self.parts, self.totals)  # sets of crisis countries
        self.samples = self.solutions * comb(len(self.calm), CRISIS_SAMPLE["never"])

    def row(self) -> tuple[int, ...]:
        return self.most_missing, len(self.struck), len(self.calm), self.solutions, self.samples

    def verdicts(self) -> pd.DataFrame:
        """Each candidate's `status`; or else the count that it is `excluded_by`."""
        table = self.candidates.assign(status="", excluded_by="")
        table.loc[self.calm, "status"] = _status(CRISIS_SAMPLE["never"], len(self.calm))
        for row, country in enumerate(self.struck):
            if holding := count_with(row, self.parts, self.totals):
                table.loc[country, "status"] = _status(holding, self.solutions)
            else:
                table.loc[country, "excluded_by"] = next(
                    count.text
                    for used, count in enumerate(self.counts, start=1)
                    if not count_with(row, self.parts[:, :used], self.totals[:used])
                )
        return table

    def draw(self, count: int, seed: int) -> list[list[str]]:
        """Each admissible sample is as likely, and more draws extend the same list."""
        uniforms = np.random.default_rng(seed).random((count, len(self.candidates)))
        for_struck, for_calm = np.hsplit(uniforms, [len(self.struck)])
        chosen = draw_subsets(self.parts, self.totals, for_struck)
        return [
            sorted([*self.struck[members], *self.calm[order[: CRISIS_SAMPLE["never"]]]])
            for members, order in zip(chosen, for_calm.argsort(axis=1), strict=True)
        ]


def _status(holding: int, of: int) -> str:
    return "certain" if holding == of else "possible"


def write_reconstruction(
    all_countries: Path,
    sample: Path,
    panel_facts: Path,
    published: Path,
    countries: Path,
    ruled_out: Path,
    rules: Path,
    samples: Path,
    facts: Path,
    *,
    years: Sequence[int],
    most_missing: int,
    draws: int,
    seed: int,
) -> None:
    """Without a solution the tables are empty, and `facts` says why."""
    panel, described = read_csv(all_countries, "country"), read_json(panel_facts)
    table = pd.read_csv(published)
    found: dict[str, Any] = {"sample": NONE, "reason": _obstacle(panel, described, table, years)}
    members = pd.DataFrame(columns=[*COUNTRY, "status", "excluded_by"]).set_index("country")
    searches: list[Search] = []
    drawn: list[list[str]] = []
    if not found["reason"] and is_authors_panel(described):
        members = Search(panel, table, len(YEARS)).candidates
        members = members.assign(status="certain", excluded_by="")
        found["sample"], drawn = SUPPLIED, [list(members.index)]
    elif not found["reason"]:
        searches = [Search(panel, table, most) for most in range(most_missing + 1)]
        if least := next((search for search in searches if search.samples), None):
            members, drawn = least.verdicts(), least.draw(draws, seed)
            found |= {"sample": INFERRED, **dict(zip(RULES, least.row(), strict=True))}
        else:
            found["reason"] = (
                f"among the countries that lack a value in at most {most_missing} years, no set "
                "has the paper's counts"
            )
    members["name"] = read_csv(sample, "country").set_index("country").name.reindex(members.index)
    members = members.reset_index()
    write_csv(countries, members.loc[members.status != "", [*COUNTRY, "status"]])
    write_csv(ruled_out, members.loc[members.status == "", [*COUNTRY, "excluded_by"]])
    write_csv(rules, pd.DataFrame([search.row() for search in searches], columns=RULES))
    pairs = [(number, country) for number, names in enumerate(drawn) for country in names]
    write_csv(samples, pd.DataFrame(pairs, columns=["sample", "country"]))
    write_json(facts, {**found, "draws": len(drawn)})


def _obstacle(
    panel: pd.DataFrame, facts: dict[str, Any], published: pd.DataFrame, years: Sequence[int]
) -> str:
    if facts["source"]["synthetic"]:
        return "synthetic data"
    if not set(YEARS) <= set(panel.dropna(subset="crisis").year):
        return f"the panel does not cover the paper's years, {YEARS[0]} to {YEARS[-1]}"
    if not published.year.isin(years).any():
        return "crises.forecast_years holds none of the years that the paper forecasts"
    return ""


def read_samples(samples: Path, panel: pd.DataFrame) -> list[pd.DataFrame]:
    """Each drawn sample's rows of this panel."""
    panel = panel[panel.year.isin(YEARS)]
    members = read_csv(samples, "country").groupby("sample").country
    return [panel[panel.country.isin(names)] for _, names in members]


def ranges(table: pd.DataFrame, keys: list[str], numbers: list[str]) -> pd.DataFrame:
    """Each number's median and range over the samples."""
    columns = {name + end: (name, how) for name in numbers for end, how in ENDS.items()}
    return table.groupby(keys, dropna=False, sort=False).agg(**columns).reset_index()
