"""k-means that compares every unit with every centre: its starts, and Hartigan's moves.

Points and centres are stored one dimension a row, so that the inner loops vectorise.
"""

import numpy as np

from groupfe.kernels import lanes
from groupfe.kernels.compiled import kernel
from groupfe.kernels.lloyd import MAX_PASSES, distances, lloyd


def best_of_starts(
    points: np.ndarray, draws: np.ndarray, spread: bool, hartigan: bool
) -> tuple[np.ndarray, float]:
    """The best labels and their sum of squares. `draws`: uniforms, starts by groups by trials."""
    (n_dims, n_points), (n_starts, n_groups, _) = points.shape, draws.shape
    centres = np.empty((n_starts, n_dims, n_groups))
    labels, scratch = np.zeros((n_starts, n_points), dtype=np.int64), np.empty((3, n_points))
    if spread:
        _seed_spread(points, draws, centres, *scratch)
    else:
        _seed_random(points, draws, centres, np.empty(n_points, dtype=np.int64))
    if hartigan:
        sizes = np.zeros((n_starts, n_groups))
        _assign(points, centres, labels, sizes, scratch[0], scratch[1])
        padded = np.zeros((n_dims + 2, n_groups + -n_groups % lanes.LANES))
        changed = np.empty((2, n_groups), dtype=np.int64)
        _hartigan(points, centres, labels, sizes, padded[2:], *padded[:2], changed)
    else:
        lloyd(points, centres, labels)
    best, least = 0, np.inf
    for start in range(n_starts):
        gaps = (points - centres[start].take(labels[start], axis=1)).ravel()
        if (squares := gaps.dot(gaps)) < least * (1 - 1e-10):
            best, least = start, squares
    return labels[best].copy(), float(least)


@kernel()
def _seed_random(
    points: np.ndarray, draws: np.ndarray, centres: np.ndarray, pool: np.ndarray
) -> None:
    """Centres at units drawn without replacement."""
    for start in range(len(draws)):
        for i in range(len(pool)):
            pool[i] = i
        for group in range(draws.shape[1]):
            pick = group + np.int64(draws[start, group, 0] * (len(pool) - group))
            pool[group], pool[pick] = pool[pick], pool[group]
            for j in range(len(points)):
                centres[start, j, group] = points[j, pool[group]]


@kernel()
def _seed_spread(
    points: np.ndarray,
    draws: np.ndarray,
    centres: np.ndarray,
    nearest: np.ndarray,
    distance: np.ndarray,
    running: np.ndarray,
) -> None:
    """Greedy k-means++: of a few units drawn by squared distance, keep the most useful."""
    n_points = len(nearest)
    for start in range(len(draws)):
        pick, total = np.int64(draws[start, 0, 0] * n_points), 0.0
        for group in range(draws.shape[1]):
            best_gain = np.int64(-1)
            for trial in range(draws.shape[2] if group else 0):
                low, high = np.int64(0), np.int64(n_points - 1)
                while low < high:
                    middle = np.int64((low + high) >> 1)
                    if running[middle] > draws[start, group, trial] * total:
                        high = middle
                    else:
                        low = middle + 1
                distances(points, points.shape[1], points, low, distance)
                # Whole numbers add up in any order, so this vectorises and stays reproducible.
                resolution, gain = 1e15 / (total if total > 1e-280 else 1e-280), np.int64(0)
                for i in range(n_points):
                    saved = nearest[i] - distance[i]
                    gain += np.int64((saved if saved > 0.0 else 0.0) * resolution)
                if gain > best_gain:
                    best_gain, pick = gain, low
            distances(points, points.shape[1], points, pick, distance)
            total = 0.0
            for i in range(n_points):
                nearest[i] = nearest[i] if group and nearest[i] < distance[i] else distance[i]
                total += nearest[i]
                running[i] = total
            for j in range(len(points)):
                centres[start, j, group] = points[j, pick]


