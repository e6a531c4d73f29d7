"""A unit's likelihood, integrated over its standard normal effect eta. Eight units go abreast.

The integrand is log-concave and smooth, so the trapezoid rule converges exponentially. Nodes start
at the unit's own mode, are spaced by its curvature, and go on until the integrand is negligible.
"""

import math
from typing import Any

import numpy as np

from groupfe.kernels.compiled import helper
from groupfe.kernels.lanes import (
    LANES,
    broadcast,
    exp,
    first_less,
    load,
    rows_of_lanes,
    store,
    total,
    vector_kernel,
    where_less,
)
from groupfe.kernels.mixed import log_cdf
from groupfe.kernels.rows import BLOCK

LOG_ROOT_TWO_PI = 0.9189385332046727
CERTAIN = 100.0  # the margin of the rows that pad a shorter unit; a larger one would underflow
SIGN, MARGIN, SCORE, WEIGHT, SUM_W, SUM_W_ETA, TERMS = range(7)  # a row's scratch
PEAK, STEP, LOW, HIGH, HEIGHT, DIVISOR, SLOPE, CURVATURE, UNIT_WEIGHT = range(9)  # a unit's


def scratch_for(longest: int, n_terms: int) -> tuple[np.ndarray, ...]:
    size = n_terms + 2
    shapes = (longest, TERMS + n_terms), (UNIT_WEIGHT + 1,), (2 * size + 2, size)
    return tuple(rows_of_lanes(*shape) for shape in shapes)


@helper(fastmath={"contract"})
def _evaluate(table: np.ndarray, rows: np.ndarray, own: np.ndarray, shift: Any) -> Any:
    """Fill in the rows' derivatives. The likelihood is exp(first result) over the second.

    An empty `table` stands for the logit, which is quicker to compute than to look up.
    """
    zero, one = broadcast(0.0), broadcast(1.0)
    height, divisor = zero, one
    for t in range(len(rows)):
        row = rows[t]
        sign = load(row, SIGN)
        margin = load(row, MARGIN) + sign * shift
        if len(table):
            store(own, HEIGHT, margin)
            for lane in range(LANES):
                own[HEIGHT, lane], row[SCORE, lane], row[WEIGHT, lane] = log_cdf(
                    table, own[HEIGHT, lane]
                )
            height = height + load(own, HEIGHT)
            store(row, SCORE, sign * load(row, SCORE))
            continue
        tail = exp(where_less(margin, zero, margin, zero - margin))
        larger = one / (one + tail)
        height, divisor = height + where_less(zero, margin, zero, margin), divisor * (one + tail)
        store(row, SCORE, sign * larger * where_less(zero, margin, tail, one))
        store(row, WEIGHT, tail * larger * larger)
        if t % BLOCK == BLOCK - 1:
            store(own, DIVISOR, divisor)
            for lane in range(LANES):
                own[DIVISOR, lane] = math.log(own[DIVISOR, lane])
            height, divisor = height - load(own, DIVISOR), one
    return height, divisor


@helper(fastmath={"contract"}, forceinline=True)
def _find_peaks(table: np.ndarray, rows: np.ndarray, own: np.ndarray, sigma: float) -> Any:
    """By Newton's method within a bracket. Return what `_evaluate` gave there."""
    store(own, LOW, broadcast(-1e9))
    store(own, HIGH, broadcast(1e9))
    for steps in range(200):
        found = _evaluate(table, rows, own, broadcast(sigma) * load(own, PEAK))
        scores = weights = broadcast(0.0)
        for t in range(len(rows)):
            scores, weights = scores + load(rows[t], SCORE), weights + load(rows[t], WEIGHT)
        slopes = broadcast(sigma) * scores - load(own, PEAK)
        curvatures = broadcast(1.0) + broadcast(sigma * sigma) * weights
        store(own, SLOPE, slopes)
        store(own, CURVATURE, curvatures)
        if first_less(broadcast(0.01) * curvatures, slopes * slopes, 0) == LANES or steps == 199:
            break
        for lane in range(LANES):
            eta, slope, curvature = own[PEAK, lane], own[SLOPE, lane], own[CURVATURE, lane]
            if slope * slope <= 0.01 * curvature:
                continue
            if slope > 0.0:
                low, high = eta, min(own[HIGH, lane], eta + 1.01 * slope)
            else:
                low, high = max(own[LOW, lane], eta + 1.01 * slope), eta
            eta += slope / curvature
            own[PEAK, lane] = eta if low < eta < high else 0.5 * (low + high)
            own[LOW, lane], own[HIGH, lane] = low, high
    return found


