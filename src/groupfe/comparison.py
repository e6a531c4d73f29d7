"""Several estimators side by side."""

from dataclasses import dataclass

import pandas as pd

from groupfe import tables
from groupfe.design import Design
from groupfe.errors import GroupfeError, require_choice
from groupfe.estimators import Several, resolve_several
from groupfe.links import get_link
from groupfe.progress import track
from groupfe.results import Fit, warn


@dataclass(frozen=True)
class Comparison:
    """`table` has a row for each estimator and term; `fits` holds the fits by label."""

    fits: dict[str, Fit]
    table: pd.DataFrame

    def to_csv(self) -> str:
        return self.table.to_csv(index=False, lineterminator="\n")

    def to_text(self) -> str:
        return tables.as_text(self.table)

    def to_latex(self) -> str:
        """A booktabs tabular, in which names and labels are text."""
        return tables.as_latex(self.table)

    def __str__(self) -> str:
        return self.to_text()


def compare(
    formula: str,
    data: pd.DataFrame,
    *,
    unit: str,
    time: str | None = None,
    estimators: Several = ("pooled", "fe", "bc", "gfe"),
    link: str = "logit",
    show: str = "ape",
    se: str | None = None,
    by: str = "term",
    level: float = 0.95,
    progress: bool = True,
) -> Comparison:
    """Fit each estimator to the same rows, and tabulate the APEs (or, by `show`, the "coef")."""
    require_choice("show", show, ("ape", "coef"))
    require_choice(
        f"by, with show={show},", by, ("term", "variable") if show == "ape" else ["term"]
    )
    labelled, function = resolve_several(estimators), get_link(link)
    design = Design(formula, data, unit, time)
    fits, parts = {}, []
    for label, estimator in track(labelled.items(), "estimators", progress):
        try:
            fits[label] = fit = Fit(design, estimator, function, progress)
            table = fit.ape(se, level, by) if show == "ape" else fit.coef(se, level)
        except GroupfeError as error:
            raise type(error)(f"{label}: {error}") from error
        warn(f"{label}: {note}" for note in fit.notes)
        table = table.rename_axis("term").reset_index()
        table.insert(0, "estimator", label)
        parts.append(
            table.assign(n_obs=fit.n_obs, dropped_pct=fit.dropped_pct, groups=fit.n_groups)
        )
    return Comparison(fits, pd.concat(parts, ignore_index=True).astype({"groups": "Int64"}))
