"""Kernels as earlier releases called them."""

import numpy as np

from groupfe.kernels.cells import sum_influence
from groupfe.kernels.equations import linear_index
from groupfe.kernels.newton import Problem, climb
from groupfe.kernels.unit_integrals import integrate, scratch_for
from groupfe.models.random.ar1_integration import filter_nodes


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


def integrate_units(
    table: np.ndarray,
    sign: np.ndarray,
    index: np.ndarray,
    x: np.ndarray,
    bounds: np.ndarray,
    sigma: float,
    spacing: float,
    widest: float,
    depth: float,
    unit_weight: np.ndarray,
    nodes: np.ndarray,
    loglik: np.ndarray,
    score: np.ndarray,
    information: np.ndarray,
    by_row: np.ndarray,
    by_term: np.ndarray,
) -> None:
    """`information` gets each unit's row for the intercept, and then the sum's lower triangle."""
    lengths, summed = np.diff(bounds), np.empty((x.shape[1] + 2,) * 2)
    rows = table, sign, index, x, bounds, np.argsort(-lengths)
    outputs = nodes, loglik, score, information, summed
    scratch = scratch_for(lengths.max(), x.shape[1])
    integrate(*rows, sigma, spacing, widest, depth, unit_weight, *outputs, *scratch)
    information[len(lengths) :] += np.tril(summed)


def filter_lanes(
    table: np.ndarray,
    roots: np.ndarray,
    gaps: np.ndarray,
    margin: np.ndarray,
    correlation: np.ndarray,
    value: np.ndarray,
    log_scale: np.ndarray,
    psi: np.ndarray,
    after: np.ndarray,
    by_period: np.ndarray,
    series: np.ndarray,
    work: np.ndarray,
    by_lane: np.ndarray,
) -> None:
    """`margin` and `correlation`, blocks by periods by lanes, become the derivatives of `value`."""
    blocks, periods, lanes = margin.shape
    rows = np.stack([margin, 0 * margin, correlation, margin], -1)
    rows = np.ascontiguousarray(rows.swapaxes(1, 2)).reshape(-1, periods, 4)
    count, table = len(rows), np.ascontiguousarray(table)
    *found, slopes = filter_nodes(table, len(roots), rows, np.arange(count), np.zeros(count))
    value[:], log_scale[:] = np.reshape(found, (2, blocks, lanes))
    slopes = np.moveaxis(slopes, 0, 2).reshape(2, periods, -1)[..., :count]
    margin[:], correlation[:] = slopes.reshape(2, periods, blocks, lanes).swapaxes(1, 2)
