"""The probability of a history of outcomes whose normal errors follow an AR(1).

Each outcome says that its error, with the outcome's sign, lies above a bound. The error's density
is kept as the coefficients `a` of a series in orthonormal Hermite polynomials. Then a step in time
multiplies a_k by the k-th power of the correlation (Mehler's formula), and an outcome multiplies
`a` by a symmetric matrix. Many histories go abreast, in lanes along the arrays' last axis.
"""

import math

import numpy as np

from groupfe.kernels.compiled import helper, kernel

REACH, PER_UNIT = 36, 64  # the table covers margins within REACH, with PER_UNIT pieces in each unit
LANES = 128


@helper(allocates=True, fastmath={"contract"})
def _observe(
    psi: np.ndarray,
    chance: np.ndarray,
    roots: np.ndarray,
    gaps: np.ndarray,
    a: np.ndarray,
    out: np.ndarray,
    work: np.ndarray,
    diagonal: np.ndarray,
) -> None:
    """Cut the series `a` off below each lane's bound.

    psi[k + 1] is h_k times the root of the density at the bound, and `gaps` holds 1 / (k - j).
    """
    stacked, products = work[0], work[1]
    for k in range(len(a)):
        root = roots[k]
        for lane in range(LANES):
            stacked[k, lane] = psi[k + 1, lane] * a[k, lane]
            stacked[k, LANES + lane] = root * psi[k, lane] * a[k, lane]
    np.dot(gaps, stacked, products)
    for lane in range(LANES):
        diagonal[lane] = chance[lane]
    for k in range(len(a)):
        root, inverse = roots[k], 1.0 / max(roots[k], 1.0)
        for lane in range(LANES):
            own, last = psi[k + 1, lane], psi[k, lane]
            diagonal[lane] += inverse * own * last
            rest = own * products[k, LANES + lane] - root * last * products[k, lane]
            out[k, lane] = diagonal[lane] * a[k, lane] + rest


@kernel(allocates=True, fastmath={"contract"})
def filter_lanes(
    table: np.ndarray,
    roots: np.ndarray,
    gaps: np.ndarray,
    margin: np.ndarray,
    correlation: np.ndarray,
    value: np.ndarray,
    log_scale: np.ndarray,
    psi: np.ndarray,
    after: np.ndarray,
    by_period: np.ndarray,
    series: np.ndarray,
    work: np.ndarray,
    by_lane: np.ndarray,
) -> None:
    """A lane's probability is `value` times exp(`log_scale`). The later arguments are scratch.

    `margin` and `correlation` (with the period before) are blocks by periods by lanes. Each is
    overwritten by the derivative of `value` in it. `table` has cubic pieces of the bound, of the
    outcome's own probability, and of the root of the normal density at the bound.
    """
    periods, size = margin.shape[1], len(roots)
    a, back = series[0], series[1]
    bound, power, total = by_lane[0], by_lane[1], by_lane[2]
    for block in range(len(margin)):
        for t in range(periods):
            chance, slope, scale = by_period[t, 0], by_period[t, 1], by_period[t, 2]
            own, link, now = psi[t], correlation[block, t], after[t]
            for lane in range(LANES):
                position = min(max(margin[block, t, lane] + REACH, 0.0), 2.0 * REACH) * PER_UNIT
                c = table[np.uint64(position)]
                d = (position - np.uint64(position)) / PER_UNIT
                bound[lane] = c[3] + d * (c[2] + d * (c[1] + d * c[0]))
                slope[lane] = -c[2] - d * (2.0 * c[1] + d * 3.0 * c[0])
                chance[lane] = c[7] + d * (c[6] + d * (c[5] + d * c[4]))
                own[0, lane], own[1, lane] = 0.0, c[11] + d * (c[10] + d * (c[9] + d * c[8]))
                power[lane], total[lane] = 1.0, 0.0
            for k in range(1, size):
                root, inverse = roots[k - 1], 1.0 / roots[k]
                for lane in range(LANES):
                    own[k + 1, lane] = inverse * (
                        bound[lane] * own[k, lane] - root * own[k - 1, lane]
                    )
            earlier = after[max(t - 1, 0)]
            for k in range(size):
                if t == 0:
                    for lane in range(LANES):
                        a[k, lane] = k == 0
                else:
                    for lane in range(LANES):
                        a[k, lane] = power[lane] * earlier[k, lane]
                        power[lane] *= link[lane]
                for lane in range(LANES):
                    total[lane] += own[k + 1, lane] * a[k, lane]
            for lane in range(LANES):
                slope[lane] *= total[lane]
            _observe(own, chance, roots, gaps, a, now, work, power)
            # Any positive scale keeps long histories from underflowing. This one is never zero.
            for lane in range(LANES):
                length = abs(now[0, lane]) + abs(now[1, lane]) + 1e-280
                scale[lane] = 1.0 / length
                log_scale[block, lane] += math.log(length)
            for k in range(size):
                for lane in range(LANES):
                    now[k, lane] *= scale[lane]

        for k in range(size):
            for lane in range(LANES):
                back[k, lane] = k == 0
        for lane in range(LANES):
            value[block, lane] = after[periods - 1, 0, lane]
        for t in range(periods - 1, -1, -1):
            chance, slope, scale = by_period[t, 0], by_period[t, 1], by_period[t, 2]
            own, link = psi[t], correlation[block, t]
            for lane in range(LANES):
                total[lane] = 0.0
            for k in range(size):
                for lane in range(LANES):
                    back[k, lane] *= scale[lane]
                    total[lane] += own[k + 1, lane] * back[k, lane]
            for lane in range(LANES):
                margin[block, t, lane] = slope[lane] * total[lane]
            if t == 0:
                break
            _observe(own, chance, roots, gaps, back, a, work, power)
            earlier = after[t - 1]
            for lane in range(LANES):
                power[lane], total[lane], back[0, lane] = 1.0, 0.0, a[0, lane]
            for k in range(1, size):
                for lane in range(LANES):
                    total[lane] += k * power[lane] * a[k, lane] * earlier[k, lane]
                    power[lane] *= link[lane]
                    back[k, lane] = power[lane] * a[k, lane]
            for lane in range(LANES):
                link[lane] = total[lane]
