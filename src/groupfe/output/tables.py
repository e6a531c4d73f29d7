"""Lay out several estimators' results side by side, as rows of plain text."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from groupfe.errors import InputError, require_choice, require_count
from groupfe.output.latex import escape

Rows = list[list[str]]
Stars = bool | Sequence[float]
USUAL_STARS = (0.1, 0.05, 0.01)
STATISTICS = {
    "units": ("Units", ".0f"),
    "loglik": ("Log-likelihood", ".1f"),
    "aic": ("AIC", ".1f"),
    "bic": ("BIC", ".1f"),
    "pseudo_r2": ("Pseudo-R²", ".3f"),
    "auc": ("AUC", ".3f"),
}


def star_levels(stars: Stars) -> list[float]:
    """The largest first."""
    levels = USUAL_STARS * stars if isinstance(stars, bool) else stars
    if not isinstance(levels, list | tuple) or not all(
        isinstance(p, float) and 0 < p < 1 for p in levels
    ):
        raise InputError(f"stars must be True, or levels such as [0.1, 0.05, 0.01]; got {stars!r}")
    return sorted(set(levels), reverse=True)


def star_legend(stars: Stars) -> str:
    return ", ".join(f"{'*' * n} p < {p:g}" for n, p in enumerate(star_levels(stars), start=1))


def decimals_to_show(standard_errors: pd.Series, decimals: int) -> int:
    """`decimals`, or as many more as it takes for no standard error to be printed as zero."""
    smallest = standard_errors[standard_errors > 1e-12].min()
    while round(smallest, decimals) == 0:
        decimals += 1
    return decimals


def side_by_side(
    table: pd.DataFrame,
    stars: Stars = False,
    digits: int | None = None,
    statistics: Sequence[str] = (),
) -> tuple[list[str], Rows, Rows]:
    """From `Comparison.table`: the header, the estimates over their errors, and the sizes."""
    if digits is not None:
        require_count("digits", digits, 0)
    for name in (statistics := [statistics] if isinstance(statistics, str) else statistics):
        require_choice("statistics", name, STATISTICS)
    levels, decimals = star_levels(stars), 4 if digits is None else digits
    fits = table.drop_duplicates("estimator")
    estimates = []
    for term, part in table.groupby("term", sort=False):
        part = part.set_index("estimator").reindex(fits.estimator)
        # An effect per dollar is not 0.0000.
        is_tiny = not part.se.max() >= 5e-4 and (
            digits is None or part.estimate.abs().max() < 0.5 / 10**digits
        )
        style = ".2e" if is_tiny else f".{decimals_to_show(part.se, decimals)}f"
        for name, values, pattern in ((term, part.estimate, "{}"), ("", part.se, "({})")):
            cells = ["" if pd.isna(v) else pattern.format(format(v, style)) for v in values]
            estimates.append([str(name), *cells])
        for place, p in enumerate(part.p if levels else (), start=1):
            estimates[-2][place] += "*" * sum(p < level for level in levels)
        for place in np.flatnonzero(part.estimate.notna() & part.se.isna()).tolist():
            estimates[-1][place + 1] = "(none)"
    several = "formula" in fits
    styles = {"n_obs": ("Rows", ".0f"), "units": ("Units", ".0f")}
    styles |= {"dropped_pct": ("Separated (%)" if several else "Dropped (%)", ".1f")}
    styles |= {"groups": ("Groups", ".0f"), "sigma": ("Sigma", ".2f")}
    styles |= {"autocorrelation": ("Rho", ".2f"), "loglik": ("Log-likelihood", ".1f")}
    shown = {name for name in styles if name in fits and fits[name].notna().any()}
    shown = shown if several else shown - {"units", "loglik"} | {"groups"}
    styles, shown = styles | STATISTICS, shown | set(statistics)
    sizes = [
        [title, *("" if pd.isna(value) else format(value, style) for value in fits[name])]
        for name, (title, style) in styles.items()
        if name in shown
    ]
    return ["", *map(str, fits.estimator)], estimates, sizes


def as_text(table: pd.DataFrame, stars: Stars = False, *options: Any) -> str:
    header, estimates, sizes = side_by_side(table, stars, *options)
    rows = [header, *estimates, *sizes]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    legend = f"\n{star_legend(stars)}" * bool(stars)
    return (
        "\n".join(
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in rows
        )
        + legend
    )


def as_latex(table: pd.DataFrame, stars: Stars = False, *options: Any) -> str:
    header, *blocks = side_by_side(table, stars, *options)
    typeset = [[list(map(escape, header))]] + [
        [[escape(name), *(_typeset(cell) for cell in cells)] for name, *cells in rows]
        for rows in blocks
    ]
    body = "\\midrule\n".join("".join(" & ".join(r) + " \\\\\n" for r in rows) for rows in typeset)
    align = "l" + "r" * (len(header) - 1)
    legend = (
        rf"\multicolumn{{{len(header)}}}{{l}}{{\footnotesize {escape(star_legend(stars))}}} \\"
        + "\n"
    )
    body += "\\bottomrule\n" + legend * bool(stars)
    return f"\\begin{{tabular}}{{{align}}}\n\\toprule\n{body}\\end{{tabular}}\n"


def _typeset(cell: str) -> str:
    """Stars take no room, so that the decimal points stay in line."""
    return re.sub(r"\*+", r"\\rlap{$^{\g<0>}$}", cell.replace("-", "$-$"))
