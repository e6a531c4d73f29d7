"""k-means that compares every unit with every centre: its starts, and the best of them.

Points and centres are stored one dimension a row, so that the inner loops vectorise.
"""

import numpy as np

from groupfe.kernels import hartigan as moves
from groupfe.kernels.compiled import kernel
from groupfe.kernels.lloyd import distances, lloyd


def best_of_starts(
    points: np.ndarray, draws: np.ndarray, is_plus_plus: bool, hartigan: bool
) -> tuple[np.ndarray, float]:
    """The best labels and their sum of squares. `draws`: uniforms, starts by groups by trials."""
    (n_dims, n_points), (n_starts, n_groups, _) = points.shape, draws.shape
    centres = np.empty((n_starts, n_dims, n_groups))
    labels = np.zeros((n_starts, n_points), dtype=np.int64)
    if is_plus_plus:
        _seed_spread(points, draws, centres, *np.empty((3, n_points)))
    else:
        _seed_random(points, draws, centres, np.empty(n_points, dtype=np.int64))
    (moves.hartigan if hartigan else lloyd)(points, centres, labels)
    best, least = _best_start(points, centres, labels)
    return labels[best].copy(), least


@kernel(fastmath={"reassoc"})
def _best_start(points: np.ndarray, centres: np.ndarray, labels: np.ndarray) -> tuple[int, float]:
    """And its sum of squares."""
    best, least = 0, np.inf
    for start in range(len(labels)):
        squares = 0.0
        for j in range(len(points)):
            for i in range(points.shape[1]):
                gap = points[j, i] - centres[start, j, np.uint64(labels[start, i])]
                squares += gap * gap
        if squares < least * (1 - 1e-10):
            best, least = start, squares
    return best, least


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
