"""What changed since the last finished run, the most important first."""

import shutil
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from groupfe.errors import counted
from replication.applications.crises.sample import sample_moves
from replication.common.files import RESULTS, read_json
from replication.common.settings import reported_files
from replication.common.tidy import read_csv, write_csv
from replication.package.comparison import describe, differences

PREVIOUS = RESULTS / ".previous"
SAMPLE, CLAIMS, NUMBERS = "crises/sample.csv", "robustness/claims.csv", "verification.csv"
MAIN = (
    "labor/ape.csv",
    "labor/state_dependence.csv",
    "crises/reconstructed/scores.csv",
    "crises/forecast.csv",
    "simulation/summary.csv",
)
COUNTS = ["units", "countries", "rows", "crisis_years", "never", "first_year", "last_year"]


def report_moves(studies: Iterable[str]) -> list[str]:
    """Also remember these results, for the next run."""
    names = [name for name in reported_files(studies) if (RESULTS / name).exists()]
    earlier = [name for name in names if (PREVIOUS / name).exists()]
    moved = differences(PREVIOUS, RESULTS, [name for name in earlier if name != NUMBERS])
    lines = [
        *_headed("The sample has changed:", _sample(moved, earlier)),
        *_headed(
            "Main results that moved:", describe(moved[moved.file.map(_is_main).astype(bool)])
        ),
        *_headed("Verdicts that changed:", _verdicts(moved, earlier)),
    ]
    for name in names:
        Path(PREVIOUS, name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(RESULTS / name, PREVIOUS / name)
    if moved.empty:
        return lines + ["No reported number moved."] * bool(earlier)
    write_csv(RESULTS / "changes.csv", moved)
    total = (
        f"{counted(len(moved), 'reported value')} moved, in {counted(moved.file.nunique(), 'file')}"
    )
    return [*lines, f"In all, {total}; see {RESULTS / 'changes.csv'}."]


def _headed(heading: str, lines: list[str]) -> list[str]:
    return [heading, *lines] if lines else []


def _is_main(name: str) -> bool:
    return name in MAIN or (name.startswith("studies/") and name.endswith("ape.csv"))


def _sample(moved: pd.DataFrame, earlier: list[str]) -> list[str]:
    counts = moved[moved.file.str.endswith("facts.json") & moved.column.isin(COUNTS)]
    lines = [
        f"{Path(name).parent}: "
        + "; ".join(
            f"{r.column.replace('_', ' ')} {r.before} -> {r.after}" for r in rows.itertuples()
        )
        for name, rows in counts.groupby("file")
    ]
    facts = RESULTS / "crises/facts.json"
    if SAMPLE in earlier and not read_json(PREVIOUS / "crises/facts.json")["source"]["synthetic"]:
        lines += sample_moves(*(read_csv(top / SAMPLE, "country") for top in (PREVIOUS, RESULTS)))
    elif facts.exists():
        lines += [f"Against the pinned data, {move}" for move in read_json(facts).get("moves", [])]
    return [f"  {line}" for line in lines]


def _verdicts(moved: pd.DataFrame, earlier: list[str]) -> list[str]:
    claims = moved[(moved.file == CLAIMS) & (moved.column == "verdict")]
    lines = [
        f"  {r.where.removeprefix('claim=')} {r.before} -> {r.after}" for r in claims.itertuples()
    ]
    if NUMBERS in earlier:
        numbers = differences(PREVIOUS, RESULTS, [NUMBERS])
        changes = numbers[numbers.column == "verdict"].groupby(["before", "after"]).size()
        lines += [
            f"  {counted(n, 'published number')}: {a} -> {b}" for (a, b), n in changes.items()
        ]
    return lines
