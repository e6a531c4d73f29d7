"""Sums and deviations within cells. Matrices are terms by rows, or terms by cells."""

import math

import numpy as np
from numba import njit


@njit(cache=True, error_model="numpy")
def select_varying(
    y: np.ndarray, cell: np.ndarray, n_cells: int, include: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The included rows of cells whose outcome varies, and each cell's share of ones."""
    share = np.zeros(n_cells)
    size = np.zeros(n_cells)
    for row in range(len(y)):
        if include[row]:
            share[cell[row]] += y[row]
            size[cell[row]] += 1.0
    for g in range(n_cells):
        share[g] /= size[g]
    rows = np.empty(len(y), dtype=np.int64)
    count = 0
    for row in range(len(y)):
        if include[row] and 0.0 < share[cell[row]] < 1.0:
            rows[count] = row
            count += 1
    return rows[:count], share


@njit(cache=True, error_model="numpy")
def centre(
    x: np.ndarray, weight: np.ndarray, cell: np.ndarray, n_cells: int, out: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Put deviations from the weighted cell means in `out`; return the means and the weights."""
    means = np.zeros((len(x), n_cells))
    cell_weight = np.full(n_cells, 1e-300)
    for row in range(len(cell)):
        cell_weight[np.uint64(cell[row])] += weight[row]
    for j in range(len(x)):
        values, mean, centred = x[j], means[j], out[j]
        for row in range(len(cell)):
            mean[np.uint64(cell[row])] += weight[row] * values[row]
        for g in range(n_cells):
            mean[g] /= cell_weight[g]
        for row in range(len(cell)):
            centred[row] = values[row] - mean[np.uint64(cell[row])]
    return means, cell_weight


@njit(cache=True, error_model="numpy", fastmath={"reassoc"})
def standardise(
    x: np.ndarray, rows: np.ndarray, cell: np.ndarray, n_cells: int, out: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Put these rows, less their cell means and at unit spread, in `out`.

    Return the means and the spreads, which are 0 for a term that is constant within cells.
    """
    n_rows = len(rows)
    means = np.zeros((len(x), n_cells))
    scale = np.zeros(len(x))
    size = np.zeros(n_cells)
    for i in range(n_rows):
        size[np.uint64(cell[i])] += 1.0
    for j in range(len(x)):
        values, mean, scaled = x[j], means[j], out[j]
        for i in range(n_rows):
            scaled[i] = values[np.uint64(rows[i])]
            mean[np.uint64(cell[i])] += scaled[i]
        for g in range(n_cells):
            mean[g] /= max(size[g], 1.0)
        total = within = 0.0
        for i in range(n_rows):
            total += scaled[i] ** 2
            scaled[i] -= mean[np.uint64(cell[i])]
            within += scaled[i] ** 2
        varies = within > 1e-20 * total  # by more than rounding error
        scale[j] = math.sqrt(within / n_rows) if varies else 0.0
        inverse = 1.0 / scale[j] if varies else 0.0
        for i in range(n_rows):
            scaled[i] *= inverse
    return means, scale


@njit(cache=True, error_model="numpy")
def independent_columns(gram: np.ndarray) -> np.ndarray:
    """Mark each column that is not a combination of the marked ones before it."""
    size = len(gram)
    factor = np.zeros((size, size))
    keep = np.zeros(size, dtype=np.bool_)
    for j in range(size):
        for k in range(j + 1):
            rest = gram[j, k]
            for m in range(k):
                rest -= factor[j, m] * factor[k, m]
            if k < j:
                factor[j, k] = rest / factor[k, k] if keep[k] else 0.0
            elif rest > 1e-11 * gram[j, j]:
                factor[j, j] = math.sqrt(rest)
                keep[j] = True
    return keep


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def weighted_gram(x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    gram = np.zeros((len(x), len(x)))
    for start in range(0, len(weight), 512):
        weights = weight[start : start + 512]
        for j in range(len(x)):
            for k in range(j + 1):
                left, right = x[j, start : start + 512], x[k, start : start + 512]
                total = 0.0
                for i in range(len(weights)):
                    total += left[i] * right[i] * weights[i]
                gram[j, k] = gram[k, j] = gram[j, k] + total
    return gram


@njit(cache=True, error_model="numpy")
def unit_influence(
    effect: np.ndarray,
    factor: float,
    through_slopes: np.ndarray,
    through_intercept: np.ndarray,
    score: np.ndarray,
    cell: np.ndarray,
    unit: np.ndarray,
    n_units: int,
) -> tuple[float, np.ndarray]:
    """The sum of squared row influences, and each unit's sum of influence and effect."""
    squares = 0.0
    by_unit = np.zeros(n_units)
    for row in range(len(effect)):
        influence = (through_slopes[row] + through_intercept[np.uint64(cell[row])]) * score[row]
        squares += influence * influence
        by_unit[np.uint64(unit[row])] += influence + factor * effect[row]
    return squares, by_unit
