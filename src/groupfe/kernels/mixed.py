"""Means over a unit's standard normal effect eta, on the nodes that integrated its likelihood.

`table` holds Taylor coefficients of log F on a grid, so that one loop serves both links.
"""

import math

import numpy as np

from groupfe.kernels.compiled import helper, kernel

REACH, PER_UNIT = 40, 64  # the table covers -REACH to REACH, with PER_UNIT points in each unit


@helper(fastmath={"contract"}, forceinline=True)
def log_cdf(table: np.ndarray, margin: float) -> tuple[float, float, float]:
    """log F, its slope, and minus its curvature."""
    place = np.uint64(min(max(margin + REACH, 0.0), 2.0 * REACH) * PER_UNIT + 0.5)
    d = margin + REACH - place / PER_UNIT
    c1, c2, c3, c4 = table[place, 1], table[place, 2], table[place, 3], table[place, 4]
    value = table[place, 0] + d * (c1 + d * (c2 + d * (c3 + d * c4)))
    slope = c1 + d * (2.0 * c2 + d * (3.0 * c3 + d * 4.0 * c4))
    return value, slope, -2.0 * c2 - d * (6.0 * c3 + d * 12.0 * c4)


@kernel(fastmath={"contract"})
def posterior_probabilities(
    table: np.ndarray,
    sign: np.ndarray,
    index: np.ndarray,
    bounds: np.ndarray,
    sigma: float,
    nodes: np.ndarray,
    targets: np.ndarray,
    target_bounds: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add to `out` the mean of F(target + sigma eta), given the outcomes of the target's unit."""
    for i in range(len(bounds) - 1):
        wanted = range(target_bounds[i], target_bounds[i + 1])
        if target_bounds[i] == target_bounds[i + 1]:
            continue
        top = mass = 0.0
        for node in range(int(nodes[i, 3])):
            eta = nodes[i, 1] + node * nodes[i, 2]
            height = -0.5 * eta * eta
            for t in range(bounds[i], bounds[i + 1]):
                height += log_cdf(table, sign[t] * (index[t] + sigma * eta))[0]
            if node == 0:
                top = height
            share = math.exp(height - top)
            mass += share
            for t in wanted:
                out[t] += share * math.exp(log_cdf(table, targets[t] + sigma * eta)[0])
        for t in wanted:
            out[t] /= mass


@kernel(fastmath={"contract"})
def neighbour_products(
    table: np.ndarray,
    tail_means: np.ndarray,
    sign: np.ndarray,
    index: np.ndarray,
    follows: np.ndarray,
    bounds: np.ndarray,
    sigma: float,
    nodes: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each unit's posterior mean of the summed products of neighbouring rows' normal errors."""
    for i in range(len(bounds) - 1):
        top = mass = total = 0.0
        for node in range(int(nodes[i, 3])):
            eta = nodes[i, 1] + node * nodes[i, 2]
            height, products, last = -0.5 * eta * eta, 0.0, 0.0
            for t in range(bounds[i], bounds[i + 1]):
                margin = sign[t] * (index[t] + sigma * eta)
                height += log_cdf(table, margin)[0]
                error = sign[t] * log_cdf(tail_means, margin)[0]
                products += follows[t] * last * error
                last = error
            if node == 0:
                top = height
            share = math.exp(height - top)
            mass += share
            total += share * products
        out[i] = total / mass


@kernel(fastmath={"reassoc", "contract"})
def average_logistic(
    index: np.ndarray, factors: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """Weighted means of the logistic F and its first three derivatives, at index - log(factors)."""
    for row in range(len(index)):
        odds_against = math.exp(-min(max(index[row], -300.0), 300.0))
        level = first = second = third = 0.0
        for q in range(len(factors)):
            odds = odds_against * factors[q]
            p = 1.0 / (1.0 + odds)
            density = p * (odds * p)
            level += weights[q] * p
            first += weights[q] * density
            second += weights[q] * density * (1.0 - 2.0 * p)
            third += weights[q] * density * (1.0 - 6.0 * density)
        out[row, 0], out[row, 1], out[row, 2], out[row, 3] = level, first, second, third
