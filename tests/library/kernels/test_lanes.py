"""The kernels that take eight at a time, against plain loops that take one."""

import numpy as np
import pytest
from scipy import integrate, special

from groupfe.data.links import get_link
from groupfe.kernels.hartigan import hartigan
from groupfe.models.random.quadrature import UnitRows


def moved_one_by_one(points, centres):
    labels = ((points[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
    while True:
        before = labels.copy()
        for i, point in enumerate(points):
            sizes, home = np.bincount(labels), labels[i]
            means = np.array([np.bincount(labels, column) for column in points.T]) / sizes
            far = ((means.T - point) ** 2).sum(axis=1)
            if sizes[home] > 1:
                cost = far * sizes / (sizes + 1)
                cost[home] = far[home] * sizes[home] / (sizes[home] - 1) * (1 - 1e-10)
                labels[i] = cost.argmin()
        if (labels == before).all():
            return labels


@pytest.mark.parametrize(
    ("n", "dims", "groups"), [(3, 1, 2), (16, 2, 8), (45, 1, 9), (203, 2, 17), (90, 7, 61)]
)
def test_screening_skips_no_move(n, dims, groups):
    rng = np.random.default_rng(n)
    points = rng.normal(size=(n, dims))
    starts = np.array([rng.permutation(points)[:groups] for _ in range(3)])
    labels = np.zeros((3, n), dtype=np.int64)
    hartigan(points.T.copy(), starts.swapaxes(1, 2).copy(), labels)
    assert labels.tolist() == [moved_one_by_one(points, start).tolist() for start in starts]


@pytest.mark.parametrize("link", ["logit", "probit"])
@pytest.mark.parametrize(
    ("lengths", "spread"), [([4], 1), ([1, 9, 2, 30, 5, 5, 1, 7, 3, 12, 2], 3), ([2, 2500], 0.01)]
)
def test_units_of_any_lengths_get_their_own_integrals(link, lengths, spread):
    rng, bounds, sigma = np.random.default_rng(0), np.r_[0, np.cumsum(lengths)], 1.5
    sign, x = rng.choice([-1.0, 1.0], bounds[-1]), rng.normal(size=(bounds[-1], 1))
    rows, zeros = UnitRows(get_link(link), sign, x, bounds, np.ones(len(lengths))), 0.0 * bounds[1:]
    found = rows.integrate(np.array([float(spread)]), zeros, sigma, 0.5, zeros)
    log_cdf, eta = (
        special.log_expit if link == "logit" else special.log_ndtr,
        np.linspace(-8, 8, 2401),
    )
    for unit, margins in enumerate(np.split(np.arange(bounds[-1]), bounds[1:-1])):
        height = log_cdf(sign[margins, None] * (spread * x[margins] + sigma * eta)).sum(axis=0)
        mass = integrate.trapezoid(np.exp(height - eta**2 / 2 - found.loglik[unit]), eta)
        assert mass == pytest.approx(np.sqrt(2 * np.pi), rel=1e-7)
