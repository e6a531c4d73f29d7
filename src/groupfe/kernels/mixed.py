"""A unit's likelihood, integrated over its standard normal effect eta.

The integrand is log-concave and smooth, so the trapezoid rule converges exponentially. Nodes start
at the unit's own mode, are spaced by its curvature, and go on until the integrand is negligible.
`table` holds Taylor coefficients of log F on a grid, so that one loop serves both links.
"""

import math

import numpy as np

from groupfe.kernels.compiled import helper, kernel
from groupfe.kernels.lanes import LANES, load, spread, store, total

REACH, PER_UNIT = 40, 64  # the table covers -REACH to REACH, with PER_UNIT points in each unit
LOG_ROOT_TWO_PI = 0.9189385332046727


@helper(fastmath={"contract"}, forceinline=True)
def _log_cdf(table: np.ndarray, margin: float) -> tuple[float, float, float]:
    """log F, its slope, and minus its curvature."""
    place = np.uint64(min(max(margin + REACH, 0.0), 2.0 * REACH) * PER_UNIT + 0.5)
    d = margin + REACH - place / PER_UNIT
    c1, c2, c3, c4 = table[place, 1], table[place, 2], table[place, 3], table[place, 4]
    value = table[place, 0] + d * (c1 + d * (c2 + d * (c3 + d * c4)))
    slope = c1 + d * (2.0 * c2 + d * (3.0 * c3 + d * 4.0 * c4))
    return value, slope, -2.0 * c2 - d * (6.0 * c3 + d * 12.0 * c4)


@helper(fastmath={"contract"})
def _mode(
    table: np.ndarray, sign: np.ndarray, index: np.ndarray, sigma: float, eta: float
) -> tuple[float, float]:
    """The integrand's peak, by Newton's method within a bracket, and its width there."""
    low, high, curvature = -1e9, 1e9, 1.0
    for _ in range(200):
        slope, curvature = -eta, 1.0
        for t in range(len(sign)):
            _value, score, weight = _log_cdf(table, sign[t] * (index[t] + sigma * eta))
            slope += sigma * sign[t] * score
            curvature += sigma * sigma * weight
        if slope * slope < 0.01 * curvature:
            break
        if slope > 0.0:
            low, high = eta, min(high, eta + 1.01 * slope)
        else:
            low, high = max(low, eta + 1.01 * slope), eta
        eta += slope / curvature
        if not low < eta < high:
            eta = 0.5 * (low + high)
    return eta, 1.0 / math.sqrt(curvature)


