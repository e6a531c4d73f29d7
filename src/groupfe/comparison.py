"""Several estimators side by side."""

from dataclasses import dataclass

import pandas as pd

from groupfe.design import Design
from groupfe.errors import GroupfeError, require_choice
from groupfe.estimators import Several, resolve_several
from groupfe.latex import escape, tabular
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
        rows = [["", *self.fits], *self._estimates(), *self._sizes()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join(
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        )

    def to_latex(self) -> str:
        """A booktabs tabular, in which names and labels are text."""

        def typeset(rows: list[list[str]]) -> list[list[str]]:
            return [
                [escape(name), *(f"${cell}$" if cell else "" for cell in cells)]
                for name, *cells in rows
            ]

        header = ["", *map(escape, self.fits)]
        return tabular([header], [typeset(self._estimates()), typeset(self._sizes())])

    def __str__(self) -> str:
        return self.to_text()

    def _estimates(self) -> list[list[str]]:
        rows = []
        for term, part in self.table.groupby("term", sort=False):
            part = part.set_index("estimator").reindex(list(self.fits))
            # An effect per dollar would print as 0.0000.
            style = ".4f" if part.se.max() >= 5e-4 else ".2e"
            for name, values, pattern in ((term, part.estimate, "{}"), ("", part.se, "({})")):
                cells = ["" if pd.isna(v) else pattern.format(format(v, style)) for v in values]
                rows.append([str(name), *cells])
        return rows

    def _sizes(self) -> list[list[str]]:
        fits = self.fits.values()
        return [
            ["Rows", *(str(fit.n_obs) for fit in fits)],
            ["Dropped (%)", *(f"{fit.dropped_pct:.1f}" for fit in fits)],
            ["Groups", *(str(fit.n_groups or "") for fit in fits)],
        ]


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
    fits, tables = {}, []
    for label, estimator in track(labelled.items(), "estimators", progress):
        try:
            fits[label] = fit = Fit(design, estimator, function, progress)
            table = fit.ape(se, level, by) if show == "ape" else fit.coef(se, level)
        except GroupfeError as error:
            raise type(error)(f"{label}: {error}") from error
        warn(f"{label}: {note}" for note in fit.notes)
        table = table.rename_axis("term").reset_index()
        table.insert(0, "estimator", label)
        tables.append(
            table.assign(n_obs=fit.n_obs, dropped_pct=fit.dropped_pct, groups=fit.n_groups)
        )
    return Comparison(fits, pd.concat(tables, ignore_index=True).astype({"groups": "Int64"}))
