"""A unit's logit likelihood, given its number of ones."""

import math

import numpy as np

from groupfe.kernels.compiled import helper, kernel

IMPOSSIBLE = -1e30  # a log total; unlike minus infinity, it can be subtracted from itself


@helper(fastmath={"contract"})
def _tilt(index: np.ndarray, sign: float, ones: int, chance: np.ndarray) -> float:
    """An intercept at which about so many ones are expected. It fills in the rows' chances."""
    low, high, mean = math.inf, -math.inf, 0.0
    for own in index:
        low, high, mean = min(low, -sign * own), max(high, -sign * own), mean - sign * own
    odds = math.log(ones / (len(index) - ones))
    low, high, level = low + odds, high + odds, mean / len(index) + odds
    for _ in range(200):
        excess, variance = -1.0 * ones, 1e-300
        for t in range(len(index)):
            chance[t] = p = 1.0 / (1.0 + math.exp(-sign * index[t] - level))
            excess, variance = excess + p, variance + p * (1.0 - p)
        if abs(excess) < 0.5:
            break
        low, high = (low, level) if excess > 0 else (level, high)
        level -= excess / variance
        level = level if low < level < high else (low + high) / 2
    return level


@kernel(fastmath={"contract"})
def condition_units(
    y: np.ndarray,
    index: np.ndarray,
    x: np.ndarray,
    bounds: np.ndarray,
    exact: np.ndarray,
    loglik: np.ndarray,
    moments: np.ndarray,
    products: np.ndarray,
    chance: np.ndarray,
    before: np.ndarray,
    after: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill in each unit's log-likelihood, and its outcomes' moments given its number of ones.

    `moments` has a row each for the residuals, their variances, and their covariances with the row
    before. x is rows by terms, and x' `products` plus its transpose is the information.

    The intercept does not matter, so one is taken at which the observed count is likely, and
    nothing underflows. `before[t, s]` is then the chance of s ones in the first t rows, and
    `after[t, s]` that of the remaining ones in the other rows. A unit that is not `exact` has so
    many ones that their count is nearly normal. The last four arguments are scratch space.
    """
    k = x.shape[1]
    for i in range(len(bounds) - 1):
        first, length, ones = bounds[i], bounds[i + 1] - bounds[i], 0
        for t in range(length):
            ones += y[first + t] > 0.0
        # Placing the rarer outcome takes fewer states.
        rare, sign = (1.0, 1.0) if 2 * ones <= length else (0.0, -1.0)
        ones = ones if rare else length - ones
        level = _tilt(index[first : first + length], sign, ones, chance)
        found, product, excess, spread, skew = 0.0, 1.0, -1.0 * ones, 0.0, 0.0
        for t in range(length):
            p, own = chance[t], sign * index[first + t] + level
            found += min(own if y[first + t] == rare else -own, 0.0)
            product *= max(p, 1.0 - p)
            if product < 1e-200:
                found, product = found + math.log(product), 1.0
            excess, spread, skew = excess + p, spread + p * (1.0 - p), skew + p * p * (1.0 - p)
        width = ones + 2
        if exact[i]:
            for s in range(width):
                before[s], after[length * width + s] = s == 0, s == ones
            for t in range(length):
                old, p = t * width, chance[t]
                before[old + width] = (1.0 - p) * before[old]
                for s in range(old + 1, old + width):
                    before[s + width] = (1.0 - p) * before[s] + p * before[s - 1]
                old, p = (length - t) * width, chance[length - 1 - t]
                after[old - 1] = 0.0
                for s in range(old, old + width - 1):
                    after[s - width] = (1.0 - p) * after[s] + p * after[s + 1]
            total = after[0]
        else:
            total = math.exp(-excess * (excess / 2 + skew / spread - 0.5) / spread)
            total /= math.sqrt(2 * math.pi * spread)
        loglik[i] = found + math.log(product / total)

        # Row s of `sums` is the sum of x over the ones so far, on the paths with s of them. Its
        # last row is what the covariance with an earlier row takes away from that.
        earlier, last = sums[len(sums) - 1], 0.0
        for j in range(k):
            earlier[j] = 0.0
            for s in range(ones if exact[i] else 0):
                sums[s, j] = 0.0
        for t in range(length):
            row, p, q, both = first + t, chance[t], 0.0, 0.0
            if exact[i]:
                now, later, share = t * width, (t + 1) * width + 1, p / total
                for j in range(k):
                    products[row, j] = 0.0
                for s in range(min(t, ones - 1), max(ones - length + t, 0) - 1, -1):
                    onward, reached = share * after[later + s], before[now + s]
                    q += reached * onward
                    if s:
                        both += before[now - width + s - 1] * onward
                    for j in range(k):
                        products[row, j] += sums[s, j] * onward
                        if s + 1 < ones:
                            more = sums[s, j] + reached * x[row, j]
                            sums[s + 1, j] += p * more
                        sums[s, j] *= 1.0 - p
                variance = max(q * (1.0 - q), 0.0)
                moments[2, row] = both * chance[t - 1] - q * last if t else 0.0
                for j in range(k):
                    products[row, j] += variance / 2 * x[row, j] - q * earlier[j]
                    earlier[j] += q * x[row, j]
                last = q
            else:
                own = p * (1.0 - p)
                q = p + own * (p - skew / spread - excess) / spread
                variance, moments[2, row] = own * (1.0 - own / spread), -own * last / spread
                for j in range(k):
                    products[row, j] = variance / 2 * x[row, j] - own * earlier[j] / spread
                    earlier[j] += own * x[row, j]
                last = own
            moments[0, row], moments[1, row] = sign * ((y[row] == rare) - q), variance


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
    """Return the weighted log-likelihood of a dynamic model; fill in the scores and information.

    A row's statistics and log odds are indexed [row, last outcome, own outcome]. A row that
    `follows` no other has the `lag` observed. Going forward, a state is a count and the last
    outcome, and holds all the ways to reach it: the log of their total odds, their mean statistics,
    and the chance that the outcome before was 1. One further step, which adds nothing, joins the
    two final states. Going back, the statistics' variance is the expected sum of each step's own.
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