@kernel()
def _assign(
    points: np.ndarray,
    starts: np.ndarray,
    all_labels: np.ndarray,
    all_sizes: np.ndarray,
    nearest: np.ndarray,
    distance: np.ndarray,
) -> None:
    """Put each point with its nearest centre, and move the centres to their groups' means."""
    n_points, n_groups = len(nearest), starts.shape[2]
    for start in range(len(starts)):
        centres, labels, sizes = starts[start], all_labels[start], all_sizes[start]
        for group in range(n_groups):
            distances(points, points.shape[1], centres, group, distance)
            for i in range(n_points):
                closer = (group == 0) | (distance[i] < nearest[i])
                labels[i] = group if closer else labels[i]
                nearest[i] = distance[i] if closer else nearest[i]
        for i in range(n_points):
            sizes[labels[i]] += 1.0
        for group in range(n_groups):
            if sizes[group] == 0.0:  # it gets the worst-placed point
                worst = -1
                for i in range(n_points):
                    if sizes[labels[i]] > 1.0 and (worst < 0 or nearest[i] > nearest[worst]):
                        worst = i
                sizes[labels[worst]] -= 1.0
                sizes[group], labels[worst], nearest[worst] = 1.0, group, 0.0
        for j in range(len(points)):
            for group in range(n_groups):
                centres[j, group] = 0.0
            for i in range(n_points):
                centres[j, labels[i]] += points[j, i]
            for group in range(n_groups):
                centres[j, group] /= sizes[group]


@kernel()
def _hartigan(
    points: np.ndarray,
    starts: np.ndarray,
    all_labels: np.ndarray,
    all_sizes: np.ndarray,
    centres: np.ndarray,
    cost: np.ndarray,
    joining: np.ndarray,
    changed: np.ndarray,
) -> None:
    """Move single points while any move, its pull on both centres counted, lowers the objective.

    The last four are scratch. `changed` has the last turn that moved each group, and each block of
    lanes: a point whose own group has stayed since its last turn meets only those that have not.
    """
    n_points, n_groups, blocks = points.shape[1], starts.shape[2], len(joining) // lanes.LANES
    for start in range(len(starts)):
        labels, sizes = all_labels[start], all_sizes[start]
        for group in range(len(joining)):
            joining[group] = np.nan  # which is never cheaper
        for group in range(n_groups):
            joining[group] = sizes[group] / (sizes[group] + 1.0)
            changed[0, group] = changed[1, group] = 0
            for j in range(len(points)):
                centres[j, group] = starts[start, j, group]
        quiet, i = 0, -1
        for turn in range(MAX_PASSES * n_points):
            i = i + 1 if i + 1 < n_points else 0
            quiet += 1
            if quiet > n_points:
                break
            home = labels[i]
            if sizes[home] == 1.0:
                continue
            own = 0.0
            for j in range(len(points)):
                own += (centres[j, home] - points[j, i]) * (centres[j, home] - points[j, i])
            best = own * sizes[home] / (sizes[home] - 1.0) * (1.0 - 1e-10) - 1e-24
            since = -1 if changed[0, home] >= turn - n_points else turn - n_points
            cheaper = lanes.spread(0.0)
            for block in range(blocks):
                if changed[1, block] < since:
                    lanes.store(cost, block, lanes.spread(np.inf))
                    continue
                far = lanes.spread(0.0)
                for j in range(len(points)):
                    gap = lanes.load(centres, j * blocks + block) - lanes.spread(points[j, i])
                    far = far + gap * gap
                far = far * lanes.load(joining, block)
                lanes.store(cost, block, far)
                cheaper = lanes.where_less(
                    far, lanes.spread(best), cheaper + lanes.spread(1.0), cheaper
                )
            if lanes.total(cheaper) <= (cost[home] < best):
                continue
            target = home
            for group in range(n_groups):
                if cost[group] < best and group != home:
                    best, target = cost[group], group
            sizes[home] -= 1.0
            sizes[target] += 1.0
            for j in range(len(points)):
                centres[j, home] -= (points[j, i] - centres[j, home]) / sizes[home]
                centres[j, target] += (points[j, i] - centres[j, target]) / sizes[target]
            joining[home] = sizes[home] / (sizes[home] + 1.0)
            joining[target] = sizes[target] / (sizes[target] + 1.0)
            labels[i], quiet = target, 0
            for group in (home, target):
                changed[0, group] = changed[1, group // lanes.LANES] = turn
        for group in range(n_groups):
            for j in range(len(points)):
                starts[start, j, group] = centres[j, group]
