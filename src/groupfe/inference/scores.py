"""How good forecasts are."""

from typing import Any

import numpy as np


def f1_score(tp: Any, fp: Any, fn: Any) -> Any:
    """Of counts, or of arrays of them. Missing without a true positive."""
    return 2 * tp / np.where(tp > 0, 2 * tp + fp + fn, np.nan)


def probability_scores(outcome: np.ndarray, probability: np.ndarray) -> dict[str, float]:
    """Of the rows that have both. The AUC is missing unless both outcomes occur."""
    from sklearn.metrics import roc_auc_score

    scored = ~np.isnan(outcome + probability)
    outcome, probability = outcome[scored], probability[scored]
    return {
        "auc": roc_auc_score(outcome, probability) if len(set(outcome)) == 2 else np.nan,
        "brier": np.mean((outcome - probability) ** 2) if len(outcome) else np.nan,
    }


def best_cutoff(outcome: np.ndarray, probability: np.ndarray) -> float:
    """The fitted probability from which alarms give most sensitivity plus specificity."""
    from sklearn.metrics import roc_curve

    false_rate, true_rate, cutoffs = roc_curve(outcome, probability)
    return float(cutoffs[np.argmax(np.round(true_rate - false_rate, 12))])
