"""The operations on lanes, on small NumPy arrays. `llvm_lanes.py` says what each one does.

These use only what numba documents, and so do not depend on its version. They are many times
slower, because every operation makes an array.
"""

from typing import Any

import numpy as np

from groupfe.kernels.compiled import helper

LANES = 8
OPERATIONS = {"load", "store", "look_up", "broadcast", "total", "exp"}
OPERATIONS |= {"where_less", "where_equal", "first_less"}


@helper(allocates=True)
def load(rows: np.ndarray, index: int) -> np.ndarray:
    found = np.empty(LANES)
    for lane in range(LANES):
        found[lane] = rows.flat[np.int64(index) * LANES + lane]
    return found


@helper(allocates=True)
def store(rows: np.ndarray, index: int, value: np.ndarray) -> None:
    for lane in range(LANES):
        rows.flat[np.int64(index) * LANES + lane] = value[lane]


@helper(allocates=True)
def look_up(table: np.ndarray, starts: np.ndarray, offset: int) -> tuple[Any, Any, Any, Any]:
    found = np.empty((4, LANES))
    for lane in range(LANES):
        for place in range(4):
            found[place, lane] = table.flat[np.int64(starts[lane]) + offset + place]
    return found[0], found[1], found[2], found[3]


@helper(allocates=True)
def broadcast(number: float) -> np.ndarray:
    return np.full(LANES, np.float64(number))


@helper(allocates=True)
def where_less(left: Any, right: Any, then: Any, otherwise: Any) -> np.ndarray:
    found = np.empty(LANES)
    for lane in range(LANES):
        found[lane] = then[lane] if left[lane] < right[lane] else otherwise[lane]
    return found


@helper(allocates=True)
def where_equal(left: Any, right: Any, then: Any, otherwise: Any) -> np.ndarray:
    found = np.empty(LANES)
    for lane in range(LANES):
        found[lane] = then[lane] if left[lane] == right[lane] else otherwise[lane]
    return found


@helper(allocates=True)
def first_less(left: np.ndarray, right: np.ndarray, start: int) -> int:
    for lane in range(start, LANES):
        if left[lane] < right[lane]:
            return lane
    return LANES


@helper(allocates=True)
def total(value: np.ndarray) -> float:
    return value.sum()


@helper(allocates=True)
def exp(power: np.ndarray) -> np.ndarray:
    return np.exp(np.maximum(power, -700.0))
