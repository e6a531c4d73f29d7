"""Scores and forecasts that the library now has."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from groupfe._compat.scores import resampled_counts
from groupfe._compat.scores import resampled_scores as score
from groupfe.inference.scores import interval
from replication.applications.crises.forecasts import run
from replication.applications.crises.scores import on_common_rows

__all__ = ["as_last_year", "interval", "paired_resamples", "score"]


def paired_resamples(
    predictions: Mapping[str, pd.DataFrame], draws: int, seed: int | list[int]
) -> tuple[pd.Index, np.ndarray]:
    common = next(iter(on_common_rows(predictions).values())).index
    if common.empty:
        return common, np.empty((draws + 1, 0))
    country, names = pd.factorize(common.get_level_values("country"), sort=True)
    return common, resampled_counts(len(names), draws, seed)[:, country]


def as_last_year(panel: pd.DataFrame, years: Sequence[int]) -> pd.DataFrame:
    return run(panel, years, {"last_year": "last"}).predictions
