"""Scores that say how good forecasts are. A `weight` says how much each forecast counts."""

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


def roc_curve(
    outcome: np.ndarray, probability: np.ndarray, weight: np.ndarray | None = None
) -> tuple[np.ndarray, ...]:
    """False-alarm rates, hit rates and cut-offs, from no alarm to all. Both outcomes must occur."""
    cutoffs, events, others = ranked(outcome, probability, 1.0 if weight is None else weight)
    false, hits = (np.append(0, kind.cumsum() / kind.sum()) for kind in (others, events))
    return false, hits, np.append(np.inf, cutoffs)


def best_cutoff(
    outcome: np.ndarray, probability: np.ndarray, weight: np.ndarray | None = None
) -> float:
    """The fitted probability from which alarms give most sensitivity plus specificity."""
    if not len(outcome) or not 0 < np.mean(outcome) < 1:
        return np.inf
    false, hits, cutoffs = roc_curve(np.asarray(outcome, float), np.asarray(probability), weight)
    return float(cutoffs[np.argmax(np.round(hits - false, 12))])


def all_scores(
    outcome: np.ndarray,
    probability: np.ndarray,
    alarm: np.ndarray,
    base_rate: np.ndarray,
    weight: np.ndarray | None = None,
) -> dict[str, float]:
    """Of the rows that have an outcome and a probability; each is missing without what it needs.

    The four counts are numbers of rows. All other scores are weighted.
    """
    scored = ~np.isnan(outcome + probability)
    if not scored.any():
        return {}
    outcome, probability, alarm = outcome[scored], probability[scored], alarm[scored]
    weight = None if weight is None else weight[scored]
    cell = (2 * outcome + alarm).astype(int)
    counts = dict(zip(("tn", "fp", "fn", "tp"), np.bincount(cell, minlength=4), strict=True))
    tn, fp, fn, tp = np.bincount(cell, weight, 4)
    brier = np.average((outcome - probability) ** 2, weights=weight)
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = -np.log(np.where(outcome, probability, 1 - probability))
        return counts | {
            "f1": float(f1_score(tp, fp, fn)),
            "auc": area_under_curve(outcome, probability, weight),
            "brier": brier,
            "hit_rate": tp / (tp + fn),
            "false_alarm_rate": fp / (fp + tn),
            "precision": tp / (tp + fp),
            "log_score": np.average(loss, weights=weight),
            "skill": 1 - brier / np.average((outcome - base_rate[scored]) ** 2, weights=weight),
            "event_rate": np.average(outcome, weights=weight),
        }


def area_within(
    outcome: np.ndarray,
    probability: np.ndarray,
    period: np.ndarray,
    weight: np.ndarray | None = None,
) -> float:
    """The AUC over pairs of the same period: whether it tells who, apart from when."""
    weight, ahead, pairs = np.ones(len(outcome)) if weight is None else weight, 0.0, 0.0
    for own in (period == one for one in np.unique(period)):
        if count := (weight[own] @ outcome[own]) * (weight[own] @ (1 - outcome[own])):
            ahead += count * area_under_curve(outcome[own], probability[own], weight[own])
            pairs += count
    return ahead / pairs if pairs else np.nan


def area_if_shuffled(
    outcome: np.ndarray, probability: np.ndarray, period: np.ndarray, weight: np.ndarray
) -> float:
    """The expected AUC over all periods, were each period's events given to units at random."""
    if not len(outcome):
        return np.nan
    period = np.unique(period, return_inverse=True)[1]
    rates = np.bincount(period, weight * outcome) / np.bincount(period, weight)
    return area_under_curve(rates[period], probability, weight)


def interval(draws: np.ndarray, level: float = 0.95) -> tuple[float, float]:
    """The central share of the resamples in which the score exists."""
    valid, tail = draws[~np.isnan(draws)], round((1 - level) / 2, 12)
    lower, upper = np.quantile(valid, [tail, 1 - tail]) if len(valid) else (np.nan, np.nan)
    return float(lower), float(upper)
