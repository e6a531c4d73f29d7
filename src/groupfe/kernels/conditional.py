"""A unit's logit likelihood, given its number of ones."""

import math

import numpy as np

from groupfe.kernels.compiled import kernel

IMPOSSIBLE = -1e30  # a log total; unlike minus infinity, it can be subtracted from itself


@kernel(fastmath={"contract"})
def condition_units(
    y: np.ndarray,
    x: np.ndarray,
    index: np.ndarray,
    bounds: np.ndarray,
    weight: np.ndarray,
    score: np.ndarray,
    information: np.ndarray,
    log_total: np.ndarray,
    mean: np.ndarray,
    chance: np.ndarray,
    gaps: np.ndarray,
) -> float:
    """Return the weighted log-likelihood; fill in units' scores, and add to the information.

    x is rows by terms. Going forward, state (t, s) holds all ways to place s ones in the first t
    rows: the log of their total odds, their mean sum of x, and the chance that row t has a one.
    Going back, the variance of that sum is the expected sum of each step's own. Nothing leaves the
    logarithms or [0, 1], so long units are safe. The last four arguments are scratch space.
    """
    k, loglik = x.shape[1], 0.0
    for i in range(len(bounds) - 1):
        first, length, ones = bounds[i], bounds[i + 1] - bounds[i], 0
        for t in range(length):
            ones += y[first + t] > 0.0
        # Placing the rarer outcome takes fewer states.
        rare, sign = (1.0, 1.0) if 2 * ones <= length else (0.0, -1.0)
        ones = ones if rare else length - ones
        observed = log_total[0] = 0.0
        for j in range(k):
            score[i, j] = mean[0, j] = 0.0
        for t in range(length):
            row, odds = first + t, sign * index[first + t]
            if y[row] == rare:
                observed += odds
                for j in range(k):
                    score[i, j] += x[row, j]
            for s in range(min(t + 1, ones), max(ones - length + t, 0), -1):
                with_one, p = log_total[s - 1] + odds, 1.0
                if s > t:
                    log_total[s] = with_one
                    for j in range(k):
                        mean[s, j] = 0.0
                else:
                    lead = with_one - log_total[s]
                    ratio = math.exp(-abs(lead))
                    p = (1.0 if lead > 0.0 else ratio) / (1.0 + ratio)
                    log_total[s] = max(with_one, log_total[s]) + math.log(1.0 + ratio)
                chance[t, s] = p
                for j in range(k):
                    gaps[t, s, j] = gap = x[row, j] + mean[s - 1, j] - mean[s, j]
                    mean[s, j] += p * gap
        loglik += weight[i] * (observed - log_total[ones])
        for j in range(k):
            score[i, j] = weight[i] * sign * (score[i, j] - mean[ones, j])

        visit = log_total  # now the chance of reaching each state
        for s in range(ones):
            visit[s] = 0.0
        visit[ones] = weight[i]
        for t in range(length - 1, -1, -1):
            for s in range(max(ones - length + t, 0) + 1, min(t + 1, ones) + 1):
                taken = visit[s] * chance[t, s]
                visit[s - 1] += taken
                visit[s] -= taken
                variance = taken * (1.0 - chance[t, s])
                for j in range(k):
                    scaled = variance * gaps[t, s, j]
                    for m in range(j + 1):
                        information[j, m] += scaled * gaps[t, s, m]
    return loglik


@kernel(fastmath={"contract"})
def condition_dynamic_units(
    y: np.ndarray,
    lag: np.ndarray,
    follows: np.ndarray,
    statistics: np.ndarray,
    odds: np.ndarray,
    bounds: np.ndarray,
    weight: np.ndarray,
    score: np.ndarray,
    information: np.ndarray,
    log_total: np.ndarray,
    mean: np.ndarray,
    chance: np.ndarray,
    gaps: np.ndarray,
) -> float:
    """The same where a row's statistics and log odds depend on the last outcome and its own.

    Both are indexed [row, last, own]. A state is now a count and the last outcome, and it is
    reached from either outcome before that. A row that `follows` no other has the `lag` observed.
    One further step, which adds nothing, joins the two final states.
    """
    k, loglik = statistics.shape[3], 0.0
    for i in range(len(bounds) - 1):
        first, length, ones = bounds[i], bounds[i + 1] - bounds[i], 0
        for j in range(k):
            score[i, j] = mean[0, 0, 0, j] = mean[0, 0, 1, j] = 0.0
        for row in range(first, first + length):
            ones += y[row]
            loglik += weight[i] * odds[row, lag[row], y[row]]
            for j in range(k):
                score[i, j] += statistics[row, lag[row], y[row], j]
        log_total[0, 0, 0], log_total[0, 0, 1] = 0.0, IMPOSSIBLE
        for t in range(length + 1):
            row, old, new, real = first + min(t, length - 1), t % 2, 1 - t % 2, t < length
            after_zero, after_one = (0, 1) if follows[row] else (lag[row], lag[row])
            for s in range(max(ones - length + t + real, 0), min(t + 1, ones) + 1):
                for own in range(2):
                    r = s - own
                    if r < 0 or r > t or (own and not real):
                        log_total[new, s, own], chance[t, s, own] = IMPOSSIBLE, -1.0
                        for j in range(k):
                            mean[new, s, own, j] = 0.0
                        continue
                    by_zero = log_total[old, r, 0] + real * odds[row, after_zero, own]
                    by_one = log_total[old, r, 1] + real * odds[row, after_one, own]
                    ratio = math.exp(-abs(by_one - by_zero))
                    chance[t, s, own] = p = (1.0 if by_one > by_zero else ratio) / (1.0 + ratio)
                    log_total[new, s, own] = max(by_one, by_zero) + math.log(1.0 + ratio)
                    for j in range(k):
                        low = mean[old, r, 0, j] + real * statistics[row, after_zero, own, j]
                        high = mean[old, r, 1, j] + real * statistics[row, after_one, own, j]
                        gaps[t, s, own, j] = high - low
                        mean[new, s, own, j] = low + p * (high - low)
        loglik -= weight[i] * log_total[1 - length % 2, ones, 0]
        for j in range(k):
            score[i, j] = weight[i] * (score[i, j] - mean[1 - length % 2, ones, 0, j])

        visit = log_total  # now the chance of reaching each state
        visit[1 - length % 2, ones, 0] = weight[i]
        for t in range(length, -1, -1):
            old, new, real = t % 2, 1 - t % 2, t < length
            for s in range(ones + 1):
                visit[old, s, 0] = visit[old, s, 1] = 0.0
            for s in range(max(ones - length + t + real, 0), min(t + 1, ones) + 1):
                for own in range(2):
                    p, reached = chance[t, s, own], visit[new, s, own]
                    if p < 0.0:
                        continue
                    visit[old, s - own, 1] += reached * p
                    visit[old, s - own, 0] += reached * (1.0 - p)
                    for j in range(k):
                        scaled = reached * p * (1.0 - p) * gaps[t, s, own, j]
                        for m in range(j + 1):
                            information[j, m] += scaled * gaps[t, s, own, m]
    return loglik
