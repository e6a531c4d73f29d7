"""Each unit's likelihood under AR(1) errors, integrated over its normal effect eta."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

from groupfe.data.links import Link, get_link
from groupfe.kernels import serial as kernels
from groupfe.kernels.threads import in_threads
from groupfe.models.random.quadrature import normal_quantile

ROWS_A_BATCH = 5000
MOST_TERMS = 400  # of the Hermite series
FARTHEST = 12.0  # that nodes lie from zero


@dataclass(frozen=True, eq=False)
class Integrated:
    """By unit, except for two scores by row, whose last entries belong to no row."""

    loglik: np.ndarray  # minus infinity where the series is too short to give a probability
    index_score: np.ndarray
    loading_score: np.ndarray
    rho_score: np.ndarray
    mean: np.ndarray  # of eta, given the outcomes
    nodes: np.ndarray  # that were used: rows of the first, the last, and the largest step
    next_nodes: np.ndarray  # that suit what was found


class Histories:
    """Rows by unit and period. A row's latent outcome is index + loading eta + error."""

    def __init__(self, link: Link, y: np.ndarray, unit: np.ndarray, period: np.ndarray) -> None:
        """`unit` counts from 0 without a hole."""
        self.link, self.lengths = link, np.bincount(unit)
        self.starts = np.cumsum(self.lengths) - self.lengths
        sign = 2.0 * y - 1
        # One further row, whose outcome is certain, pads the shorter units of a batch.
        self.sign = np.append(sign, 1.0)
        follows = np.diff(unit, prepend=-1) == 0
        self.turn = np.append(follows * sign * np.roll(sign, 1), 0.0)
        self.distance = np.append(np.where(follows, np.diff(period, prepend=0), 1), 1)

    def first_nodes(self) -> np.ndarray:
        return np.tile([[-5.0], [5.0], [0.6]], len(self.lengths))

    def integrate(
        self,
        index: np.ndarray,
        loading: np.ndarray,
        rho: float,
        coarseness: float,
        nodes: np.ndarray,
        n_terms: int | None = None,
    ) -> Integrated:
        """Nodes move until they suit each unit. With `n_terms`, they and the series stay fixed."""
        n_units, frozen = len(self.lengths), n_terms is not None
        (loglik, rho_score, mean), scores = np.empty((3, n_units)), np.empty((2, len(self.sign)))
        found = Integrated(
            loglik, scores[0], scores[1], rho_score, mean, nodes.copy(), nodes.copy()
        )
        by_row = (
            self.sign * np.append(index, 2 * kernels.REACH),
            self.sign * np.append(loading, 0.0),
            self.turn * rho**self.distance,
            self.turn * self.distance * rho ** (self.distance - 1),
        )
        # However flat the peak, nodes must resolve the link's step, which a negative rho sharpens.
        widest = (0.7 if self.link.name == "probit" else 1.3) * np.sqrt(1 + min(rho, 0))
        widest *= coarseness / max(np.abs(loading).max(), 1e-9)
        size = n_terms or series_length(rho, coarseness)
        pending = np.argsort(-self.lengths, kind="stable")
        for _ in range(1 if frozen else 12):
            if not frozen:
                found.nodes[:, pending] = found.next_nodes[:, pending]
                found.nodes[2, pending] = found.nodes[2, pending].clip(max=widest)

            def fill(units: np.ndarray, size: int = size) -> np.ndarray:
                return units[~self._fill(found, units, by_row, size, coarseness)]

            cuts = np.flatnonzero(np.diff(np.cumsum(self.lengths[pending]) // ROWS_A_BATCH)) + 1
            pending = np.concatenate(list(in_threads(fill, np.split(pending, cuts))))
            if not len(pending):
                break
            if np.isinf(found.loglik[pending]).any():
                size = min(2 * size, MOST_TERMS)
        return found

    def _fill(
        self,
        found: Integrated,
        units: np.ndarray,
        by_row: tuple[np.ndarray, ...],
        size: int,
        coarseness: float,
    ) -> np.ndarray:
        """For these units, longest first. Return whether the nodes suited each."""
        position = np.arange(self.lengths[units[0]])[:, None]
        rows = np.where(position < self.lengths[units], self.starts[units] + position, -1)
        low, high, largest = found.nodes[:, units]
        counts = np.ceil((high - low) / largest - 1e-9).astype(np.int64) + 1
        step, firsts = (high - low) / (counts - 1), np.cumsum(counts) - counts
        owner = np.arange(len(units)).repeat(counts)
        eta = low[owner] + step[owner] * (np.arange(len(owner)) - firsts[owner])
        at_zero, loading, correlation, its_slope = (values[rows] for values in by_row)
        margin = at_zero.repeat(counts, axis=1) + loading.repeat(counts, axis=1) * eta
        value, height, by_margin, by_correlation = _filter(
            self.link.name, size, margin, correlation.repeat(counts, axis=1)
        )

        def total(by_lane: np.ndarray) -> np.ndarray:
            return np.add.reduceat(by_lane, firsts, axis=-1)

        height -= eta**2 / 2
        top = np.maximum.reduceat(height, firsts)
        share = np.exp(height - top[owner])
        mass = total(share * value)
        sound = mass > 0
        mass[~sound] = 1
        share /= mass[owner]
        loglik = top + np.log(mass * step / np.sqrt(2 * np.pi))
        found.loglik[units] = np.where(sound, loglik, -np.inf)
        by_margin *= share
        found.index_score[rows] = total(by_margin) * self.sign[rows]
        found.loading_score[rows] = total(by_margin * eta) * self.sign[rows]
        found.rho_score[units] = (total(by_correlation * share) * its_slope)[1:].sum(axis=0)

        posterior = np.abs(share * value) + 1e-300
        posterior /= total(posterior)[owner]
        found.mean[units] = mean = total(posterior * eta)
        width = np.sqrt(total(posterior * (eta - mean[owner]) ** 2))
        negligible = np.exp(-10 / coarseness**0.7)
        matters = posterior > negligible
        edges = posterior[firsts], posterior[firsts + counts - 1]
        cut_low, cut_high = (edge > 5 * negligible for edge in edges)
        further = np.minimum(high - low, 3) / 2
        lowest = np.minimum.reduceat(np.where(matters, eta, np.inf), firsts)
        highest = np.maximum.reduceat(np.where(matters, eta, -np.inf), firsts)
        suited = 1.2 * coarseness * width
        found.next_nodes[:, units] = [
            (lowest - np.where(cut_low, further, 0.7 * step)).clip(-FARTHEST),
            (highest + np.where(cut_high, further, 0.7 * step)).clip(max=FARTHEST),
            np.maximum(suited, step / 3),
        ]
        cut = (cut_low & (low > -FARTHEST)) | (cut_high & (high < FARTHEST))
        return sound & ~cut & (step <= 1.15 * suited)


def series_length(rho: float, coarseness: float) -> int:
    """The k-th term fades as rho to the k."""
    return min(2 + int(np.ceil(4.5 / coarseness / -np.log(max(abs(rho), 1e-9)))), MOST_TERMS)


def _filter(
    link: str, size: int, margin: np.ndarray, correlation: np.ndarray
) -> tuple[np.ndarray, ...]:
    """`kernels.filter_lanes`, for arrays of periods by any number of lanes."""
    (periods, count), lanes = margin.shape, kernels.LANES
    blocks = -(-count // lanes)
    padded = np.zeros((2, periods, blocks * lanes))
    padded[0, :, :count], padded[1, :, :count] = margin, correlation
    by_block = padded.reshape(2, periods, blocks, lanes).swapaxes(1, 2).copy()
    outputs = np.zeros((2, blocks, lanes))
    shapes = (periods, size + 1), (periods, size), (periods, 3), (2, size)
    scratch = [np.empty((*shape, lanes)) for shape in shapes]
    scratch += [np.empty((2, size, 2 * lanes)), np.empty((3, lanes))]
    kernels.filter_lanes(_table(link), *_series(size), *by_block, *outputs, *scratch)
    derivatives = by_block.swapaxes(1, 2).reshape(2, periods, -1)
    return *outputs.reshape(2, -1)[:, :count], *derivatives[:, :, :count]


@cache
def _series(size: int) -> tuple[np.ndarray, np.ndarray]:
    k = np.arange(size, dtype=float)
    return np.sqrt(k), 1 / np.where(np.eye(size), np.inf, k - k[:, None])


@cache
def _table(link: str) -> np.ndarray:
    """The last row, for all larger margins, is of an outcome that is certain."""
    from scipy import interpolate  # slow to load, and other estimators never need it

    margin = np.linspace(-kernels.REACH, kernels.REACH, 2 * kernels.REACH * kernels.PER_UNIT + 1)
    bound = -normal_quantile(link, margin)
    chance, density = special.ndtr(-bound), get_link(link).density(margin)
    root = np.exp(-(bound**2) / 4) / (2 * np.pi) ** 0.25
    slope = -density / root**2
    curves = (bound, slope), (chance, density), (root, -root * bound * slope / 2)
    pieces = np.hstack([interpolate.CubicHermiteSpline(margin, *curve).c.T for curve in curves])
    return np.vstack([pieces, np.arange(12) == 7])