@kernel(fastmath={"contract"})
def integrate_units(
    table: np.ndarray,
    sign: np.ndarray,
    index: np.ndarray,
    x: np.ndarray,
    bounds: np.ndarray,
    sigma: float,
    spacing: float,
    widest: float,
    depth: float,
    unit_weight: np.ndarray,
    nodes: np.ndarray,
    loglik: np.ndarray,
    score: np.ndarray,
    information: np.ndarray,
    by_row: np.ndarray,
    by_term: np.ndarray,
    products: np.ndarray,
) -> None:
    """Fill in each unit's log-likelihood and derivatives in (slopes, sigma, intercept).

    x is rows by terms. Nodes lie `spacing` widths apart, or `widest` at most, down to exp(-depth)
    of the peak; `nodes` has each unit's peak (a start, on entry), first node, step and count.
    `information` has each unit's row for the intercept, and then the whole matrix, summed.
    The last three are scratch space, of which two have lanes.
    """
    n_units, k = len(bounds) - 1, x.shape[1]
    size = k + 2
    v, w, sum_w, sum_w_eta = by_row[0], by_row[1], by_row[2], by_row[3]
    g, sum_g, sums, at_nodes = by_term[size], by_term[size + 1], by_term[:size], by_term[size + 2]
    zero = spread(0.0)
    for i in range(n_units):
        first, last = bounds[i], bounds[i + 1]
        signs, indices, terms, length = (
            sign[first:last],
            index[first:last],
            x[first:last],
            last - first,
        )
        peak, width = _mode(table, signs, indices, sigma, nodes[i, 0])
        step = min(spacing * width, widest)
        for t in range(length):
            store(sum_w, t, zero)
            store(sum_w_eta, t, zero)
        for j in range(size):
            store(sum_g, j, zero)
            for m in range(j + 1):
                store(sums[j], m, zero)
        top, masses, w_eta_squared = 0.0, zero, zero
        node, direction, highest, goes_on = 0, 1, 0, True
        while goes_on:
            # Nodes come one by one, since each decides on the next. Their sums go abreast.
            store(at_nodes, 0, zero)
            for lane in range(LANES):
                eta = peak + node * step
                height = -0.5 * eta * eta
                for t in range(length):
                    value, slope, weight = _log_cdf(table, signs[t] * (indices[t] + sigma * eta))
                    v[t, lane], w[t, lane] = signs[t] * slope, weight
                    height += value
                if node == 0:
                    top = height
                at_nodes[0, lane], at_nodes[1, lane] = math.exp(height - top), eta
                if not height > top - depth:
                    if direction < 0:
                        goes_on = False
                        break
                    highest, node, direction = node, 0, -1
                node += direction
            share, etas, total_v, total_w = load(at_nodes, 0), load(at_nodes, 1), zero, zero
            for t in range(length):
                weighted = share * load(w, t)
                store(sum_w, t, load(sum_w, t) + weighted)
                store(sum_w_eta, t, load(sum_w_eta, t) + weighted * etas)
                total_v, total_w = total_v + load(v, t), total_w + weighted
            masses, w_eta_squared = masses + share, w_eta_squared + total_w * etas * etas
            for j in range(k):
                own = zero
                for t in range(length):
                    own = own + load(v, t) * spread(terms[t, j])
                store(g, j, own)
            store(g, k, etas * total_v)
            store(g, k + 1, total_v)
            for j in range(size):
                weighted, row = share * load(g, j), sums[j]
                store(sum_g, j, load(sum_g, j) + weighted)
                for m in range(j + 1):
                    store(row, m, load(row, m) + weighted * load(g, m))
        mass, mean_g = total(masses), products[size]
        for j in range(size):
            mean_g[j] = total(load(sum_g, j))
            for m in range(j + 1):
                products[j, m] = total(load(sums[j], m))
        nodes[i, 0], nodes[i, 1] = peak, peak + node * step
        nodes[i, 2], nodes[i, 3] = step, highest - node + 1
        loglik[i] = unit_weight[i] * (top + math.log(mass * step) - LOG_ROOT_TWO_PI)

        # Louis's identity: the expected information, less the variance of the score.
        products[k, k] -= total(w_eta_squared)
        for t in range(length):
            mean_w, mean_w_eta = total(load(sum_w, t)), total(load(sum_w_eta, t))
            for j in range(k):
                curved = mean_w * terms[t, j]
                for m in range(j + 1):
                    products[j, m] -= curved * terms[t, m]
                products[k, j] -= mean_w_eta * terms[t, j]
                products[k + 1, j] -= curved
            products[k + 1, k] -= mean_w_eta
            products[k + 1, k + 1] -= mean_w
        inverse = 1.0 / mass
        for j in range(size):
            mean_g[j] *= inverse
            score[i, j] = unit_weight[i] * mean_g[j]
            for m in range(j + 1):
                entry = unit_weight[i] * (mean_g[j] * mean_g[m] - products[j, m] * inverse)
                information[n_units + j, m] += entry
                if j == k + 1:
                    information[i, m] = entry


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
                height += _log_cdf(table, sign[t] * (index[t] + sigma * eta))[0]
            if node == 0:
                top = height
            share = math.exp(height - top)
            mass += share
            for t in wanted:
                out[t] += share * math.exp(_log_cdf(table, targets[t] + sigma * eta)[0])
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
                height += _log_cdf(table, margin)[0]
                error = sign[t] * _log_cdf(tail_means, margin)[0]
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
