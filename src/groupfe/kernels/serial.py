"""The probability of a history of outcomes whose normal errors follow an AR(1).

Each outcome says that its error, with the outcome's sign, lies above a bound. The error's density
is kept as the coefficients `a` of a series in orthonormal Hermite polynomials. Then a step in time
multiplies a_k by the k-th power of the correlation (Mehler's formula), and an outcome multiplies
`a` by a symmetric matrix. Many histories go abreast, in lanes along the arrays' last axis.
"""

import math

import numpy as np

from groupfe.kernels.compiled import helper, kernel
from groupfe.kernels.lanes import LANES, load, spread, store

REACH, PER_UNIT = 36, 64  # the table covers margins within REACH, with PER_UNIT pieces in each unit
ABREAST = 4  # terms of a product that are summed together
CHANCE, SLOPE, SCALE, LINK, BOUND = range(5)  # rows of a period's scratch


@helper(fastmath={"contract"})
def _observe(
    psi: np.ndarray,
    period: np.ndarray,
    roots: np.ndarray,
    gaps: np.ndarray,
    a: np.ndarray,
    out: np.ndarray,
    work: np.ndarray,
) -> None:
    """Cut the series `a` off below each lane's bound.

    psi[k + 1] is h_k times the root of the density at the bound, and gaps[j, k] is 1 / (j - k).
    `roots` has the roots of k, and their inverses.
    """
    size, left, right, by_left, by_right = len(a), work[0], work[1], work[2], work[3]
    for k in range(size):
        store(left, k, load(psi, k + 1) * load(a, k))
        store(right, k, spread(roots[0, k]) * load(psi, k) * load(a, k))
    for block in range(gaps.shape[1] // ABREAST):
        first_term = np.uint64(ABREAST * block)
        l0 = l1 = l2 = l3 = r0 = r1 = r2 = r3 = spread(0.0)
        for j in range(size):
            first, second, row = load(left, j), load(right, j), gaps[j, first_term:]
            g0, g1, g2, g3 = spread(row[0]), spread(row[1]), spread(row[2]), spread(row[3])
            l0, l1, l2, l3 = l0 + g0 * first, l1 + g1 * first, l2 + g2 * first, l3 + g3 * first
            r0, r1, r2, r3 = r0 + g0 * second, r1 + g1 * second, r2 + g2 * second, r3 + g3 * second
        for rows, sums in ((by_left, (l0, l1, l2, l3)), (by_right, (r0, r1, r2, r3))):
            store(rows, ABREAST * block, sums[0])
            store(rows, ABREAST * block + 1, sums[1])
            store(rows, ABREAST * block + 2, sums[2])
            store(rows, ABREAST * block + 3, sums[3])
    diagonal = load(period, CHANCE)
    for k in range(size):
        own, last = load(psi, k + 1), load(psi, k)
        diagonal = diagonal + spread(roots[1, k]) * own * last
        rest = own * load(by_right, k) - spread(roots[0, k]) * last * load(by_left, k)
        store(out, k, diagonal * load(a, k) + rest)


@kernel(fastmath={"contract"})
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

    `rows` is units by periods by (margin at zero, loading, correlation with the period before).
    A lane is its `owner` at `eta`; those four are blocks by lanes. `derivatives` gets those of
    `value`: blocks by (margin, correlation) by periods by lanes. `table` has cubic pieces of the
    bound, of the outcome's own probability, and of the root of the normal density at the bound.
    """
    periods, size = rows.shape[1], roots.shape[1]
    a, back, lengths = series[0], series[1], series[2, 0]
    zero, one = spread(0.0), spread(1.0)
    for block in range(len(owner)):
        for lane in range(LANES):
            lengths[lane], log_scale[block, lane] = 1.0, 0.0
        for t in range(periods):
            period, own = by_period[t], psi[t]
            for lane in range(LANES):
                row = rows[np.uint64(owner[block, lane]), t]
                margin = row[0] + row[1] * eta[block, lane]
                position = min(max(margin + REACH, 0.0), 2.0 * REACH) * PER_UNIT
                piece = np.uint32(position)
                c, d = table[piece], (position - piece) / PER_UNIT
                period[BOUND, lane] = c[3] + d * (c[2] + d * (c[1] + d * c[0]))
                period[SLOPE, lane] = -c[2] - d * (2.0 * c[1] + d * 3.0 * c[0])
                period[CHANCE, lane] = c[7] + d * (c[6] + d * (c[5] + d * c[4]))
                period[LINK, lane], own[1, lane] = (
                    row[2],
                    c[11] + d * (c[10] + d * (c[9] + d * c[8])),
                )
        for t in range(periods):
            period, own, now, earlier = by_period[t], psi[t], after[t], after[max(t - 1, 0)]
            bound, before, last = load(period, BOUND), zero, load(own, 1)
            store(own, 0, zero)
            for k in range(1, size):
                following = bound * last - spread(roots[0, k - 1]) * before
                before, last = last, spread(roots[1, k]) * following
                store(own, k + 1, last)
            power, total = load(by_period[t - 1], SCALE) if t else one, zero
            for k in range(size):
                term = power * load(earlier, k) if t else zero if k else one
                store(a, k, term)
                power, total = power * load(period, LINK), total + load(own, k + 1) * term
            store(period, SLOPE, load(period, SLOPE) * total)
            _observe(own, period, roots, gaps, a, now, work)
            # Any positive scale keeps long histories from underflowing. This one is never zero.
            for lane in range(LANES):
                length = abs(now[0, lane]) + abs(now[1, lane]) + 1e-280
                period[SCALE, lane] = 1.0 / length
                lengths[lane] *= length
                if not 1e-20 < lengths[lane] < 1e20 or t == periods - 1:
                    log_scale[block, lane] += math.log(lengths[lane])
                    lengths[lane] = 1.0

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
            _observe(own, period, roots, gaps, back, a, work)
            earlier, power, total = after[t - 1], load(by_period[t - 1], SCALE), zero
            store(back, 0, power * load(a, 0))
            for k in range(1, size):
                total = total + spread(k) * power * load(a, k) * load(earlier, k)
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
