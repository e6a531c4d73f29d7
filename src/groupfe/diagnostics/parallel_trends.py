"""What the user should know of a difference in differences."""

from itertools import compress

import pandas as pd

from groupfe.data.panel import Panel
from groupfe.diagnostics.serial_errors import STATIC_ALARM
from groupfe.diagnostics.standard_errors import on_few_clusters
from groupfe.errors import listing
from groupfe.inference.differences import Side, difference_table
from groupfe.notes import Note

PRETREND_ALARM, DISAGREEMENT_ALARM = 0.01, 0.05  # p-values
NOTABLE = 0.6  # standard errors, from which a gap between the models makes an interval miss
ASSUMPTIONS = {
    "linear": "parallel trends in the outcome's mean",
    "logit": "parallel trends in each unit's log odds",
}


def on_controls(panel: Panel) -> list[Note]:
    is_fixed = panel.time_invariant & panel.x.any(axis=0)
    if not (fixed := list(compress(panel.terms, is_fixed))):
        return []
    text = f"{listing(fixed)}: the unit effects absorb a control that never changes within a unit"
    advice = ". To let the trends depend on it, interact it with the period, as in x:C(year)"
    return [Note(text, "omitted_terms", fixed, advice=advice)]


def on_clusters(kinds: dict, panel: Panel, lone_periods: pd.Index) -> list[Note]:
    """In the `lone_periods`, a single cluster is the comparison for all that are treated."""
    advice = (
        ". It is the only treated one. Or, in the logit, it has a control of its own, or is the "
        "only untreated one whose outcome changes in some period"
    )
    if len(lone_periods):
        advice = (
            f". It is the only untreated one in {listing(lone_periods.astype(str))}, which you "
            "can leave out with subset"
        )
    return [
        Note(note.finding, note.code, note.terms, advice=advice)
        if note.code == "single_cluster"
        else note
        for note in on_few_clusters(kinds, panel)
    ]


def on_disagreement(linear: Side, logit: Side, serial_z: float) -> list[Note]:
    gap = difference_table(linear, logit, 0.95).iloc[0]
    se = min(side.inference.errors(side.estimates, None).se[0] for side in (linear, logit))
    if not (gap.p < DISAGREEMENT_ALARM and abs(gap.estimate) > NOTABLE * se):
        return []
    text = (
        f"the two models disagree: the effect is {linear.estimates.values[0]:.3g} if trends are "
        f"parallel in probabilities, and {logit.estimates.values[0]:.3g} if they are parallel in "
        "log odds. At most one of those assumptions holds"
    )
    advice = ". Report both, and see whether the placebo effects reject one of them"
    notes = [
        Note(
            text,
            "models_disagree",
            statistic=f"test of their difference: z = {gap.z:.1f}",
            advice=advice,
        )
    ]
    if abs(serial_z) > STATIC_ALARM:  # it is common, and so worth a note only here
        text = (
            "the error term seems to be serially correlated, which the logit assumes that it is "
            "not. The logit can then be biased beyond its bound. The linear model allows for it"
        )
        statistic = f"serial correlation test: z = {serial_z:.1f}"
        notes.append(Note(text, "static_serial_errors", statistic=statistic))
    return notes


def on_pretrend(model: str, test: pd.Series) -> list[Note]:
    text = (
        f"the placebo effects reject the {model} model's {ASSUMPTIONS[model]}, unless units "
        "anticipate the treatment. Its estimate is then likely to be biased"
    )
    statistic = f"placebo test: p = {test.p:.4f}"
    return [Note(text, "pretrend", [model], statistic)] if test.p < PRETREND_ALARM else []
