"""Statistics that are large where the model lacks a lag, or its errors are serially correlated.

Each is the working model's score for that addition. Once it is corrected like the other scores, its
expectation is zero at every unit effect if the model is right, whatever the working model gets
wrong.
"""

import numpy as np

from groupfe.models.conditional.static import StaticSolution
from groupfe.models.fixed_t.projection import Projection

TESTS = ("further_lag", "serial_correlation", "carry_over")


def test_statistics(projection: Projection) -> np.ndarray:
    """Windows by histories by `TESTS`."""
    slots, windows = projection.slots, projection.windows
    panel, length, lag = slots.panel, windows.length, slots.depth + 1
    if panel.period is None or not panel.has_order:
        return np.zeros((len(windows), 1 << length, len(TESTS)))
    # Windows by periods by histories.
    residuals = np.eye(length).repeat(slots.n_states, axis=1) @ projection.scores.swapaxes(1, 2)
    period = panel.period[windows.rows][:, None]
    outcomes = (np.arange(1 << length) >> np.arange(length)[:, None]) & 1
    # A lag that is unknown is taken to be the window's mean, so it is zero once that is removed.
    mean = outcomes.mean(axis=0)
    is_known = (period[..., lag:] - period[..., :-lag] == lag) * 1.0
    further = is_known @ (residuals[:, lag:] * (outcomes[:-lag] - mean))
    if lag <= length and 1 in slots.states.lags:
        before = slots.states.observed[windows.rows[:, :1]] >> (len(slots.states.lags) - 1)
        further[:, 0] += residuals[:, lag - 1] * (before - mean)
    follows = (np.diff(period) == 1) * 1.0
    serial = follows @ (residuals[:, 1:] * residuals[:, :-1])
    # Under serial correlation, the last period's regressors matter beside the last outcome.
    parameters = projection.parameters[projection.places]
    parameters[np.flatnonzero(slots.is_lag[slots.movers.columns])] = 0
    index = projection.terms[:, :: slots.n_states] @ parameters
    carry_over = (follows * index[:, None, :-1]) @ residuals[:, 1:]
    return np.stack([further[:, 0], serial[:, 0], carry_over[:, 0]], axis=2)


def test_moments(projection: Projection) -> tuple[np.ndarray, np.ndarray]:
    """Windows by tests, and parameters by tests."""
    statistics = test_statistics(projection) * projection.windows.weight[:, None, None]
    corrected, coefficients = projection.corrected(statistics)
    slopes = projection.by_parameter(projection.slopes(corrected, coefficients))
    return corrected[projection.observed], slopes


def exact_test_moments(solution: StaticSolution) -> tuple[np.ndarray, np.ndarray]:
    """For a static logit, whose moments given the count are known: the panel's units by the first
    two `TESTS`, and then those moments less the part that comes with the slopes' estimates."""
    sample, panel, residual = solution.sample, solution.sample.panel, solution.residual
    moments = np.zeros((2, panel.n_units, 2))
    if panel.period is not None and panel.has_order:
        follows = np.append(
            False, (np.diff(sample.cell) == 0) & (np.diff(panel.period[sample.rows]) == 1)
        )
        products = (
            residual * np.roll([sample.y, residual], 1, axis=1) - solution.neighbour_covariance
        )
        own = np.add.reduceat(follows * products, solution.bounds[:-1], axis=1).T
        root = np.sqrt(solution.weight)[:, None]
        explained = solution.score @ np.linalg.lstsq(solution.score / root, own * root, None)[0]
        moments[:, solution.units] = own * root**2, own * root**2 - explained
    return moments[0], moments[1]
