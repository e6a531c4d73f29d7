"""How good forecasts are, in the sample and in resamples of units."""

from typing import Any

import numpy as np


def f1_score(tp: Any, fp: Any, fn: Any) -> Any:
    """Of counts, or of arrays of them. Missing without a true positive."""
    return 2 * tp / np.where(tp > 0, 2 * tp + fp + fn, np.nan)


def ranked(
    outcome: np.ndarray, probability: np.ndarray, weights: np.ndarray | float = 1.0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct probabilities, highest first; and the events and the others at each.

    `weights` says how often each forecast counts, and may have a row for each resample.
    """
    order = np.argsort(-probability, kind="stable")
    ties = np.flatnonzero(np.diff(probability[order], prepend=np.inf))
    events, others = (
        np.add.reduceat((weights * kind)[..., order], ties, axis=-1)
        for kind in (outcome, 1 - outcome)
    )
    return probability[order][ties], events, others


def _area(events: np.ndarray, others: np.ndarray) -> Any:
    pairs = events.sum(axis=-1) * others.sum(axis=-1)
    ahead = (others * (events.cumsum(axis=-1) - events / 2)).sum(axis=-1)
    return ahead / np.where(pairs > 0, pairs, np.nan)


def area_under_curve(
    outcome: np.ndarray, probability: np.ndarray, weight: np.ndarray | None = None
) -> float:
    """The chance that a one outranks a zero, ties counting half. Missing unless both occur."""
    return float(_area(*ranked(outcome, probability, 1.0 if weight is None else weight)[1:]))


def roc_curve(outcome: np.ndarray, probability: np.ndarray) -> tuple[np.ndarray, ...]:
    """False-alarm rates, hit rates and cut-offs, from no alarm to all. Both outcomes must occur."""
    cutoffs, events, others = ranked(outcome, probability)
    false, hits = (np.append(0, kind.cumsum() / kind.sum()) for kind in (others, events))
    return false, hits, np.append(np.inf, cutoffs)


def best_cutoff(outcome: np.ndarray, probability: np.ndarray) -> float:
    """The fitted probability from which alarms give most sensitivity plus specificity."""
    if not 0 < np.mean(outcome) < 1:
        return np.inf
    false, hits, cutoffs = roc_curve(np.asarray(outcome, float), np.asarray(probability))
    return float(cutoffs[np.argmax(np.round(hits - false, 12))])


def all_scores(
    outcome: np.ndarray, probability: np.ndarray, alarm: np.ndarray, base_rate: np.ndarray
) -> dict[str, float]:
    """Of the rows that have an outcome and a probability; each is missing without what it needs."""
    scored = ~np.isnan(outcome + probability)
    if not scored.any():
        return {}
    outcome, probability, alarm = outcome[scored], probability[scored], alarm[scored]
    tn, fp, fn, tp = np.bincount((2 * outcome + alarm).astype(int), minlength=4)
    brier = np.mean((outcome - probability) ** 2)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {"tp": tp, "tn": tn, "fp": fp, "fn": fn} | {
            "f1": float(f1_score(tp, fp, fn)),
            "auc": area_under_curve(outcome, probability),
            "brier": brier,
            "hit_rate": tp / (tp + fn),
            "false_alarm_rate": fp / (fp + tn),
            "precision": tp / (tp + fp),
            "log_score": -np.log(np.where(outcome, probability, 1 - probability)).mean(),
            "skill": 1 - brier / np.mean((outcome - base_rate[scored]) ** 2),
        }


def area_within(outcome: np.ndarray, probability: np.ndarray, period: np.ndarray) -> float:
    """The AUC over pairs of the same period: whether it tells who, apart from when."""
    ahead, pairs = 0.0, 0.0
    for own in (period == one for one in np.unique(period)):
        if count := outcome[own].sum() * (1 - outcome[own]).sum():
            ahead += count * area_under_curve(outcome[own], probability[own])
            pairs += count
    return ahead / pairs if pairs else np.nan


def resampled_counts(n_units: int, draws: int, seed: int | list[int]) -> np.ndarray:
    """How often each unit counts: in the sample itself, and then in each resample."""
    counts = np.random.default_rng(seed).multinomial(n_units, np.full(n_units, 1 / n_units), draws)
    return np.vstack([np.ones(n_units), counts])


def resampled_scores(rows: Any, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Of a frame's `outcome`, `probability` and `alarm`, under each row of `weights`.

    A score is missing where the resample lacks the outcomes that it needs. F1 is 0 without a hit.
    """
    outcome, probability, alarm = (rows[c].to_numpy() for c in ("outcome", "probability", "alarm"))
    _, events, others = ranked(outcome, probability, weights)
    above = events.cumsum(axis=1)
    total = np.where(above[:, -1] > 0, above[:, -1], np.nan)
    precision = above / np.maximum(above + others.cumsum(axis=1), 1)
    caught = weights @ (alarm * outcome)
    f1 = f1_score(caught, weights @ alarm - caught, total - caught)
    with np.errstate(invalid="ignore", divide="ignore"):
        return {
            "f1": np.where(caught > 0, f1, 0 * total),
            "auc": _area(events, others),
            "average_precision": (events * precision).sum(axis=1) / total,
            "brier": weights @ (probability - outcome) ** 2 / weights.sum(axis=1),
        }


def interval(draws: np.ndarray, level: float = 0.95) -> tuple[float, float]:
    """The central share of the resamples in which the score exists."""
    valid, tail = draws[~np.isnan(draws)], round((1 - level) / 2, 12)
    lower, upper = np.quantile(valid, [tail, 1 - tail]) if len(valid) else (np.nan, np.nan)
    return float(lower), float(upper)
