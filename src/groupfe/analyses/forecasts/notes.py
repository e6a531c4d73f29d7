"""What the user should know before comparing forecasts' scores."""

import numpy as np
import pandas as pd

from groupfe.errors import counted
from groupfe.inference.scores import area_under_curve
from groupfe.notes import Note

LEAST_CLUSTERS = 10  # with an event; resampling fewer gives intervals that are too narrow
NOTABLE = 0.05  # a distance of the AUC from one half


def notes_on_pooled_auc(rows: pd.DataFrame) -> list[Note]:
    """Whether the historical mean, which knows nothing of any unit, has an AUC far from 0.5."""
    if "base_rate" not in rows or rows.outcome.nunique() < 2:
        return []
    rows = rows[rows.estimator == rows.estimator.value_counts().idxmax()]
    area = area_under_curve(*rows[["outcome", "base_rate", "weight"]].to_numpy(float).T)
    rarer = max(min(rows.outcome.sum(), (1 - rows.outcome).sum()), 1)
    # An AUC without signal has a standard error of about (12 events) ** -0.5.
    if not abs(area - 0.5) > max(NOTABLE, 2 / np.sqrt(12 * rarer)):
        return []
    text = (
        "the event rate differs between periods, so a forecast without skill does not have an AUC "
        f"of 0.5 over all periods together: the historical mean has {area:.2f}. A gain in that AUC "
        "is no evidence of skill"
    )
    advice = ". Compare the within-period AUC (auc_within) or the Brier score"
    return [Note(text, "pooled_auc", advice=advice)]


def notes_on_bootstrap(
    rows: pd.DataFrame, ways: list[np.ndarray], is_clustered: bool
) -> list[Note]:
    is_rarer = (rows.outcome == (rows.outcome.mean() <= 0.5)).to_numpy()
    noun = "cluster" if is_clustered else "unit"
    if (count := min(len(np.unique(way[is_rarer])) for way in ways)) < LEAST_CLUSTERS:
        text = (
            f"the rarer outcome comes in only {counted(count, noun)}, which is too few to tell "
            "forecasts apart. The intervals are likely to be too narrow"
        )
        return [Note(text, "few_events")]
    share = rows.period[is_rarer].value_counts(normalize=True)
    if share.iloc[0] > max(0.5, 2 * (rows.period == share.index[0]).mean()):
        text = (
            f"{share.iloc[0]:.0%} of the events fall in {share.index[0]}. Resampling {noun}s "
            "takes that wave of events as given, so the intervals say little about other periods"
        )
        return [Note(text, "one_wave")]
    return []
