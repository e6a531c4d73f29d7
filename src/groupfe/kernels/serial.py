"""The probability of a history of outcomes whose normal errors follow an AR(1).

Each outcome says that its error, with the outcome's sign, lies above a bound. The error's density
is kept as the coefficients `a` of a series in orthonormal Hermite polynomials. Then a step in time
multiplies a_k by the k-th power of the correlation (Mehler's formula), and an outcome multiplies
`a` by a symmetric matrix. Many histories go abreast, in lanes along the arrays' last axis.
"""

import math
from typing import Any

import numpy as np

from groupfe.kernels.compiled import helper, kernel
from groupfe.kernels.lanes import (
    LANES,
    broadcast,
    first_less,
    load,
    look_up,
    store,
    vector_kernel,
    where_less,
)

REACH, PER_UNIT = 36, 64  # the table covers margins within REACH, with PER_UNIT pieces in each unit
ABREAST = 4  # terms of a product that are summed together
CHANCE, SLOPE, SCALE, LINK = range(4)  # rows of a period's scratch


@helper(forceinline=True)
def _size_of(value: Any) -> Any:
    return where_less(value, broadcast(0.0), broadcast(0.0) - value, value)


@helper(fastmath={"contract"}, forceinline=True)
def _read_table(table: np.ndarray, margin: Any, period: np.ndarray) -> Any:
    """Fill in the period's chance and slope. Return the bound, and the root of its density."""
    zero, end, rounder = broadcast(0.0), broadcast(2.0 * REACH), broadcast(1.5 * 2.0**52)
    position = margin + broadcast(REACH)
    position = where_less(zero, position, where_less(position, end, position, end), zero)
    piece = position * broadcast(PER_UNIT) + rounder - rounder
    piece = where_less(position * broadcast(PER_UNIT), piece, piece - broadcast(1.0), piece)
    starts, d = piece * broadcast(table.shape[1]), position - piece * broadcast(1 / PER_UNIT)
    c0, c1, c2, c3 = look_up(table, starts, 4)
    store(period, CHANCE, c3 + d * (c2 + d * (c1 + d * c0)))
    c0, c1, c2, c3 = look_up(table, starts, 8)
    root = c3 + d * (c2 + d * (c1 + d * c0))
    c0, c1, c2, c3 = look_up(table, starts, 0)
    store(period, SLOPE, zero - c2 - d * (c1 + c1 + d * broadcast(3.0) * c0))
    return c3 + d * (c2 + d * (c1 + d * c0)), root


