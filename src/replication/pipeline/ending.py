"""What a run says when it is done."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import pandas as pd

from groupfe.errors import counted
from replication.common.files import RESULTS, read_json
from replication.common.workspace import TEX_PACKAGES
from replication.pipeline.moves import report_moves
from replication.verification.verdicts import DIFFERS


def closing_report(
    sources: Mapping[str, Any],
    draft: list[str],
    has_tex: bool,
    studies: Iterable[str],
    rules: Collection[str],
) -> str:
    """`rules` are those that the run's targets needed, whether or not they had to run."""
    lines = ["", *report_moves(studies)]
    if ("paper" if has_tex else "paper_source") not in rules:
        lines.append("Only part was built. The paper may be out of date until you run ./run.")
        return "\n".join(lines)
    verification = RESULTS / "verification.csv"
    if verification.exists():
        counts = pd.read_csv(verification).verdict.value_counts()
        tally = ", ".join(_tally(count, verdict) for verdict, count in counts.items())
        lines.append(f"Of {counts.sum()} published numbers: {tally}. See {verification}.")
    for name in (
        "simulation/failures.csv",
        "robustness/signal_failures.csv",
        "robustness/variant_failures.csv",
        "robustness/serial_failures.csv",
    ):
        if (RESULTS / name).exists() and (failed := len(pd.read_csv(RESULTS / name))):
            lines.append(f"{counted(failed, 'simulated fit')} failed; {RESULTS / name} says why.")
    if not sources["crises"]["synthetic"] and (facts := RESULTS / "crises/facts.json").exists():
        lines += [f"Note: {note}" for note in read_json(facts).get("notes", [])]
        search = RESULTS / "crises/reconstructed/facts.json"
        if search.exists() and (why := read_json(search)["reason"]):
            lines.append(f"Note: the paper's crisis table is not comparable, because {why}.")
    if draft:
        lines.append(f"DRAFT: {'; '.join(draft)}.")
    if not has_tex:
        lines.append("TeX is missing, so this run made no PDF. On Debian or Ubuntu, get it with:")
        lines.append(f"  sudo apt-get install --no-install-recommends {TEX_PACKAGES} && ./run")
    elif (RESULTS / "paper/paper.pdf").exists():
        lines.append(f"The paper is {RESULTS / 'paper/paper.pdf'}.")
    return "\n".join(lines)


def _tally(count: int, verdict: str) -> str:
    return f"{count} differ" if verdict == DIFFERS and count != 1 else f"{count} {verdict}"
