"""Sums and deviations within cells."""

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
    x: np.ndarray, weight: np.ndarray, cell: np.ndarray, n_cells: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Deviations from the weighted cell means, those means, and each cell's weight."""
    n_rows, n_terms = x.shape
    means = np.zeros((n_cells, n_terms))
    cell_weight = np.zeros(n_cells)
    for row in range(n_rows):
        cell_weight[cell[row]] += weight[row]
        for j in range(n_terms):
            means[cell[row], j] += weight[row] * x[row, j]
    for g in range(n_cells):
        cell_weight[g] = max(cell_weight[g], 1e-300)
        for j in range(n_terms):
            means[g, j] /= cell_weight[g]
    centred = np.empty((n_rows, n_terms))
    for row in range(n_rows):
        for j in range(n_terms):
            centred[row, j] = x[row, j] - means[cell[row], j]
    return centred, means, cell_weight


@njit(cache=True, error_model="numpy")
def standardise(
    x: np.ndarray, rows: np.ndarray, cell: np.ndarray, n_cells: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`x[rows]` less its cell means, at unit spread; the means; the spreads (0 if constant)."""
    n_rows, n_terms = len(rows), x.shape[1]
    means = np.zeros((n_cells, n_terms))
    size = np.zeros(n_cells)
    largest = np.zeros(n_terms)
    for i in range(n_rows):
        size[cell[i]] += 1.0
        for j in range(n_terms):
            means[cell[i], j] += x[rows[i], j]
            largest[j] = max(largest[j], abs(x[rows[i], j]))
    for g in range(n_cells):
        for j in range(n_terms):
            means[g, j] /= max(size[g], 1.0)
    scaled = np.empty((n_rows, n_terms))
    scale = np.zeros(n_terms)
    for i in range(n_rows):
        for j in range(n_terms):
            deviation = x[rows[i], j] - means[cell[i], j]
            scaled[i, j] = deviation
            scale[j] += deviation * deviation
    inverse = np.zeros(n_terms)
    for j in range(n_terms):
        scale[j] = math.sqrt(scale[j] / n_rows)
        if scale[j] > 1e-11 * largest[j]:
            inverse[j] = 1.0 / scale[j]
        else:
            scale[j] = 0.0  # only rounding error is left
    for i in range(n_rows):
        for j in range(n_terms):
            scaled[i, j] *= inverse[j]
    return scaled, means, scale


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


@njit(cache=True, error_model="numpy")
def unit_influence(
    effect: np.ndarray,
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
        influence = (through_slopes[row] + through_intercept[cell[row]]) * score[row]
        squares += influence * influence
        by_unit[unit[row]] += influence + effect[row]
    return squares, by_unit