@helper(fastmath={"contract"}, forceinline=True)
def _add_node(rows: np.ndarray, by_term: np.ndarray, share: Any, eta: Any) -> None:
    """To the sums of the weights, of the scores and of their products."""
    size = by_term.shape[1]
    k, g, sum_g = size - 2, by_term[2 * size], by_term[2 * size + 1]
    scores = weights = broadcast(0.0)
    for t in range(len(rows)):
        row = rows[t]
        weighted = share * load(row, WEIGHT)
        store(row, SUM_W, load(row, SUM_W) + weighted)
        store(row, SUM_W_ETA, load(row, SUM_W_ETA) + weighted * eta)
        scores, weights = scores + load(row, SCORE), weights + weighted
    for j in range(k):
        through = broadcast(0.0)
        for t in range(len(rows)):
            through = through + load(rows[t], SCORE) * load(rows[t], TERMS + j)
        store(g, j, through)
    store(g, k, eta * scores)
    store(g, k + 1, scores)
    _take(by_term[k], k, weights * eta * eta)
    for j in range(size):
        weighted, products = share * load(g, j), by_term[j]
        store(sum_g, j, load(sum_g, j) + weighted)
        for m in range(j + 1):
            store(products, m, load(products, m) + weighted * load(g, m))


@helper(fastmath={"contract"}, forceinline=True)
def _take(sums: np.ndarray, place: int, amount: Any) -> None:
    store(sums, place, load(sums, place) - amount)


@helper(fastmath={"contract"}, forceinline=True)
def _finish(rows: np.ndarray, by_term: np.ndarray, mass: Any, weight: Any) -> None:
    """Louis's identity: the information is its expected value, less the variance of the score."""
    size, inverse = by_term.shape[1], broadcast(1.0) / mass
    k, mean_g = size - 2, by_term[2 * size + 1]
    for t in range(len(rows)):
        row = rows[t]
        for j in range(k):
            curved = load(row, SUM_W) * load(row, TERMS + j)
            for m in range(j + 1):
                _take(by_term[j], m, curved * load(row, TERMS + m))
            _take(by_term[k], j, load(row, SUM_W_ETA) * load(row, TERMS + j))
            _take(by_term[k + 1], j, curved)
        _take(by_term[k + 1], k, load(row, SUM_W_ETA))
        _take(by_term[k + 1], k + 1, load(row, SUM_W))
    for j in range(size):
        store(mean_g, j, load(mean_g, j) * inverse)
        for m in range(j + 1):
            entry = weight * (load(mean_g, j) * load(mean_g, m) - load(by_term[j], m) * inverse)
            store(by_term[j], m, entry)
            store(by_term[size + j], m, load(by_term[size + j], m) + entry)


