"""The tables and the figure on state dependence against shocks that last."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from groupfe.output.cells import Table
from groupfe.output.plots import draw_persistence
from groupfe.project.exhibits.analysis_tables import model_and_rho, rivals_table
from groupfe.project.typesetting.style import legend_below, new_figure
from groupfe.project.typesetting.text import left_out, number
from replication.exhibits.output import Output, section
from replication.exhibits.selection import recovered
from replication.simulation.variant_list import VARIANTS

TITLES = {"labor": "Labor force participation", "union": "Union membership"}


@section
def build(
    output: Output,
    labor: pd.DataFrame,
    labor_profile: pd.DataFrame,
    transitions: pd.DataFrame,
    recovery: pd.DataFrame,
    union: pd.DataFrame,
    union_profile: pd.DataFrame,
    serial: pd.DataFrame,
) -> None:
    rivals = {"labor": labor, "union": union}
    profiles = {"labor": labor_profile, "union": union_profile}
    headed = {f"{TITLES[s]}, {rows.units.max():,} people": rows for s, rows in rivals.items()}
    output.table("persistence", rivals_table(headed, "logit", " clustered by person"), "labor")
    output.figure("profile", _profile_figure(rivals, profiles), "labor")
    output.table("transitions", _transitions_table(transitions), "labor")
    output.table("recovery", _recovery_table(recovery), "labor")
    output.table("serial", _serial_table(serial, output))


def _profile_figure(
    rivals: Mapping[str, pd.DataFrame], profiles: Mapping[str, pd.DataFrame]
) -> Figure:
    figure = new_figure(3.3)
    panels = figure.subplots(2, len(rivals), sharex=True, sharey="row")
    depth = 1.4 * max(np.ptp(rows.loglik) for rows in rivals.values()) + 1
    for (study, table), (heights, effects) in zip(rivals.items(), panels.T, strict=True):
        draw_persistence(heights, effects, table, profiles[study])
        heights.set(title=TITLES[study], ylim=(-depth, 0.08 * depth), xlim=(-0.65, 1))
        effects.set_xlabel("ρ")
    panels[0, 0].set_ylabel("Log-likelihood")
    panels[1, 0].set_ylabel("The lag's APE")
    legend_below(figure, 3)
    return figure


def _transitions_table(moves: pd.DataFrame) -> Table:
    body, seen = [], set()
    for (model, rho), rows in moves.groupby(["model", "autocorrelation"], sort=False):
        cells = model_and_rho(str(model), rho, model not in seen)
        seen.add(model)
        for row in rows.itertuples():
            digits = 1 if row.term == "spell" else 2
            cells.append(f"{number(row.estimate, digits)} ({number(row.se, digits)})")
        body.append(cells)
    notes = (
        "Entry is the average probability of working when last year's outcome is set to not "
        "working. Exit is that of not working when it is set to working. The steady state is "
        "entry / (entry + exit). The spell, 1 / exit, is the mean duration in years for a woman "
        "with the average exit probability. Standard errors are in brackets."
    )
    return Table(["", "ρ", "Entry", "Exit", "Steady state", "Spell"], [("", body)], notes)


def _recovery_table(draws: pd.DataFrame) -> Table:
    body = [
        [
            number(row.true_autocorrelation, 2),
            number(row.truth),
            f"{row.same} of {row.draws}",
            f"{row.same_sign} of {row.draws}",
            f"{number(row.ape)} ({number(row.ape_mcse)})",
            f"{row.covered} of {row.draws}",
        ]
        for row in recovered(draws).itertuples()
    ]
    notes = (
        "Panels are simulated from each local maximum of the labor study's AR(1) model, and that "
        "model is fitted to them as it was to the data. The best maximum found is the same if "
        "its ρ is nearer to the true one than to any other in the first column. The APE's Monte "
        "Carlo error is in brackets; that of a share is up to "
        f"{number(50 / np.sqrt(draws.draw.max() + 1), 0)} "
        f"points.{left_out(draws.failure.notna().sum())}"
    )
    header = ["ρ", "APE", "The same", "Same sign of ρ", "Mean APE", "Interval covers"]
    return Table(
        header, [("", body)], notes, [("Drawn from", 2), ("The best maximum found", 4)], "r" * 6
    )


def _serial_table(designs: pd.DataFrame, output: Output) -> Table:
    body = []
    for name, rows in designs.groupby("design", sort=False):
        found, setting = rows.set_index("estimator").reindex(["cre", "cre_ar1"]), VARIANTS[name]
        cells = [setting.title, number(setting.correlation, 1), number(rows.population_ape.max())]
        for row in found.itertuples():
            cells += [number(row.bias), number(100 * (1 - row.size_05), 0)]
        body.append([*cells, number(100 * found.serial_alarm["cre"], 0)])
    shares = 100 * designs[["size_05_mcse", "serial_alarm_mcse"]].max(axis=None)
    notes = (
        f"N = {designs.n.max():,}, {designs.replications.max():,} replications. Bias is that of "
        "the APE of the lagged outcome. Coverage is that of 95% confidence intervals, in "
        "percent. The table also shows how often CRE's test rejects ρ = 0. Monte Carlo errors "
        f"are at most {number(designs.bias_mcse.max())} for a bias, and {number(shares, 0)} "
        f"points for a share.{left_out(designs.failures.sum())}"
    )
    spans = [("", 1), ("Truth", 2), (output.label("cre"), 2), (output.label("cre_ar1"), 2), ("", 1)]
    return Table(
        ["", "ρ", "APE", *["Bias", "Coverage"] * 2, "Test rejects"], [("", body)], notes, spans
    )
