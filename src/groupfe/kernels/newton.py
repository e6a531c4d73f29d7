"""Newton's method for a binary likelihood whose cell intercepts are profiled out."""

import math

import numpy as np
from numba import njit

CONVERGED, UNFINISHED, DIVERGING = 0, 1, 2
BLOCK = 128
LARGEST_INTERCEPT_STEP = 4.0


@njit(cache=True, error_model="numpy")
def _evaluate(
    y: np.ndarray,
    x: np.ndarray,
    cell: np.ndarray,
    slopes: np.ndarray,
    levels: np.ndarray,
    probit: bool,
    penalty: np.ndarray,
    score: np.ndarray,
    curvature: np.ndarray,
) -> float:
    """Return sum(log likelihood + penalty log f / 2); fill its derivatives in each index."""
    penalised = len(penalty) > 0
    total = 0.0
    product = 1.0  # of logit denominators: one logarithm serves hundreds of rows
    for row in range(len(y)):
        index = levels[cell[row]]
        for j in range(x.shape[1]):
            index += x[row, j] * slopes[j]
        sign = 2.0 * y[row] - 1.0
        margin = sign * index
        if probit:
            log_density = -0.5 * margin * margin - 0.9189385332046727
            if margin > -30.0:
                probability = 0.5 * math.erfc(-margin * 0.7071067811865476)
                mills = math.exp(log_density) / probability
                total += math.log(probability)
            else:
                mills = -margin - 1.0 / margin + 2.0 / margin**3
                total += log_density - math.log(mills)
            score[row] = sign * mills
            curvature[row] = mills * (mills + margin)
            if penalised:
                total += 0.5 * penalty[row] * log_density
                score[row] -= 0.5 * penalty[row] * index
                curvature[row] += 0.5 * penalty[row]
        else:
            tail = math.exp(-abs(margin))
            larger = 1.0 / (1.0 + tail)
            miss = tail * larger if margin > 0.0 else larger
            total += min(margin, 0.0)
            product *= 1.0 + tail
            if product > 1e200:
                total -= math.log(product)
                product = 1.0
            score[row] = sign * miss
            curvature[row] = tail * larger * larger
            if penalised:
                total += penalty[row] * (math.log(larger) - 0.5 * abs(margin))
                score[row] += penalty[row] * sign * (miss - 0.5)
                curvature[row] *= 1.0 + penalty[row]
    return total - math.log(product)


