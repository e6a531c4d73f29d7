"""Several forecasters' rows, paired for the library's bootstrap of countries."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from groupfe.inference.resampling import bootstrap_scores
from replication.sources.layout import KEYS

METRICS = ("f1", "auc", "average_precision", "brier")


def by_forecaster(predictions: Iterable[pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each one's outcome, probability, alarm and weight, by country and year."""
    stacked = pd.concat(predictions).rename(columns={"unit": "country"})
    stacked = stacked.assign(year=stacked.period).set_index(KEYS)
    numbers = stacked[["outcome", "probability", "alarm", "weight", "period"]].astype(float)
    names, is_whole = stacked.estimator.to_numpy(), numbers.notna().all(axis=1).to_numpy()
    return {str(name): numbers[is_whole & (names == name)] for name in pd.unique(names)}


def on_common_rows(predictions: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Each forecaster's rows that all the others forecast too."""
    common, *others = (table.index for table in predictions.values())
    for rows in others:
        common = common.intersection(rows)
    return {name: table.loc[common] for name, table in predictions.items()}


def bootstrap_countries(
    common: Mapping[str, pd.DataFrame], draws: int, seed: int | list[int]
) -> dict[str, dict[str, np.ndarray]]:
    """By forecaster and score: its value in the sample, and then in each bootstrap sample."""
    countries = next(iter(common.values())).index.get_level_values("country")
    ways = [pd.factorize(countries, sort=True)[0]]
    return dict(
        zip(common, bootstrap_scores(list(common.values()), ways, draws, seed), strict=True)
    )
