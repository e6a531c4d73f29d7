"""The unit means on which units are grouped, and how noisy they are."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from groupfe.data.panel import Panel
from groupfe.errors import InputError
from groupfe.kernels.cells import centre
from groupfe.parameters import Scaling
from groupfe.term_names import find_terms

SCALINGS = get_args(Scaling)
FIXED_BELOW = 0.02  # variance within units, over that between them


@dataclass(frozen=True, eq=False)
class Moments:
    points: np.ndarray  # units by informative terms, scaled
    noise: float  # V
    columns: np.ndarray
    origin: np.ndarray
    factor: np.ndarray
    fixed: Sequence[int] = ()  # those of `columns` that hardly vary within units
    weight: np.ndarray | None = None  # by unit, with mean 1
    mixing: np.ndarray | None = None  # what the scaled means were then multiplied by

    def place(self, unit_means: np.ndarray) -> np.ndarray:
        """Other units' means of all terms, on the same scale as `points`."""
        scaled = (unit_means[:, self.columns] - self.origin) * self.factor
        return scaled if self.mixing is None else scaled @ self.mixing


def compute_moments(panel: Panel, scaling: str, on: Sequence[str] | None = None) -> Moments:
    columns = (
        np.flatnonzero(~np.array(panel.from_outcome, bool)) if on is None else _named(panel, on)
    )
    columns = np.setdiff1d(columns, panel.offsets) if on is None and panel.offsets else columns
    if not len(columns):
        raise InputError("GFE groups units by their regressors, and needs one besides the lag")
    x = np.ascontiguousarray(panel.x.T[columns])
    deviations, bounds = np.empty_like(x), np.append(panel.first_rows, panel.n_obs)
    weight = np.ones(panel.n_obs) if panel.weight is None else panel.weight
    by_term, totals = centre(x, weight, bounds, deviations)
    means, lengths = by_term.T, panel.lengths
    if panel.weight is None:
        unit_weight = None
        in_mean = (1 / totals**2)[panel.unit]
        origin, variance = means.mean(axis=0), means.var(axis=0, ddof=1)
    else:
        unit_weight = totals / lengths / (totals / lengths).mean()
        in_mean = weight**2 * (unit_weight / totals**2)[panel.unit]
        origin = unit_weight @ means / panel.n_units
        variance = unit_weight @ (means - origin) ** 2 / (panel.n_units - 1)
    noise = deviations**2 @ in_mean / panel.n_units
    varies = np.sqrt(variance) > 1e-11 * np.abs(x).max(axis=1)
    varies &= ~is_alike(means, x.std(axis=1))
    variance = np.where(varies, variance, np.inf)
    factor = varies.astype(float) if scaling == "none" else 1 / np.sqrt(variance)
    if scaling == "blm":
        factor *= np.maximum(0, 1 - noise / variance)
    # Only unscaled can a term that is the same in all units still add its noise to V.
    total_noise = float(noise.sum() if scaling == "none" else noise @ factor**2)
    used = factor > 0
    points = ((means - origin) * factor)[:, used]
    fixed = columns[used & (noise * lengths.mean() < FIXED_BELOW * variance)].tolist()
    found = Moments(
        points, total_noise, columns[used], origin[used], factor[used], fixed, unit_weight
    )
    if scaling != "joint" or not used.any():
        return found
    scaled = deviations[used] * factor[used, None]
    in_mean *= (lengths / np.maximum(lengths - 1, 1))[panel.unit]  # for the mean that was fitted
    return _shrunk_jointly(found, (scaled * in_mean) @ scaled.T / panel.n_units)


def is_alike(means: np.ndarray, deviation: np.ndarray | float) -> np.ndarray:
    """Whether units' means differ by rounding alone, as for a term centred within units."""
    return np.ptp(means, axis=0) < 0.01 * deviation


def _shrunk_jointly(standard: Moments, noise: np.ndarray) -> Moments:
    """To uncorrelated combinations of the means, each shrunk to the share of its variance that
    lasts. These are the same for any base level or origin of the terms.

    No combination shrinks below its share's sampling error, so that units stay distinct.
    """
    points, n_units = standard.points, len(standard.points)
    weighted = points.T if standard.weight is None else points.T * standard.weight
    variances, axes = np.linalg.eigh(weighted @ points / (n_units - 1))
    kept = variances > 1e-10 * variances[-1]
    axes, deviations = axes[:, kept], np.sqrt(variances[kept])
    noisy, turn = np.linalg.eigh((axes / deviations).T @ noise @ (axes / deviations))
    lasting = np.maximum(1 - noisy, n_units**-0.5)
    mixing = (axes / deviations) @ (turn * lasting)
    skew = (weighted.T @ mixing * (points @ mixing) ** 2).sum(axis=0)
    mixing *= np.where(skew < 0, -1, 1)  # an eigenvector's own sign is arbitrary
    total_noise = float(np.trace(mixing.T @ noise @ mixing))
    return replace(standard, points=points @ mixing, noise=total_noise, mixing=mixing)


def _named(panel: Panel, names: Sequence[str]) -> np.ndarray:
    """A category's name stands for all its dummies."""
    chosen: set[int] = set()
    for name in names:
        found = find_terms(panel.terms, name)
        if any(panel.from_outcome[j] for j in found):
            raise InputError(
                f"on: {name} involves the lagged outcome, which must not form the groups"
            )
        chosen.update(found)
    return np.array(sorted(chosen))
