"""Forecast scores for many resamples of countries at once."""

import numpy as np
import pandas as pd

METRICS = ("f1", "auc", "average_precision", "brier")


def score(rows: pd.DataFrame, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Each metric under each row of `weights`, which says how often each forecast counts.

    A metric is missing where the resample lacks the outcomes that it needs.
    """
    outcome, probability = rows.outcome.to_numpy(), rows.probability.to_numpy()
    alarm = rows.alarm.to_numpy()
    order = np.argsort(-probability, kind="stable")
    ties = np.flatnonzero(np.diff(probability[order], prepend=np.inf))
    hits = np.add.reduceat((weights * outcome)[:, order], ties, axis=1)
    misses = np.add.reduceat((weights * (1 - outcome))[:, order], ties, axis=1)
    hits_above, misses_above = hits.cumsum(axis=1), misses.cumsum(axis=1)
    crises, calm = hits_above[:, -1], misses_above[:, -1]
    crises = np.where(crises > 0, crises, np.nan)
    precision = hits_above / np.maximum(hits_above + misses_above, 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "f1": 2 * (weights @ (alarm * outcome)) / (weights @ alarm + crises),
            "auc": (misses * (hits_above - hits / 2)).sum(axis=1) / (crises * calm),
            "average_precision": (hits * precision).sum(axis=1) / crises,
            "brier": weights @ (probability - outcome) ** 2 / weights.sum(axis=1),
        }


def interval(draws: np.ndarray) -> tuple[float, float]:
    """The central 95% of the resamples in which the metric exists."""
    valid = draws[~np.isnan(draws)]
    lower, upper = np.quantile(valid, [0.025, 0.975]) if len(valid) else (np.nan, np.nan)
    return float(lower), float(upper)
