"""Sums over all the histories that a short run of periods can have, for the fixed-T estimator.

Each kernel takes a batch of windows, along the first axis. The last axis of most arrays holds a
grid of values of the unit effect, whose length is a multiple of `LANES`.

Bit t of a history's number is the outcome in period t. A state is the last few outcomes as a
binary number, with the latest as its highest bit. A slot is a period in a state, numbered
`period * n_states + state`. `depth` is the number of outcomes in a state.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from groupfe.kernels.compiled import helper, kernel
from groupfe.kernels.lanes import (
    LANES,
    broadcast,
    exp,
    load,
    store,
    total,
    vector_kernel,
    where_less,
)

# The rows of a slot's table: the chances of a 0 and of a 1, the derivatives of their logarithms
# in the index, the density, and the derivative of its logarithm.
CHANCE, SCORE, DENSITY, SLOPE, TABLE_ROWS = 0, 2, 4, 5, 6
LEAST_CHANCE = 1e-30  # so that a whole history's probability cannot underflow
LARGEST_INDEX = 300.0  # so that a product of two exponentials cannot overflow


def _mills_series() -> np.ndarray:
    """Powers of 2t - 1 that give the normal's Mills ratio at 4 / t - 4, divided by t."""

    def ratio(u: Any) -> Any:
        t = (u + 1) / 2
        return math.sqrt(math.pi / 2) * special.erfcx((4 / t - 4) / math.sqrt(2)) / t

    return chebyshev.cheb2poly(chebyshev.chebinterpolate(ratio, 18))[::-1].copy()


MILLS = _mills_series()


@helper(inline="always")
def _state(history: int, period: int, depth: int) -> int:
    return ((history << depth) >> period) & ((1 << depth) - 1)


@helper(inline="always")
def _odds_factor(index: float) -> float:
    return math.exp(min(max(index, -LARGEST_INDEX), LARGEST_INDEX))


@helper()
def _probit_curve(index: Any) -> Any:
    zero, one = broadcast(0.0), broadcast(1.0)
    density = exp(index * index * broadcast(-0.5)) * broadcast(1 / math.sqrt(2 * math.pi))
    t = broadcast(4.0) / (broadcast(4.0) + where_less(index, zero, zero - index, index))
    series = zero
    for coefficient in MILLS:
        series = series * (t + t - one) + broadcast(coefficient)
    tail = density * series * t
    low, high = where_less(index, zero, one - tail, tail), where_less(index, zero, tail, one - tail)
    return low, high, density, zero - index


@helper(inline="always")
def _curve(is_probit: bool, index: float, factor: float, grid: np.ndarray, part: int) -> Any:
    """The chances of 0 and 1, the density and its log slope. `grid` is nodes, then their odds."""
    if is_probit:
        return _probit_curve(broadcast(index) + load(grid[0], part))
    odds = broadcast(factor) * load(grid[1], part)
    low = broadcast(1.0) / (broadcast(1.0) + odds)
    high = odds * low
    return low, high, low * high, low - high


