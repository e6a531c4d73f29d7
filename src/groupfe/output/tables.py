"""Lay out several estimators' results side by side, as rows of plain text."""

import numpy as np
import pandas as pd

from groupfe.output.latex import escape

Rows = list[list[str]]


def side_by_side(table: pd.DataFrame) -> tuple[list[str], Rows, Rows]:
    """From `Comparison.table`: the header, the estimates over their errors, and the sizes."""
    fits = table.drop_duplicates("estimator")
    estimates = []
    for term, part in table.groupby("term", sort=False):
        part = part.set_index("estimator").reindex(fits.estimator)
        style = ".4f" if part.se.max() >= 5e-4 else ".2e"  # an effect per dollar is not 0.0000
        for name, values, pattern in ((term, part.estimate, "{}"), ("", part.se, "({})")):
            cells = ["" if pd.isna(v) else pattern.format(format(v, style)) for v in values]
            estimates.append([str(name), *cells])
        for place in np.flatnonzero(part.estimate.notna() & part.se.isna()):
            estimates[-1][place + 1] = "(none)"
    several = "formula" in fits
    styles = {"n_obs": ("Rows", ".0f"), "units": ("Units", ".0f")}
    styles |= {"dropped_pct": ("Separated (%)" if several else "Dropped (%)", ".1f")}
    styles |= {"groups": ("Groups", ".0f"), "sigma": ("Sigma", ".2f")}
    styles |= {"autocorrelation": ("Rho", ".2f"), "loglik": ("Log-likelihood", ".1f")}
    shown = {name for name in styles if name in fits and fits[name].notna().any()}
    shown = shown if several else shown - {"units", "loglik"} | {"groups"}
    sizes = [
        [title, *("" if pd.isna(value) else format(value, style) for value in fits[name])]
        for name, (title, style) in styles.items()
        if name in shown
    ]
    return ["", *map(str, fits.estimator)], estimates, sizes


def as_text(table: pd.DataFrame) -> str:
    header, estimates, sizes = side_by_side(table)
    rows = [header, *estimates, *sizes]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def as_latex(table: pd.DataFrame) -> str:
    header, *blocks = side_by_side(table)
    typeset = [[list(map(escape, header))]] + [
        [[escape(name), *(cell.replace("-", "$-$") for cell in cells)] for name, *cells in rows]
        for rows in blocks
    ]
    body = "\\midrule\n".join("".join(" & ".join(r) + " \\\\\n" for r in rows) for rows in typeset)
    align = "l" + "r" * (len(header) - 1)
    return f"\\begin{{tabular}}{{{align}}}\n\\toprule\n{body}\\bottomrule\n\\end{{tabular}}\n"
