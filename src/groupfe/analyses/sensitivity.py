"""How a GFE result moves with gamma, and with the way that k-means is solved."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from groupfe.data.links import Link, get_link
from groupfe.design import Design
from groupfe.design.names import Key
from groupfe.errors import EstimationError, InputError
from groupfe.estimators import GFE
from groupfe.estimators.gfe import OVERSTATED
from groupfe.estimators.grouped import Grouped
from groupfe.grouping.groups import advised_band
from groupfe.kernels.threads import THREADS_FROM, in_threads
from groupfe.models.score_tests import ALARM
from groupfe.output.progress import track
from groupfe.results import Fit, warn

GAMMAS = tuple(step / 20 for step in range(1, 21))


def path(
    formula: str,
    data: pd.DataFrame,
    *,
    unit: Key,
    time: Key | None = None,
    gammas: Iterable[float] = GAMMAS,
    link: str = "logit",
    se: str | None = None,
    by: str = "term",
    level: float = 0.95,
    progress: bool = True,
    time_effects: bool = False,
    weights: str | None = None,
    cluster: Key | None = None,
    separation: str = "error",
    frequency: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """APEs, K and the dropped share, a row for each gamma and term. `options` go to `GFE`."""
    if "gamma" in options or "groups" in options:
        raise InputError("gamma and groups do not apply to a path: give gammas")
    changes = [{"gamma": gamma} for gamma in gammas]
    design = Design(
        formula,
        data,
        unit,
        time,
        time_effects=time_effects,
        weights=weights,
        cluster=cluster,
        separation=separation,
        frequency=frequency,
    )
    return _refit(design, GFE(**options), get_link(link), changes, (se, level, by), progress)


def spread(
    fit: Fit,
    *,
    seeds: Iterable[int] = range(10),
    optimisers: Iterable[Mapping[str, Any]] | None = None,
    scalings: Iterable[str] | None = None,
    se: str | None = None,
    by: str = "term",
    level: float = 0.95,
    progress: bool = True,
) -> pd.DataFrame:
    """Refit a GFE model for each scaling, optimiser and seed; by default only the seed varies.

    An optimiser is a mapping such as {"algorithm": "lloyd", "init": "random", "starts": 30}.
    """
    base = fit.estimator
    if not (isinstance(base, Grouped) and base.has_groups):
        raise InputError(
            f"spread applies to a GFE fit, or a CRE fit with groups, not to {base.label}"
        )
    own = {"algorithm": base.algorithm, "init": base.init, "starts": base.starts}
    changes = [
        {"scaling": scaling, **own, **optimiser, "seed": seed}
        for scaling, optimiser, seed in product(
            scalings or [base.scaling], optimisers or [own], seeds
        )
    ]
    return _refit(fit.design, base, fit.link, changes, (se, level, by), progress)


def _refit(
    design: Design,
    base: Grouped,
    link: Link,
    changes: list[dict[str, Any]],
    ape_arguments: tuple[str | None, float, str],
    progress: bool,
) -> pd.DataFrame:
    """A refit that fails keeps its row, with the reason in `failure`."""
    if not changes:
        raise InputError("there is nothing to fit: the list of gammas or seeds is empty")
    estimators = [replace(base, **change) for change in changes]
    low, high = advised_band(design.panel.n_units, design.panel.n_obs)

    def refit(task: tuple[dict[str, Any], Grouped]) -> tuple[pd.DataFrame, list[str]]:
        change, estimator = task
        try:
            fit = Fit(design, estimator, link)
            table = fit.ape(*ape_arguments).rename_axis("term").reset_index()
            table = table.assign(dropped_pct=fit.dropped_pct, leftover_z=fit.leftover_z, failure="")
            # The table has columns for the band and the alarm.
            notes = [note for note in fit.notes if not note.startswith(("K = ", OVERSTATED))]
            if design.panel.dynamic and (fit.leftover_z or 0) > ALARM:
                notes.append(f"where leftover_z is above {ALARM}, {OVERSTATED}")
        except EstimationError as error:
            table = pd.DataFrame({"estimate": [np.nan], "failure": str(error)})
            notes = [*design.notes, f"{estimator.label} failed: {error}"]
        groups = estimator.group(design.panel).partition.n_groups
        return table.assign(**change, groups=groups, in_band=low < groups < high), notes

    tasks = track(list(zip(changes, estimators, strict=True)), "GFE", progress)
    # Gammas share their k-means solutions, which threads would each compute anew.
    apart = "gamma" not in changes[0] and design.panel.n_obs >= THREADS_FROM
    tables, all_notes = zip(*in_threads(refit, tasks, apart), strict=True)
    notes = _one_for_each_cause(note for some in all_notes for note in some)
    result = pd.concat(tables, ignore_index=True)
    if (result.failure != "").all():
        raise EstimationError(result.failure.iloc[-1])
    warn(notes)
    first = [*changes[0], "groups", "in_band", "dropped_pct", "term"]
    return result[
        first + [name for name in result if name not in (*first, "failure")] + ["failure"]
    ]


def _one_for_each_cause(notes: Iterable[str]) -> list[str]:
    """Refits give like notes with other terms and figures, so the first stands for the rest."""
    by_cause: dict[str, list[str]] = {}
    for note in dict.fromkeys(notes):
        cause = re.search("likely to bias|are too small|resting on \\w+", note)
        by_cause.setdefault(cause[0] if cause else note, []).append(note)
    return [
        first + " (so at one setting, and alike at others)" * bool(rest)
        for first, *rest in by_cause.values()
    ]
