"""Weights for forecast horizons that are only partly observed.

A row's event is known as soon as its unit has a 1, but its absence only once the whole horizon has
been observed. The rows with a known event therefore hold too many events. Inverse probability of
censoring weights correct that: in each period of the horizon, the units that are still observed
and have had no event take over the weight of those that have just dropped out.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from groupfe.data.clusters import sum_by

# A row with a smaller chance of being observed to the end would need a weight above 20.
LEAST_CHANCE = 0.05
# The regressors enter the model of dropping out only if they predict it at this level. Otherwise
# they would add noise to the weights, and in a small sample bias too.
SIGNIFICANCE = 0.01
LONGEST_TENURE = 16  # periods in the panel; longer tenures share one dummy
OUTLIER = 4  # standard deviations, at which a regressor is clipped in that model


@dataclass(frozen=True, eq=False)
class Events:
    """Each array has an entry for each row."""

    outcome: np.ndarray  # 0 or 1; missing where the weight is zero
    weight: np.ndarray
    # Keeping each row with this probability, without weights, gives the same risk given the terms.
    keep_probability: np.ndarray
    is_censored: bool  # whether any unit drops out while others are still observed

    def thinned(self) -> np.ndarray:
        """Which rows an estimator that takes no weights should use.

        The sample is systematic, so it needs no random numbers.
        """
        order = np.argsort(self.keep_probability.round(9), kind="stable")
        totals = np.floor(0.5 + self.keep_probability[order].cumsum().round(6))
        kept = np.empty(len(order), dtype=bool)
        kept[order] = np.diff(totals, prepend=0) > 0
        return kept


def weigh_events(
    outcomes: np.ndarray,
    period: np.ndarray,
    terms: np.ndarray,
    tenure: np.ndarray,
    counts: np.ndarray | None = None,
) -> Events:
    """`outcomes` has a line for each period of the horizon and a column for each row.

    `period` numbers the rows' own periods from 0. `tenure` is the number of periods since the
    unit's first row, which decides when a unit leaves a rotating panel. `counts` are any sampling
    or frequency weights.
    """
    counts = np.ones(len(period)) if counts is None else counts
    observed = ~np.isnan(outcomes)
    complete = observed.all(axis=0)
    # at_risk[k]: observed without an event in the first k + 1 periods of the horizon.
    at_risk = np.logical_and.accumulate(outcomes == 0, axis=0)
    is_first_event = (outcomes == 1) & np.vstack([np.ones_like(complete), at_risk[:-1]])
    is_known = is_first_event.any(axis=0) | at_risk[-1]
    weight, full_weight = complete.astype(float), np.ones(len(period))
    is_censored = False
    if (observed[0] & ~complete).any():
        predictors = _predictors(terms, tenure, counts)
        chances = [
            _chance_of_staying(seen, rows, period, predictors, counts)
            for seen, rows in zip(observed[1:], at_risk[:-1], strict=True)
        ]
        # The other rows count only if their whole horizon is observed, whatever their outcome.
        followed = observed[0] & (np.prod(chances, axis=0) >= LEAST_CHANCE)
        own = np.ones(len(period))
        for chance, seen, rows in zip(chances, observed[1:], at_risk[:-1], strict=True):
            odds = np.where(followed, 1 / chance.clip(LEAST_CHANCE) - 1, 0)
            mass = counts * own * (rows & followed)
            lost = np.bincount(period, mass * ~seen)
            expected = np.bincount(period, mass * seen * odds)
            # Scaled so that the stayers gain exactly the weight that the leavers had.
            factor = 1 + odds * (lost / np.where(expected > 0, expected, np.inf))[period]
            own, full_weight = np.where(rows, own * factor, own), full_weight * factor
        weight = np.where(followed, own * is_known, weight)
        has_complete = np.bincount(period, complete) > 0
        is_censored = bool((observed[0] & ~is_known & has_complete[period]).any())
    outcome = np.where(weight > 0, (outcomes == 1).any(axis=0), np.nan)
    return Events(outcome, weight, weight / full_weight, is_censored)


def _predictors(terms: np.ndarray, tenure: np.ndarray, counts: np.ndarray) -> np.ndarray:
    centred = terms - np.average(terms, 0, counts) if terms.size else terms
    scale = np.sqrt(counts @ centred**2 / counts.sum())
    standardised = (centred[:, scale > 0] / scale[scale > 0]).clip(-OUTLIER, OUTLIER)
    tenure = tenure.clip(max=LONGEST_TENURE)
    # Scaled up, so that the ridge penalty lets a dummy predict a rotation almost perfectly.
    return np.hstack([standardised, 3.0 * (tenure[:, None] == np.unique(tenure))])


def _chance_of_staying(
    seen: np.ndarray,
    at_risk: np.ndarray,
    period: np.ndarray,
    predictors: np.ndarray,
    counts: np.ndarray,
) -> np.ndarray:
    """Each row's chance of being observed one period more, were it still without an event."""
    size = np.bincount(period, counts * at_risk)
    anyone = np.bincount(period, seen) > 0
    share = np.divide(
        np.bincount(period, counts * (at_risk & seen)), size, 1.0 * anyone, where=size > 0
    )
    chance = share[period]
    in_doubt = (chance > 0) & (chance < 1)
    if (fitted := in_doubt & at_risk).any():
        levels = special.logit(share.clip(1e-12, 1 - 1e-12))
        found = _ridge_logit(
            seen[fitted], predictors[fitted], period[fitted], counts[fitted], levels
        )
        if found is not None:
            levels, slopes = found
            chance[in_doubt] = special.expit(levels[period] + predictors @ slopes)[in_doubt]
    return chance


def _ridge_logit(
    y: np.ndarray, x: np.ndarray, period: np.ndarray, counts: np.ndarray, levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The periods' intercepts and the slopes, or None if a score test finds no slope.

    The penalty keeps the slopes finite where a regressor predicts dropping out perfectly.
    """
    slopes, penalty = np.zeros(x.shape[1]), np.eye(x.shape[1])
    for iteration in range(100):
        chance = special.expit(levels[period] + x @ slopes)
        residual, weight = counts * (y - chance), counts * chance * (1 - chance)
        total = np.bincount(period, weight, len(levels)) + 1e-9
        means = sum_by(period, x * weight[:, None], len(levels)) / total[:, None]
        centred = x - means[period]
        score, information = residual @ centred - slopes, centred.T @ (centred * weight[:, None])
        step = np.linalg.solve(information + penalty, score)
        if iteration == 0:
            df = np.linalg.matrix_rank(information, 1e-8 * weight.sum())
            if not df or special.chdtrc(df, score @ step) > SIGNIFICANCE:
                return None
        shift = np.bincount(period, residual, len(levels)) / total - means @ step
        largest = np.abs(shift[period] + x @ step).max()
        damping = min(1, 2 / max(largest, 1e-300))
        levels, slopes = levels + damping * shift, slopes + damping * step
        if largest < 1e-8:
            break
    return levels, slopes
