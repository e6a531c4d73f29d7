"""Forecast scores for many resamples of countries at once."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from groupfe.inference.scores import f1_score
from replication.sources.layout import KEYS

METRICS = ("f1", "auc", "average_precision", "brier")


def by_forecaster(predictions: Iterable[pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each one's outcome, probability and alarm, by country and year."""
    stacked = pd.concat(predictions).rename(columns={"unit": "country", "period": "year"})
    return {
        str(name): part.set_index(KEYS)[["outcome", "probability", "alarm"]].dropna().astype(float)
        for name, part in stacked.groupby("estimator", sort=False)
    }


def paired_resamples(
    predictions: Mapping[str, pd.DataFrame], draws: int, seed: int | list[int]
) -> tuple[pd.Index, np.ndarray]:
    """The rows that all forecast; and how often each counts, in the sample and in each resample."""
    common, *others = (table.index for table in predictions.values())
    for rows in others:
        common = common.intersection(rows)
    if common.empty:
        return common, np.empty((draws + 1, 0))
    country, names = pd.factorize(common.get_level_values("country"), sort=True)
    equal = np.full(len(names), 1 / len(names))
    counts = np.random.default_rng(seed).multinomial(len(names), equal, draws)
    return common, np.vstack([np.ones(len(names)), counts])[:, country]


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
    caught = weights @ (alarm * outcome)
    f1 = f1_score(caught, weights @ alarm - caught, crises - caught)
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "f1": np.where(caught > 0, f1, 0 * crises),
            "auc": (misses * (hits_above - hits / 2)).sum(axis=1) / (crises * calm),
            "average_precision": (hits * precision).sum(axis=1) / crises,
            "brier": weights @ (probability - outcome) ** 2 / weights.sum(axis=1),
        }


def interval(draws: np.ndarray) -> tuple[float, float]:
    """The central 95% of the resamples in which the metric exists."""
    valid = draws[~np.isnan(draws)]
    lower, upper = np.quantile(valid, [0.025, 0.975]) if len(valid) else (np.nan, np.nan)
    return float(lower), float(upper)
