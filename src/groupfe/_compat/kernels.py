"""Kernels as earlier releases called them."""

import numpy as np

from groupfe.kernels.cells import sum_influence
from groupfe.kernels.equations import linear_index
from groupfe.kernels.newton import Problem, climb


def weighted_gram(x: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return (x * weight) @ x.T


def unit_influence(
    effect: np.ndarray,
    factor: float,
    centred: np.ndarray,
    through_slopes: np.ndarray,
    through_intercept: np.ndarray,
    score: np.ndarray,
    cell: np.ndarray,
    unit: np.ndarray,
    n_units: int,
) -> tuple[float, np.ndarray]:
    """The sum of squared row influences, and each unit's sum of influence and effect."""
    pull, by_unit = np.empty(len(score)), np.zeros(n_units)
    linear_index(centred, cell, through_slopes, through_intercept, pull)
    return sum_influence(pull, score, effect, factor, unit, by_unit), by_unit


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
    work: np.ndarray,
) -> tuple[int, np.ndarray]:
    """`climb`, as version 0.1.0 called it."""
    bounds = np.searchsorted(cell, np.arange(len(levels) + 1))
    problem = Problem(y, x, cell, bounds, probit, penalty=penalty if len(penalty) else None)
    outcome = climb(problem, slopes, levels, np.empty(0), free_slopes, max_steps)
    return outcome.status, outcome.step