@njit(cache=True, error_model="numpy", fastmath={"reassoc", "contract"})
def _normal_equations(
    x: np.ndarray, cell: np.ndarray, n_cells: int, score: np.ndarray, curvature: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The slopes' Hessian (lower half) and gradient; each cell's means, score and weight."""
    n_rows, n_terms = x.shape
    means = np.zeros((n_cells, n_terms))
    cell_score = np.zeros(n_cells)
    cell_weight = np.zeros(n_cells)
    for row in range(n_rows):
        g = cell[row]
        weight = curvature[row]
        cell_score[g] += score[row]
        cell_weight[g] += weight
        for j in range(n_terms):
            means[g, j] += weight * x[row, j]
    for g in range(n_cells):
        inverse = 1.0 / max(cell_weight[g], 1e-300)
        for j in range(n_terms):
            means[g, j] *= inverse
    hessian = np.zeros((n_terms, n_terms))
    gradient = np.zeros(n_terms)
    centred = np.empty((n_terms, BLOCK))  # transposed, so that the sums below vectorise
    for start in range(0, n_rows, BLOCK):
        size = min(BLOCK, n_rows - start)
        block_score = score[start : start + size]
        block_weight = curvature[start : start + size]
        for i in range(size):
            g = cell[start + i]
            for j in range(n_terms):
                centred[j, i] = x[start + i, j] - means[g, j]
        for j in range(n_terms):
            total = 0.0
            for i in range(size):
                total += centred[j, i] * block_score[i]
            gradient[j] += total
            for k in range(j + 1):
                total = 0.0
                for i in range(size):
                    total += centred[j, i] * centred[k, i] * block_weight[i]
                hessian[j, k] += total
    return hessian, gradient, means, cell_score, cell_weight


@njit(cache=True, error_model="numpy")
def _cholesky_solve(hessian: np.ndarray, gradient: np.ndarray, step: np.ndarray) -> bool:
    """Solve into `step`; if the Hessian is singular, leave it as it was and return False."""
    size = len(gradient)
    for j in range(size):
        for k in range(j + 1):
            rest = hessian[j, k]
            for m in range(k):
                rest -= hessian[j, m] * hessian[k, m]
            if k < j:
                hessian[j, k] = rest / hessian[k, k]
            elif rest > 1e-13 * hessian[j, j]:
                hessian[j, j] = math.sqrt(rest)
            else:
                return False
    for j in range(size):
        rest = gradient[j]
        for k in range(j):
            rest -= hessian[j, k] * step[k]
        step[j] = rest / hessian[j, j]
    for j in range(size - 1, -1, -1):
        rest = step[j]
        for k in range(j + 1, size):
            rest -= hessian[k, j] * step[k]
        step[j] = rest / hessian[j, j]
    return True


@njit(cache=True, error_model="numpy")
def _advance(values: np.ndarray, step: np.ndarray, length: float) -> None:
    for i in range(len(values)):
        values[i] += length * step[i]


@njit(cache=True, error_model="numpy")
def maximise(
    y: np.ndarray,
    x: np.ndarray,
    cell: np.ndarray,
    slopes: np.ndarray,
    levels: np.ndarray,
    probit: bool,
    penalty: np.ndarray,
    free_slopes: bool,
    max_steps: int,
) -> tuple[int, np.ndarray]:
    """Improve `slopes` and `levels` in place. Return a status and the last step of the slopes."""
    n_rows, n_terms = x.shape
    score = np.empty(n_rows)
    curvature = np.empty(n_rows)
    slope_step = np.zeros(n_terms)
    level_step = np.zeros(len(levels))
    objective = _evaluate(y, x, cell, slopes, levels, probit, penalty, score, curvature)
    for _ in range(max_steps):
        hessian, gradient, means, cell_score, cell_weight = _normal_equations(
            x, cell, len(levels), score, curvature
        )
        if free_slopes and not _cholesky_solve(hessian, gradient, slope_step):
            return DIVERGING, slope_step
        slope_gain = 0.0
        for j in range(n_terms):
            slope_gain += gradient[j] * slope_step[j]
        gain = slope_gain
        for g in range(len(levels)):
            # A cell far in a tail has almost no curvature, and its full step would overshoot.
            floor = abs(cell_score[g]) / LARGEST_INTERCEPT_STEP + 1e-300
            own = cell_score[g] / max(cell_weight[g], floor)
            gain += own * cell_score[g]
            for j in range(n_terms):
                own -= means[g, j] * slope_step[j]
            level_step[g] = own
        _advance(slopes, slope_step, 1.0)
        _advance(levels, level_step, 1.0)
        if gain < 1e-8:
            # Under separation the gain vanishes too, but some indices keep marching outwards.
            largest_move = 0.0
            for row in range(n_rows):
                move = 0.0
                for j in range(n_terms):
                    move += (x[row, j] - means[cell[row], j]) * slope_step[j]
                largest_move = max(largest_move, abs(move))
            if largest_move < 1e-3:
                return CONVERGED, slope_step
            if slope_gain < 1e-15 and largest_move > 0.02:
                return DIVERGING, slope_step
        length = 1.0
        while True:
            trial = _evaluate(y, x, cell, slopes, levels, probit, penalty, score, curvature)
            if trial >= objective - 1e-11 * (1.0 + abs(objective)):
                break
            if length < 1e-12:
                return DIVERGING, slope_step
            length *= 0.5
            _advance(slopes, slope_step, -length)
            _advance(levels, level_step, -length)
        objective = trial
    return UNFINISHED, slope_step
