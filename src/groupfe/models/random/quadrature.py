"""Integrals over a normal unit effect: of a unit's likelihood, and of a probability."""

from dataclasses import dataclass
from functools import cache, cached_property, reduce

import numpy as np
from scipy import special

from groupfe.data.links import Link
from groupfe.kernels import mixed as kernels
from groupfe.kernels.threads import ROWS_A_PIECE, in_threads, pieces_of
from groupfe.kernels.unit_integrals import integrate, scratch_for

_NO_TABLE = np.empty((0, 5))


class _Piece:
    """Some units in a row, for one thread."""

    def __init__(self, units: slice, bounds: np.ndarray) -> None:
        own = bounds[units.start : units.stop + 1]
        self.units, self.rows, self.lengths = units, slice(own[0], own[-1]), own[1:] - own[:-1]
        self.longest_first = units.start + np.argsort(-self.lengths, kind="stable")
        self.longest = int(self.lengths.max())


@dataclass(frozen=True, eq=False)
class Integrals:
    """By unit. Derivatives are in the varying terms' slopes, then sigma, then the intercept."""

    loglik: np.ndarray
    score: np.ndarray
    with_intercept: np.ndarray  # the information's row for the intercept
    information: np.ndarray  # summed over units
    nodes: np.ndarray
    index: np.ndarray  # by row, where the effect is zero


@dataclass(frozen=True, eq=False)
class UnitRows:
    """Rows in which each unit's lie together."""

    link: Link
    sign: np.ndarray  # 2 y - 1
    x: np.ndarray  # rows by the terms that may vary within a unit
    bounds: np.ndarray  # where each unit starts, and then the end
    weight: np.ndarray  # by unit
    offset: np.ndarray | None = None

    @cached_property
    def longest(self) -> int:
        return max(piece.longest for piece in self._pieces)

    @cached_property
    def pieces(self) -> list[slice]:
        return pieces_of(self.bounds)

    @cached_property
    def _pieces(self) -> list[_Piece]:
        return [_Piece(units, self.bounds) for units in self.pieces]

    def integrate(
        self,
        slopes: np.ndarray,
        levels: np.ndarray,
        sigma: float,
        coarseness: float,
        peaks: np.ndarray,
    ) -> Integrals:
        """`coarseness` scales the nodes' spacing. At 1, a unit's error is about 1e-5."""
        n_units, size = len(self.bounds) - 1, self.x.shape[1] + 2
        # However flat the peak, the nodes must resolve the link's own step from 0 to 1.
        widest = coarseness * (0.7 if self.link.name == "probit" else 1.3) / max(sigma, 1e-9)
        rule = sigma, 1.3 * coarseness, widest, min(12 / coarseness, 35.0)
        index = np.empty(len(self.sign))
        table = _log_cdf_table("probit") if self.link.name == "probit" else _NO_TABLE
        nodes, loglik, by_term = (
            np.empty((n_units, 4)),
            np.empty(n_units),
            np.empty((2, n_units, size)),
        )
        nodes[:, 0] = peaks
        outputs = self.weight, nodes, loglik, *by_term

        def fill(piece: _Piece) -> np.ndarray:
            own = piece.rows
            index[own] = self.x[own] @ slopes + levels[piece.units].repeat(piece.lengths)
            if self.offset is not None:
                index[own] += self.offset[own]
            rows = table, self.sign, index, self.x, self.bounds, piece.longest_first
            summed, scratch = np.empty((size, size)), scratch_for(piece.longest, size - 2)
            integrate(*rows, *rule, *outputs, summed, *scratch)
            return summed

        pieces = self._pieces
        information = reduce(np.add, in_threads(fill, pieces, len(pieces) > 1))
        score, with_intercept = by_term
        return Integrals(loglik, score, with_intercept, information, nodes, index)

    def posterior(
        self, index: np.ndarray, sigma: float, nodes: np.ndarray, units: np.ndarray, at: np.ndarray
    ) -> np.ndarray:
        """The probability at each index in `at`, given the outcomes of its unit in `units`."""
        order = np.argsort(units, kind="stable")
        bounds = np.searchsorted(units[order], np.arange(len(self.bounds)))
        found, table = np.zeros(len(at)), _log_cdf_table(self.link.name)
        kernels.posterior_probabilities(
            table, self.sign, index, self.bounds, sigma, nodes, at[order], bounds, found
        )
        return found[np.argsort(order)]

    def neighbour_products(
        self, index: np.ndarray, sigma: float, nodes: np.ndarray, follows: np.ndarray
    ) -> np.ndarray:
        """By unit, the mean given its outcomes of the sum of e_t e_{t-1}, where a row follows."""
        found = np.empty(len(self.weight))
        tables = _log_cdf_table(self.link.name), _tail_mean_table(self.link.name)
        kernels.neighbour_products(
            *tables, self.sign, index, follows * 1.0, self.bounds, sigma, nodes, found
        )
        return found * self.weight


def averaged_link(link: Link, index: np.ndarray, sigma: float) -> np.ndarray:
    """The mean of F(index + sigma eta), and its first three derivatives in the index: four rows."""
    if link.name == "probit":
        scale = np.hypot(1, sigma)
        z = index / scale
        density = link.density(z) / scale
        slope, curvature = -z * density / scale, (z**2 - 1) * density / scale**2
        return np.array([link.cdf(z), density, slope, curvature])
    step = 0.7 / max(sigma, 1)
    eta = step * np.arange(-(count := int(7 / step)), count + 1)
    weights, factors = np.exp(-0.5 * eta**2), np.exp(sigma * eta)
    weights /= weights.sum()

    found = np.empty((len(index), 4))

    def average(first: int) -> None:
        rows = slice(first, first + ROWS_A_PIECE)
        kernels.average_logistic(index[rows], factors, weights, found[rows])

    list(in_threads(average, range(0, len(index), ROWS_A_PIECE), len(index) > ROWS_A_PIECE))
    return found.T


@cache
def _log_cdf_table(link: str) -> np.ndarray:
    """Taylor coefficients of log F up to the fourth, a row for each point of the grid."""
    z = np.linspace(-kernels.REACH, kernels.REACH, 2 * kernels.REACH * kernels.PER_UNIT + 1)
    if link == "probit":
        value, first = special.log_ndtr(z), np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
        second = -first * (first + z)
        third = -second * (first + z) - first * (second + 1)
        fourth = -third * (2 * first + z) - 2 * second * (second + 1)
    else:
        value, first = special.log_expit(z), special.expit(-z)
        second = -first * special.expit(z)
        third, fourth = second * (2 * first - 1), second * (1 + 6 * second)
    table = np.column_stack([value, first, second / 2, third / 6, fourth / 24])
    # The ends serve all that lies beyond them: flat above, and a parabola or a line below.
    table[-1] = 0
    table[0, 3 if link == "probit" else 2 :] = 0
    return table


def normal_quantile(link: str, index: np.ndarray) -> np.ndarray:
    """Where the normal distribution has the link's probability at this index."""
    if link == "probit":
        return index
    return -np.sign(index) * special.ndtri_exp(special.log_expit(-np.abs(index)))


@cache
def _tail_mean_table(link: str) -> np.ndarray:
    """A standard normal's mean over its upper tail of probability F, laid out as the above."""
    z = np.linspace(-kernels.REACH, kernels.REACH, 2 * kernels.REACH * kernels.PER_UNIT + 1)
    value = np.sqrt(2 / np.pi) / special.erfcx(-normal_quantile(link, z).clip(max=30) / np.sqrt(2))
    return np.column_stack([value, np.gradient(value, z), np.zeros((len(z), 3))])
