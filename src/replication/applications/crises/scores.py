"""Several forecasters' rows, paired for resampling countries."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from groupfe.inference.scores import resampled_counts
from replication.sources.layout import KEYS

METRICS = ("f1", "auc", "average_precision", "brier")


def by_forecaster(predictions: Iterable[pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each one's outcome, probability and alarm, by country and year."""
    stacked = pd.concat(predictions).rename(columns={"unit": "country", "period": "year"})
    numbers = stacked.set_index(KEYS)[["outcome", "probability", "alarm"]].astype(float)
    names, is_whole = stacked.estimator.to_numpy(), numbers.notna().all(axis=1).to_numpy()
    return {str(name): numbers[is_whole & (names == name)] for name in pd.unique(names)}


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
    return common, resampled_counts(len(names), draws, seed)[:, country]