@vector_kernel(fastmath={"contract"})
def integrate(
    table: np.ndarray,
    sign: np.ndarray,
    index: np.ndarray,
    x: np.ndarray,
    bounds: np.ndarray,
    units: np.ndarray,
    sigma: float,
    spacing: float,
    widest: float,
    depth: float,
    unit_weight: np.ndarray,
    nodes: np.ndarray,
    loglik: np.ndarray,
    score: np.ndarray,
    with_intercept: np.ndarray,
    information: np.ndarray,
    by_row: np.ndarray,
    own: np.ndarray,
    by_term: np.ndarray,
) -> None:
    """Fill in these units' log-likelihoods, and derivatives in (slopes, sigma, intercept).

    `units` come longest first, and x is rows by terms. Nodes lie `spacing` widths apart, or
    `widest` at most, down to exp(-depth) of the peak; `nodes` has each unit's peak (a start, on
    entry), first node, step and count. `information` is summed over units, and `with_intercept` is
    each unit's last row of it. The last three come from `scratch_for`.
    """
    k, size = x.shape[1], x.shape[1] + 2
    zero, one, negligible = broadcast(0.0), broadcast(1.0), broadcast(math.exp(-depth))
    for first in range(0, len(units), LANES):
        rows = by_row[: bounds[units[first] + 1] - bounds[units[first]]]
        for t in range(len(rows)):
            for column in range(TERMS + k):
                store(rows[t], column, broadcast(CERTAIN) if column == MARGIN else zero)
        for place in (PEAK, UNIT_WEIGHT):
            store(own, place, zero)
        members = units[first : first + LANES]
        for lane in range(len(members)):
            i = members[lane]
            own[PEAK, lane], own[UNIT_WEIGHT, lane] = nodes[i, 0], unit_weight[i]
            for t in range(np.uint64(bounds[i + 1] - bounds[i])):
                at = np.uint64(bounds[i]) + t
                rows[t, SIGN, lane], rows[t, MARGIN, lane] = sign[at], sign[at] * index[at]
                for j in range(np.uint64(k)):
                    rows[t, np.uint64(TERMS) + j, lane] = x[at, j]
        for j in range(size):
            store(by_term[2 * size + 1], j, zero)
            for m in range(j + 1):
                store(by_term[j], m, zero)

        top, top_divisor = _find_peaks(table, rows, own, sigma)
        for lane in range(LANES):
            own[STEP, lane] = min(spacing / math.sqrt(own[CURVATURE, lane]), widest)
        eta = peak = load(own, PEAK)
        top, share = top - broadcast(0.5) * peak * peak, one
        # Each lane goes up from its peak, then down from it, and then waits for the others.
        node, direction, highest, mass = zero, one, zero, zero
        while True:
            _add_node(rows, by_term, share, eta)
            mass, turned = mass + share, where_less(zero, direction, zero - one, zero)
            highest = where_less(zero, direction, node, highest)
            node = where_less(
                negligible, share, node + direction, where_less(turned, zero, turned, node)
            )
            direction = where_less(negligible, share, direction, turned)
            if first_less(zero, direction * direction, 0) == LANES:
                break
            eta = peak + node * load(own, STEP)
            height, divisor = _evaluate(table, rows, own, broadcast(sigma) * eta)
            share = exp(height - broadcast(0.5) * eta * eta - top) * top_divisor / divisor
            share = share * direction * direction

        _finish(rows, by_term, mass, load(own, UNIT_WEIGHT))
        store(own, LOW, node)
        store(own, HIGH, highest)
        store(own, HEIGHT, top)
        store(own, DIVISOR, top_divisor / (mass * load(own, STEP)))
        for lane in range(len(members)):
            i, step, lowest = members[lane], own[STEP, lane], own[LOW, lane]
            nodes[i, 0], nodes[i, 1] = own[PEAK, lane], own[PEAK, lane] + lowest * step
            nodes[i, 2], nodes[i, 3] = step, own[HIGH, lane] - lowest + 1
            log_mass = own[HEIGHT, lane] - math.log(own[DIVISOR, lane])
            loglik[i] = unit_weight[i] * (log_mass - LOG_ROOT_TWO_PI)
            for j in range(size):
                score[i, j] = unit_weight[i] * by_term[2 * size + 1, j, lane]
                with_intercept[i, j] = by_term[k + 1, j, lane]
    for j in range(size):
        for m in range(j + 1):
            information[j, m] = information[m, j] = total(load(by_term[size + j], m))
