"""Pictures of the analyses' results."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groupfe.errors import InputError, require_choice


def plot_path(path: pd.DataFrame, term: str | None = None) -> Figure:
    """One term's APE (by default the first's), K and the dropped share, from `groupfe.path`."""
    terms = list(path.term.dropna().unique())
    term = terms[0] if term is None else term
    require_choice("term", term, terms)
    rows = path[path.term == term].sort_values("gamma")
    figure = Figure(figsize=(6, 6.5), layout="constrained")
    panels = figure.subplots(3, sharex=True, height_ratios=[2, 1, 1])
    labels = {"estimate": f"APE of {term}", "groups": "Groups, K", "dropped_pct": "Dropped (%)"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        shade_band(axes, rows)
        axes.plot(rows.gamma, rows[column], "o-", color="black", markersize=3)
        axes.set_ylabel(label, parse_math=False)
    panels[0].vlines(rows.gamma, rows.lower, rows.upper, color="0.4", label="Confidence interval")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    panels[-1].set_xlabel(r"$\gamma$")
    return figure


def shade_band(axes: Axes, rows: pd.DataFrame) -> None:
    """Shade the gammas whose K lies in the advised band."""
    inside = rows.gamma[rows.in_band]
    if len(inside):
        axes.axvspan(inside.min(), inside.max(), color="0.9", zorder=0, label="K in advised band")


def plot_check(table: pd.DataFrame) -> Figure:
    """How far the data lie from a fit's draws, for each statistic of `groupfe.check`."""
    figure = Figure(figsize=(7, 1.3 + 0.3 * len(table)), layout="constrained")
    axes, place = figure.subplots(), np.arange(len(table))
    finite = table.z[np.isfinite(table.z)].abs()
    edge = 1.15 * max([*finite, *table.limit.dropna(), 3])
    axes.barh(place, 2 * table.limit, 1, -table.limit, color="0.9", label="Within chance")
    axes.axvline(0, color="0.6", linewidth=0.8)
    for rows, style, label in (
        (table.reproduced, "ko", "Reproduced"),
        (~table.reproduced, "rX", "Not reproduced"),
    ):
        axes.plot(table.z[rows].clip(-edge, edge), place[rows], style, label=label, clip_on=False)
    axes.set_yticks(place, table.statistic, parse_math=False)
    axes.set(xlim=(-edge, edge), ylim=(len(table) - 0.5, -0.5))
    axes.set_xlabel("The data less the draws' mean, in standard deviations")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def plot_persistence(result: Any) -> Figure:
    """The profile likelihood and the lag's effect against rho, from `groupfe.persistence`."""
    figure = Figure(figsize=(6, 6), layout="constrained")
    heights, effects = figure.subplots(2, sharex=True)
    draw_persistence(heights, effects, result.table, result.profile)
    effects.set_xlabel(r"The errors' autocorrelation, $\rho$")
    figure.legend(*heights.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def draw_persistence(
    heights: Axes, effects: Axes, table: pd.DataFrame, profile: pd.DataFrame
) -> None:
    best = table.loglik.max()
    heights.plot(profile.autocorrelation, profile.loglik - best, color="0.5", label="AR(1) profile")
    effects.plot(profile.autocorrelation, profile.estimate, color="0.5")
    effects.axhline(0, color="0.8", linewidth=0.8, zorder=0)
    for number, (name, rows) in enumerate(table.groupby("model", sort=False)):
        style: Any = {"marker": "osD^"[number], "color": f"C{number}", "linestyle": "none"}
        heights.plot(rows.autocorrelation, rows.loglik - best, label=name, **style)
        margins = rows.estimate - rows.lower, rows.upper - rows.estimate
        effects.errorbar(rows.autocorrelation, rows.estimate, margins, **style)
    depth = max(1.5 * (best - table.loglik.min()), 10)
    heights.set(ylim=(-depth, 0.08 * depth), ylabel="Log-likelihood, less the best")
    effects.set_ylabel("The lag's APE")


def plot_effects(table: pd.DataFrame, term: str | None = None) -> Figure:
    """Effects, probabilities or transitions along their grid's first variable, with a band.

    Other variables of the grid, and subgroups, each give a line. `term` is by default the first.
    """
    levels, label = [name for name in table.index.names if name != "term"], "Probability"
    if not levels or levels == ["variable"] or not len(table):
        raise InputError("there is no grid to draw: give at= a list of values, or within=")
    if "term" in table.index.names:
        terms = list(table.index.unique("term"))
        term = terms[0] if term is None else term
        require_choice("term", term, terms)
        table = table.xs(term, level="term")
        label = term.replace("_", " ").capitalize() if "steady_state" in terms else f"APE of {term}"
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes, grid = figure.subplots(), table.index.get_level_values(0)
    smooth, places = pd.api.types.is_numeric_dtype(grid) and grid.nunique() > 2, grid.unique()
    lines = table.groupby(level=levels[1:], sort=False) if len(levels) > 2 else [((), table)]
    if len(levels) == 2:
        lines = [((key,), rows) for key, rows in table.groupby(level=1, sort=False)]
    for number, (key, rows) in enumerate(lines):
        name = ", ".join(f"{level} = {value}" for level, value in zip(levels[1:], key, strict=True))
        style: Any = {"color": f"C{number}", "label": f" {name}".replace("$", r"\$")}
        if smooth:
            rows = rows.sort_index(level=0)
            x = rows.index.get_level_values(0)
            axes.plot(x, rows.estimate, **style)
            axes.fill_between(x, rows.lower, rows.upper, color=f"C{number}", alpha=0.2, linewidth=0)
        else:
            x = places.get_indexer(rows.index.get_level_values(0)) + 0.08 * number
            margins = rows.estimate - rows.lower, rows.upper - rows.estimate
            axes.errorbar(x, rows.estimate, margins, fmt="o", **style)
            axes.set_xticks(range(len(places)), list(map(str, places)), parse_math=False)
    axes.set_xlabel(levels[0], parse_math=False)
    axes.set_ylabel(label, parse_math=False)
    if len(levels) > 1:
        axes.legend()
    return figure
