"""How good forecasts are."""

from typing import Any

import numpy as np


def f1_score(tp: Any, fp: Any, fn: Any) -> Any:
    """Of counts, or of arrays of them. Missing without a true positive."""
    return 2 * tp / np.where(tp > 0, 2 * tp + fp + fn, np.nan)


def area_under_curve(
    outcome: np.ndarray, probability: np.ndarray, weight: np.ndarray | None = None
) -> float:
    """The chance that a one outranks a zero, ties counting half. Missing unless both occur."""
    weight, rank = (
        np.ones(len(outcome)) if weight is None else weight,
        np.unique(probability, return_inverse=True)[1],
    )
    ones, zeros = np.bincount(rank, weight * outcome), np.bincount(rank, weight * (1 - outcome))
    pairs = ones.sum() * zeros.sum()
    return float(ones @ (zeros.cumsum() - zeros / 2) / pairs) if pairs else np.nan


def probability_scores(outcome: np.ndarray, probability: np.ndarray) -> dict[str, float]:
    """Of the rows that have both."""
    scored = ~np.isnan(outcome + probability)
    outcome, probability = outcome[scored], probability[scored]
    return {
        "auc": area_under_curve(outcome, probability),
        "brier": np.mean((outcome - probability) ** 2) if len(outcome) else np.nan,
    }


def best_cutoff(outcome: np.ndarray, probability: np.ndarray) -> float:
    """The fitted probability from which alarms give most sensitivity plus specificity."""
    from sklearn.metrics import roc_curve

    false_rate, true_rate, cutoffs = roc_curve(outcome, probability)
    return float(cutoffs[np.argmax(np.round(true_rate - false_rate, 12))])
