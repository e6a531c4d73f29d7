"""Count and draw the sets of rows whose columns add up to given totals."""

from collections import deque
from collections.abc import Iterator

import numpy as np


def count_subsets(parts: np.ndarray, totals: np.ndarray) -> int:
    """All entries are whole numbers, and those of `parts` are not negative."""
    if (totals < 0).any():
        return 0
    return int(deque(_ways(parts, totals), 1)[0][tuple(totals)])


def count_with(row: int, parts: np.ndarray, totals: np.ndarray) -> int:
    """Of those sets, the ones that hold this row."""
    return count_subsets(np.delete(parts, row, axis=0), totals - parts[row])


def draw_subsets(parts: np.ndarray, totals: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """For each row of `uniforms`, which rows of `parts` are in a set. Each set is as likely."""
    ways, chosen = list(_ways(parts, totals)), np.zeros(uniforms.shape, dtype=bool)
    for draw, uniform in zip(chosen, uniforms, strict=True):
        left = totals.copy()
        for row in reversed(range(len(parts))):
            draw[row] = uniform[row] * ways[row + 1][tuple(left)] >= ways[row][tuple(left)]
            left -= draw[row] * parts[row]
    return chosen


def _ways(parts: np.ndarray, totals: np.ndarray) -> Iterator[np.ndarray]:
    """For the first 0, 1, 2, ... rows: how many sets of them have each vector of sums."""
    ways = np.zeros(totals + 1)
    ways.flat[0] = 1
    yield ways
    for part in parts:
        if (part <= totals).all():
            without, ways = ways, ways.copy()
            ways[tuple(slice(p, None) for p in part)] += without[
                tuple(slice(stop) for stop in totals + 1 - part)
            ]
        yield ways
