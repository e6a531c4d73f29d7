"""Lloyd's iterations. Points and centres are stored one dimension a row."""

import numpy as np

from groupfe.kernels.compiled import helper
from groupfe.kernels.lanes import LANES, broadcast, load, store, vector_kernel, where_less

MAX_PASSES = 300


@helper(forceinline=True)
def distances(many: np.ndarray, count: int, source: np.ndarray, at: int, out: np.ndarray) -> None:
    """Squared distances from column `at` of `source` to the first `count` columns of `many`."""
    value = source[0, at]
    for i in range(count):
        out[i] = (many[0, i] - value) * (many[0, i] - value)
    for j in range(1, many.shape[0]):
        value = source[j, at]
        for i in range(count):
            out[i] += (many[j, i] - value) * (many[j, i] - value)


@helper(allocates=True)
def _reassign(
    points: np.ndarray,
    chosen: np.ndarray,
    centres: np.ndarray,
    offered: np.ndarray,
    nearest: np.ndarray,
    labels: np.ndarray,
) -> None:
    """Move each chosen point to the closest offered centre that beats its `nearest`."""
    which = np.empty(len(labels), dtype=np.int64)
    count = 0
    for i in range(len(labels)):
        which[count] = i
        count += chosen[i]
    n_dims, blocks = len(points), -(-count // (2 * LANES))
    subset = np.zeros((n_dims, 2 * LANES))
    best, label = np.zeros(2 * LANES), np.zeros(2 * LANES)
    for block in range(blocks):  # two sets of lanes, so that neither waits for its own sums
        own = which[2 * LANES * block : min(2 * LANES * (block + 1), count)]
        for i in range(len(own)):
            best[i], label[i] = nearest[own[i]], labels[own[i]]
            for j in range(n_dims):
                subset[j, i] = points[j, own[i]]
        best0, best1, label0, label1 = load(best, 0), load(best, 1), load(label, 0), load(label, 1)
        for group in range(centres.shape[1]):
            if offered[group]:
                far0 = far1 = broadcast(0.0)
                for j in range(n_dims):
                    centre = broadcast(centres[j, group])
                    gap0, gap1 = load(subset, 2 * j) - centre, load(subset, 2 * j + 1) - centre
                    far0, far1 = far0 + gap0 * gap0, far1 + gap1 * gap1
                label0 = where_less(far0, best0, broadcast(group), label0)
                label1 = where_less(far1, best1, broadcast(group), label1)
                best0, best1 = (
                    where_less(far0, best0, far0, best0),
                    where_less(far1, best1, far1, best1),
                )
        store(best, 0, best0)
        store(best, 1, best1)
        store(label, 0, label0)
        store(label, 1, label1)
        for i in range(len(own)):
            nearest[own[i]], labels[own[i]] = best[i], label[i]


@helper()
def recentre(
    points: np.ndarray,
    labels: np.ndarray,
    nearest: np.ndarray,
    centres: np.ndarray,
    sizes: np.ndarray,
) -> None:
    """Give each empty group the worst-placed point, and set the centres and the sizes."""
    n_dims, n_groups = len(centres), len(sizes)
    for group in range(n_groups):
        sizes[group] = 0.0
    for i in range(len(labels)):
        sizes[labels[i]] += 1.0
    for group in range(n_groups):
        if sizes[group] == 0.0:
            worst = -1
            for i in range(len(labels)):
                if sizes[labels[i]] > 1.0 and (worst < 0 or nearest[i] > nearest[worst]):
                    worst = i
            sizes[labels[worst]] -= 1.0
            sizes[group] = 1.0
            labels[worst] = group
            nearest[worst] = 0.0
    for j in range(n_dims):
        for group in range(n_groups):
            centres[j, group] = 0.0
        for i in range(len(labels)):
            centres[j, labels[i]] += points[j, i]
        for group in range(n_groups):
            centres[j, group] /= sizes[group]


@helper(allocates=True)
def _lloyd(
    points: np.ndarray, labels: np.ndarray, nearest: np.ndarray, centres: np.ndarray
) -> None:
    """Alternate assignment and averaging. A point whose centre stayed put meets only movers."""
    n_points, n_groups = len(labels), centres.shape[1]
    everyone = np.ones(n_groups, dtype=np.bool_)
    moved = np.ones(n_groups, dtype=np.bool_)
    unsettled = np.empty(n_points, dtype=np.bool_)
    settled = np.empty(n_points, dtype=np.bool_)
    for _ in range(MAX_PASSES):
        before = labels.copy()
        for i in range(n_points):
            unsettled[i] = moved[labels[i]]
            settled[i] = not unsettled[i]
            if unsettled[i]:
                nearest[i] = 0.0
                for j in range(points.shape[0]):
                    nearest[i] += (points[j, i] - centres[j, labels[i]]) ** 2
        _reassign(points, unsettled, centres, everyone, nearest, labels)
        _reassign(points, settled, centres, moved, nearest, labels)
        recentre(points, labels, nearest, centres, np.empty(n_groups))
        for group in range(n_groups):
            moved[group] = False
        changes = 0
        for i in range(n_points):
            if labels[i] != before[i]:
                moved[labels[i]] = moved[before[i]] = True
                changes += 1
        if not changes:
            break


@vector_kernel(allocates=True)
def lloyd(points: np.ndarray, starts: np.ndarray, labels: np.ndarray) -> None:
    """From each start's centres to its labels, and to their centres."""
    everyone, all_groups = np.ones(labels.shape[1], np.bool_), np.ones(starts.shape[2], np.bool_)
    for start in range(len(starts)):
        nearest = np.full(labels.shape[1], np.inf)
        _reassign(points, everyone, starts[start], all_groups, nearest, labels[start])
        recentre(points, labels[start], nearest, starts[start], np.empty(len(all_groups)))
        _lloyd(points, labels[start], nearest, starts[start])
