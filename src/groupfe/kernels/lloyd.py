"""Lloyd's iterations. Points and centres are stored one dimension a row."""

import numpy as np

from groupfe.kernels.compiled import helper, kernel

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
    subset = np.empty((points.shape[0], count))
    best = np.empty(count)
    label = np.empty(count, dtype=np.int64)
    for i in range(count):
        best[i] = nearest[which[i]]
        label[i] = labels[which[i]]
        for j in range(points.shape[0]):
            subset[j, i] = points[j, which[i]]
    distance = np.empty(count)
    for group in range(centres.shape[1]):
        if offered[group]:
            distances(subset, count, centres, group, distance)
            for i in range(count):
                closer = distance[i] < best[i]
                label[i] = group if closer else label[i]
                best[i] = distance[i] if closer else best[i]
    for i in range(count):
        nearest[which[i]] = best[i]
        labels[which[i]] = label[i]


@helper(allocates=True)
def _recentre(
    points: np.ndarray, labels: np.ndarray, nearest: np.ndarray, centres: np.ndarray
) -> np.ndarray:
    """Give each empty group the worst-placed point, set the centres, and return the sizes."""
    n_dims, n_groups = centres.shape
    sizes = np.zeros(n_groups)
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
    return sizes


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
        _recentre(points, labels, nearest, centres)
        for group in range(n_groups):
            moved[group] = False
        changes = 0
        for i in range(n_points):
            if labels[i] != before[i]:
                moved[labels[i]] = moved[before[i]] = True
                changes += 1
        if not changes:
            break


@kernel(allocates=True)
def lloyd(points: np.ndarray, starts: np.ndarray, labels: np.ndarray) -> None:
    """From each start's centres to its labels, and to their centres."""
    everyone, all_groups = np.ones(labels.shape[1], np.bool_), np.ones(starts.shape[2], np.bool_)
    for start in range(len(starts)):
        nearest = np.full(labels.shape[1], np.inf)
        _reassign(points, everyone, starts[start], all_groups, nearest, labels[start])
        _recentre(points, labels[start], nearest, starts[start])
        _lloyd(points, labels[start], nearest, starts[start])