@helper(fastmath={"contract"}, forceinline=True)
def _observe(
    psi: np.ndarray,
    period: np.ndarray,
    roots: np.ndarray,
    gaps: np.ndarray,
    a: np.ndarray,
    n_given: int,
    out: np.ndarray,
    n_wanted: int,
    work: np.ndarray,
) -> None:
    """Cut the series `a` off below each lane's bound. It is zero from `n_given` on.

    psi[k + 1] is h_k times the root of the density at the bound, and gaps[len(a) + k] is -1 / k.
    `roots` has the roots of k, and their inverses.
    """
    left, right, by_left, by_right = work[0], work[1], work[2], work[3]
    for k in range(n_given):
        store(left, k, load(psi, k + 1) * load(a, k))
        store(right, k, broadcast(roots[0, k]) * load(psi, k) * load(a, k))
    for block in range((n_wanted + ABREAST - 1) // ABREAST):
        l0 = l1 = l2 = l3 = r0 = r1 = r2 = r3 = broadcast(0.0)
        at = len(a) + ABREAST * block
        g0, g1, g2 = broadcast(gaps[at + 1]), broadcast(gaps[at + 2]), broadcast(gaps[at + 3])
        for j in range(n_given):
            first, second = load(left, j), load(right, j)
            g0, g1, g2, g3 = broadcast(gaps[np.uint64(at - j)]), g0, g1, g2
            l0, l1, l2, l3 = l0 + g0 * first, l1 + g1 * first, l2 + g2 * first, l3 + g3 * first
            r0, r1, r2, r3 = r0 + g0 * second, r1 + g1 * second, r2 + g2 * second, r3 + g3 * second
        for rows, sums in ((by_left, (l0, l1, l2, l3)), (by_right, (r0, r1, r2, r3))):
            store(rows, ABREAST * block, sums[0])
            store(rows, ABREAST * block + 1, sums[1])
            store(rows, ABREAST * block + 2, sums[2])
            store(rows, ABREAST * block + 3, sums[3])
    diagonal = load(period, CHANCE)
    for k in range(n_wanted):
        own, last = load(psi, k + 1), load(psi, k)
        diagonal = diagonal + broadcast(roots[1, k]) * own * last
        rest = own * load(by_right, k) - broadcast(roots[0, k]) * last * load(by_left, k)
        store(out, k, diagonal * load(a, k) + rest)


@vector_kernel(fastmath={"contract"})
def filter_histories(
    table: np.ndarray,
    roots: np.ndarray,
    gaps: np.ndarray,
    rows: np.ndarray,
    owner: np.ndarray,
    eta: np.ndarray,
    value: np.ndarray,
    log_scale: np.ndarray,
    derivatives: np.ndarray,
    psi: np.ndarray,
    after: np.ndarray,
    by_period: np.ndarray,
    series: np.ndarray,
    work: np.ndarray,
) -> None:
    """A lane's probability is `value` times exp(`log_scale`). The last five arguments are scratch.

    `rows` is units by periods by (margin at zero, loading, correlation with the period before,
    a spare). A lane is its `owner` at `eta`; those four are blocks by lanes. `derivatives` gets
    those of `value`: blocks by (margin, correlation) by periods by lanes. `table` has cubic pieces
    of the bound, of the outcome's own probability, and of the root of the density at the bound.
    """
    periods, size = rows.shape[1], roots.shape[1]
    a, back, lengths = series[0], series[1], series[2]
    zero, one = broadcast(0.0), broadcast(1.0)
    for block in range(len(owner)):
        for t in range(periods):
            period, own = by_period[t], psi[t]
            margin, loading, link, _ = look_up(
                rows, load(owner, block) * broadcast(4 * periods), 4 * t
            )
            store(period, LINK, link)
            bound, last = _read_table(table, margin + loading * load(eta, block), period)
            before = zero
            store(own, 0, zero)
            store(own, 1, last)
            for k in range(1, size):
                following = bound * last - broadcast(roots[0, k - 1]) * before
                before, last = last, broadcast(roots[1, k]) * following
                store(own, k + 1, last)
        store(log_scale, block, zero)
        product = power = one
        for t in range(periods):
            period, own, now, earlier = by_period[t], psi[t], after[t], after[max(t - 1, 0)]
            total = zero
            for k in range(size):
                term = power * load(earlier, k) if t else zero if k else one
                store(a, k, term)
                power, total = power * load(period, LINK), total + load(own, k + 1) * term
            store(period, SLOPE, load(period, SLOPE) * total)
            is_last = t == periods - 1
            _observe(
                own, period, roots, gaps, a, size if t else 1, now, 2 if is_last else size, work
            )
            # Any positive scale keeps long histories from underflowing. This one is never zero.
            length = _size_of(load(now, 0)) + _size_of(load(now, 1)) + broadcast(1e-280)
            power, product = one / length, product * length
            store(period, SCALE, power)
            extreme = where_less(product, broadcast(1e-20), broadcast(np.inf), product)
            if is_last or first_less(broadcast(1e20), extreme, 0) < LANES:
                store(lengths, 0, product)
                for lane in range(LANES):
                    log_scale[block, lane] += math.log(lengths[0, lane])
                product = one

        store(value, block, load(after[periods - 1], 0) * load(by_period[periods - 1], SCALE))
        for k in range(size):
            store(back, k, zero if k else load(by_period[periods - 1], SCALE))
        by_margin, by_correlation = derivatives[block, 0], derivatives[block, 1]
        store(by_correlation, 0, zero)
        for t in range(periods - 1, -1, -1):
            period, own, total = by_period[t], psi[t], zero
            for k in range(size):
                total = total + load(own, k + 1) * load(back, k)
            store(by_margin, t, load(period, SLOPE) * total)
            if t == 0:
                break
            _observe(own, period, roots, gaps, back, size if t < periods - 1 else 1, a, size, work)
            earlier, power, total = after[t - 1], load(by_period[t - 1], SCALE), zero
            store(back, 0, power * load(a, 0))
            for k in range(1, size):
                total = total + broadcast(k) * power * load(a, k) * load(earlier, k)
                power = power * load(period, LINK)
                store(back, k, power * load(a, k))
            store(by_correlation, t, total)


@kernel(fastmath={"contract"})
def sum_over_nodes(
    derivatives: np.ndarray, owner: np.ndarray, eta: np.ndarray, share: np.ndarray, sums: np.ndarray
) -> None:
    """Into units by periods by (margin at zero, loading, correlation). The others are flat."""
    for node in range(len(share)):
        own, block, lane = sums[np.uint64(owner[node])], derivatives[node // LANES], node % LANES
        for t in range(len(own)):
            by_margin = share[node] * block[0, t, lane]
            own[t, 0] += by_margin
            own[t, 1] += by_margin * eta[node]
            own[t, 2] += share[node] * block[1, t, lane]