@vector_kernel()
def fill_tables(is_probit: bool, index: np.ndarray, grids: np.ndarray, tables: np.ndarray) -> None:
    """`index` is windows by slots, and `tables` is windows by slots by `TABLE_ROWS` by nodes."""
    for window in range(len(index)):
        for slot in range(index.shape[1]):
            own, table = index[window, slot], tables[window, slot]
            factor = _odds_factor(own)
            for part in range(grids.shape[2] // LANES):
                low, high, density, slope = _curve(is_probit, own, factor, grids[window], part)
                low, high = low + broadcast(LEAST_CHANCE), high + broadcast(LEAST_CHANCE)
                store(table[CHANCE], part, low)
                store(table[CHANCE + 1], part, high)
                store(table[SCORE], part, broadcast(0.0) - density / low)
                store(table[SCORE + 1], part, density / high)
                store(table[DENSITY], part, density)
                store(table[SLOPE], part, slope)


@vector_kernel()
def fill_chances(tables: np.ndarray, depth: int, chances: np.ndarray) -> None:
    """Set `chances`, windows by histories by nodes, to the probability of each history."""
    parts = chances.shape[2] // LANES
    for window in range(len(tables)):
        own, table = chances[window], tables[window]
        for part in range(parts):
            store(own, part, broadcast(1.0))
        for period in range(tables.shape[1] >> depth):
            for history in range(1 << period):
                row = ((period << depth) + _state(history, period, depth)) * TABLE_ROWS + CHANCE
                for part in range(parts):
                    place, at_zero = history * parts + part, row * parts + part
                    before = load(own, place)
                    store(own, place, before * load(table, at_zero))
                    store(own, place + (parts << period), before * load(table, at_zero + parts))


@vector_kernel()
def fill_count_chances(tables: np.ndarray, chances: np.ndarray) -> None:
    """The same for each number of ones, in a static model."""
    for window in range(len(tables)):
        own = chances[window]
        for part in range(chances.shape[2] // LANES):
            store(own[0], part, broadcast(1.0))
            for period in range(tables.shape[1]):
                table, carried = tables[window, period], broadcast(0.0)
                low, high = load(table[CHANCE], part), load(table[CHANCE + 1], part)
                for count in range(period + 1):
                    before = load(own[count], part)
                    store(own[count], part, before * low + carried)
                    carried = before * high
                store(own[period + 1], part, carried)


@kernel()
def fill_chances_given_count(odds: np.ndarray, totals: np.ndarray, found: np.ndarray) -> None:
    """Set `found`, windows by periods by counts, to a logit's chance of a 1 given that count.

    The recursion over counts is stable upwards while the chance is below a half, and downwards
    while it is above. `totals` is scratch space, for the total odds of each count.
    """
    length = odds.shape[1]
    for window in range(len(odds)):
        totals[0] = 1.0
        for period in range(length):
            totals[period + 1] = 0.0
            for count in range(period + 1, 0, -1):
                totals[count] += odds[window, period] * totals[count - 1]
        for count in range(length):
            totals[count] /= totals[count + 1]
        for period in range(length):
            own, chance, reached = odds[window, period], found[window, period], 0
            chance[0], chance[length] = 0.0, 1.0
            while reached < length - 1 and chance[reached] < 0.5:
                chance[reached + 1] = min(own * totals[reached] * (1.0 - chance[reached]), 1.0)
                reached += 1
            for count in range(length - 1, reached, -1):
                chance[count] = 1.0 - chance[count + 1] / (own * totals[count])


@vector_kernel()
def mix(chances: np.ndarray, weights: np.ndarray, mixed: np.ndarray, ratios: np.ndarray) -> None:
    """Set `mixed` to each history's chances summed over weighted nodes, and divide them by that."""
    parts = chances.shape[2] // LANES
    for window in range(len(chances)):
        own, weight, found = chances[window], weights[window], ratios[window]
        for history in range(chances.shape[1]):
            sums = broadcast(0.0)
            for part in range(parts):
                sums = sums + load(own, history * parts + part) * load(weight, part)
            mixed[window, history, 0] = total(sums) + 1e-300
            factor = broadcast(1 / mixed[window, history, 0])
            for place in range(history * parts, (history + 1) * parts):
                store(found, place, load(own, place) * factor)


@vector_kernel()
def differentiate_mixture(
    tables: np.ndarray, depth: int, chances: np.ndarray, weights: np.ndarray, found: np.ndarray
) -> None:
    """For each history, the derivatives in the slots' indices of its chances' sum over the nodes.

    `weights` is windows by nodes. They are added to `found`, windows by histories by slots.
    """
    parts, n_slots = chances.shape[2] // LANES, tables.shape[1]
    for window in range(len(tables)):
        own, table, weight = chances[window], tables[window], weights[window]
        for part in range(0, parts, 3):
            # Three parts of the grid at a time stay in registers. Few grids have more.
            second, third = min(part + 1, parts - 1), min(part + 2, parts - 1)
            first_weight = load(weight, part)
            second_weight = load(weight, second) * broadcast(part + 1 < parts)
            third_weight = load(weight, third) * broadcast(part + 2 < parts)
            for history in range(chances.shape[1]):
                a = load(own, history * parts + part) * first_weight
                b = load(own, history * parts + second) * second_weight
                c = load(own, history * parts + third) * third_weight
                sums, bits = found[window, history], history << depth
                for start in range(0, n_slots, 1 << depth):
                    slot = start + (bits & ((1 << depth) - 1))
                    row = (slot * TABLE_ROWS + SCORE + ((bits >> depth) & 1)) * parts
                    terms = a * load(table, row + part) + b * load(table, row + second)
                    sums[np.uint64(slot)] += total(terms + c * load(table, row + third))
                    bits >>= 1


@vector_kernel()
def differentiate_expectation(
    tables: np.ndarray,
    depth: int,
    chances: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    scratch: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
) -> None:
    """Derivatives in the slots' indices of the expectation of `values`, windows by histories.

    `first` is windows by slots by nodes. `second`, windows by slots by slots, is summed over the
    nodes with `weights`; it is skipped if it is empty. Both start at zero. The sums run back from
    the last period, merging the histories that differ only there. `scratch`, of one more than the
    slots by histories by `LANES`, holds the merged values, and their derivatives in later slots.
    """
    n_slots, n_states = tables.shape[1], 1 << depth
    merged = scratch[n_slots]
    for window in range(len(tables)):
        for part in range(chances.shape[2] // LANES):
            weight = load(weights[window], part)
            for history in range(chances.shape[1]):
                value = broadcast(values[window, history])
                store(merged, history, load(chances[window, history], part) * value)
            for period in range((n_slots >> depth) - 1, -1, -1):
                half, start = 1 << period, period << depth
                for history in range(half):
                    slot = start + _state(history, period, depth)
                    table, sums = tables[window, slot], first[window, slot]
                    at_zero, at_one = load(table[SCORE], part), load(table[SCORE + 1], part)
                    low, high = load(merged, history), load(merged, history + half)
                    own = low * at_zero + high * at_one
                    store(merged, history, low + high)
                    store(sums, part, load(sums, part) + own)
                    if not len(second):
                        continue
                    for other in range(start, start + n_states):
                        store(scratch[other], history, own if other == slot else broadcast(0.0))
                    second[window, slot, slot] += total(own * load(table[SLOPE], part) * weight)
                    for later in range(start + n_states, n_slots):
                        low = load(scratch[later], history)
                        high = load(scratch[later], history + half)
                        store(scratch[later], history, low + high)
                        cross = total((low * at_zero + high * at_one) * weight)
                        second[window, slot, later] += cross
                        second[window, later, slot] += cross


@vector_kernel()
def invert(matrices: np.ndarray) -> None:
    """In place, by Gauss-Jordan elimination. Positive definite matrices need no pivoting."""
    size = matrices.shape[1]
    for window in range(len(matrices)):
        matrix = matrices[window]
        for pivot in range(size):
            own = matrix[pivot]
            scale = 1 / own[pivot]
            for part in range(size // LANES):
                store(own, part, load(own, part) * broadcast(scale))
            for place in range(size):
                if place != pivot:
                    row = matrix[place]
                    factor = row[pivot]
                    for part in range(size // LANES):
                        store(row, part, load(row, part) - load(own, part) * broadcast(factor))
                    row[pivot] = -factor * scale
            own[pivot] = scale


@vector_kernel()
def fill_reach(tables: np.ndarray, depth: int, reach: np.ndarray) -> None:
    """Set `reach`, windows by slots by nodes and at first zero, to the chance of each slot."""
    for window in range(len(tables)):
        reach[window, 0] = 1.0
        for slot in range(tables.shape[1] - (1 << depth)):
            following, state = ((slot >> depth) + 1) << depth, slot & ((1 << depth) - 1)
            for outcome in range(2):
                sums = reach[window, following + (((outcome << depth) | state) >> 1)]
                chance = tables[window, slot, CHANCE + outcome]
                for part in range(tables.shape[3] // LANES):
                    more = load(reach[window, slot], part) * load(chance, part)
                    store(sums, part, load(sums, part) + more)


@vector_kernel()
def expect_effect(
    is_probit: bool,
    is_density: bool,
    index: np.ndarray,
    factors: np.ndarray,
    grids: np.ndarray,
    reach: np.ndarray,
    found: np.ndarray,
) -> None:
    """Add to `found`, windows by nodes, the expected sum over periods of a chance or a density.

    It is taken at `index` and multiplied by `factors`, which are both windows by slots.
    """
    for window in range(len(index)):
        sums = found[window]
        for slot in range(index.shape[1]):
            own, times = index[window, slot], factors[window, slot]
            if times == 0:
                continue
            factor = _odds_factor(own)
            for part in range(grids.shape[2] // LANES):
                _, high, density, _ = _curve(is_probit, own, factor, grids[window], part)
                value = (density if is_density else high) * load(reach[window, slot], part)
                store(sums, part, load(sums, part) + value * broadcast(times))


@vector_kernel()
def differentiate_effect(
    is_probit: bool,
    is_density: bool,
    index: np.ndarray,
    factors: np.ndarray,
    grids: np.ndarray,
    tables: np.ndarray,
    depth: int,
    reach: np.ndarray,
    scratch: np.ndarray,
    found: np.ndarray,
) -> None:
    """The derivatives of the sum over nodes of what `expect_effect` adds.

    `reach` includes any weights of the nodes. `found` starts at zero, and has three arrays of
    windows by slots: the derivatives in `factors`, in `index`, and in the model's own index, which
    moves the chance of later states. `scratch`, slots by nodes, holds the sum from a slot on.
    """
    n_slots, n_states = index.shape[1], 1 << depth
    for window in range(len(index)):
        for slot in range(n_slots - 1, -1, -1):
            own, times, table = index[window, slot], factors[window, slot], tables[window, slot]
            following, state = ((slot >> depth) + 1) << depth, slot & (n_states - 1)
            factor = _odds_factor(own)
            by_factor = by_index = by_state = broadcast(0.0)
            for part in range(grids.shape[2] // LANES):
                _, high, density, slope = _curve(is_probit, own, factor, grids[window], part)
                value, rate = (density, density * slope) if is_density else (high, density)
                chance, rest = load(reach[window, slot], part), value * broadcast(times)
                by_factor, by_index = by_factor + chance * value, by_index + chance * rate
                if following < n_slots:
                    low = load(scratch[following + (state >> 1)], part)
                    gap = load(scratch[following + ((n_states | state) >> 1)], part) - low
                    rest = rest + low + gap * load(table[CHANCE + 1], part)
                    by_state = by_state + chance * gap * load(table[DENSITY], part)
                store(scratch[slot], part, rest)
            found[0, window, slot] = total(by_factor)
            found[1, window, slot] = total(by_index) * times
            found[2, window, slot] = total(by_state)


@vector_kernel()
def weigh_nodes(
    is_probit: bool,
    y: np.ndarray,
    index: np.ndarray,
    bounds: np.ndarray,
    grid: np.ndarray,
    product: np.ndarray,
    posterior: np.ndarray,
    loglik: np.ndarray,
    scores: np.ndarray,
) -> None:
    """For whole units and their observed outcomes, on one grid. `product` is scratch space.

    `posterior`, units by nodes, comes with the logarithm of the prior. This also fills in each
    unit's log-likelihood, and its derivative in each row's index.
    """
    parts, least = len(product) // LANES, broadcast(LEAST_CHANCE)
    for unit in range(len(posterior)):
        own = posterior[unit]
        for first in range(bounds[unit], bounds[unit + 1], 10):  # so many cannot underflow
            for part in range(parts):
                store(product, part, broadcast(1.0))
            for row in range(first, min(first + 10, bounds[unit + 1])):
                factor = _odds_factor(index[row])
                for part in range(parts):
                    low, high, _, _ = _curve(is_probit, index[row], factor, grid, part)
                    store(product, part, load(product, part) * ((high if y[row] else low) + least))
            for node in range(len(own)):
                own[node] += math.log(product[node])
        top, mass = own[0], broadcast(0.0)
        for height in own:
            top = max(top, height)
        for part in range(parts):
            store(own, part, exp(load(own, part) - broadcast(top)))
            mass = mass + load(own, part)
        loglik[unit] = top + math.log(total(mass))
        for part in range(parts):
            store(own, part, load(own, part) * broadcast(1 / total(mass)))
        for row in range(bounds[unit], bounds[unit + 1]):
            factor, sums = _odds_factor(index[row]), broadcast(0.0)
            for part in range(parts):
                low, high, density, _ = _curve(is_probit, index[row], factor, grid, part)
                sums = sums + load(own, part) * density / ((high if y[row] else low) + least)
            scores[row] = total(sums) if y[row] else -total(sums)


@kernel(fastmath=True)
def bound_curves(curves: np.ndarray, found: np.ndarray) -> None:
    """For each row, the largest absolute value of the smooth curve through its entries.

    Between nodes a curve exceeds their line by at most an eighth of its largest second difference.
    That is only known at the nodes, so a sixth is allowed.
    """
    for place in range(len(curves)):
        curve = curves[place]
        most = max(abs(curve[0]), abs(curve[-1]))
        for node in range(1, len(curve) - 1):
            bend = curve[node - 1] - 2 * curve[node] + curve[node + 1]
            most = max(most, abs(curve[node]) + abs(bend) / 6)
        found[place] = most
