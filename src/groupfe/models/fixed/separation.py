"""Why a likelihood had no maximum: name the regressors that predict the outcome perfectly."""

from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest

import numpy as np

from groupfe.data.sample import PerfectPredictor, Sample
from groupfe.errors import ConvergenceError, EstimationError, SeparationError, listing

PROGRAM_ENTRIES, PROGRAM_SECONDS = 2_000_000, 20  # the most that the linear program may take


class PerfectPrediction(SeparationError):
    """Knows which rows are to blame."""

    perfect_predictors: tuple[PerfectPredictor, ...] = ()


def diagnose(
    sample: Sample, directions: list[np.ndarray], period_directions: Sequence[np.ndarray] = ()
) -> EstimationError:
    """Try each regressor alone, then where the solver was heading, then every direction."""
    names = np.array(sample.panel.terms)[sample.columns]
    axes = np.eye(len(names))
    alone = [
        _perfect_predictor(sample, str(name), [str(name)], sign * axis, 1e-9)
        for name, values, axis in zip(names, sample.x.T, axes, strict=True)
        for sign in (1, -1)
        if _separates(sample, sign * values, 1e-12)
    ]
    if alone:
        return _perfect_prediction(alone)
    tried = zip_longest(directions, period_directions if sample.periods else ())
    for direction, by_period in chain(tried, _by_linear_program(sample)):
        index = _index(sample, direction, by_period)
        if np.isfinite(index).all() and _separates(sample, index, 1e-5):
            sizes = np.append(
                np.abs(direction), 0 if by_period is None else np.abs(by_period).max()
            )
            involved = sizes > 1e-4 * sizes.max()
            causes = listing(np.append(names, "the period effects")[involved], 10)
            culprit, terms = f"a combination of {causes}", names[involved[:-1]].tolist()
            return _perfect_prediction(
                [_perfect_predictor(sample, culprit, terms, direction, 1e-4, by_period)],
                " If these are one category's dummies, its base level is at fault.",
            )
    # The likelihood is flat along the solver's last step.
    by_period = np.abs(period_directions[0]).max(initial=0) if len(period_directions) else 0
    sizes = np.append(np.abs(directions[0]), by_period)
    flat = np.append(names, "the period effects")[~(sizes < 1e-3 * sizes.max())]
    return ConvergenceError(
        f"the solver did not converge on {listing(flat if sizes.any() else names, 10)}, where the "
        "likelihood is flat. Either terms are almost collinear, or they predict the outcome "
        "perfectly in all rows but those that extreme values of a regressor settle"
    )


def _by_linear_program(sample: Sample) -> Iterator[tuple[np.ndarray, np.ndarray | None]]:
    """The direction that moves rows most towards their outcomes, and none away (Konis 2007)."""
    from scipy import optimize, sparse

    (n, k), periods = sample.x.shape, sample.periods
    if n * (k + 2) > PROGRAM_ENTRIES:
        return

    def dummies(codes: np.ndarray, count: int) -> sparse.csr_array:
        return sparse.csr_array((np.ones(n), (np.arange(n), codes)), (n, count))

    blocks = [
        sparse.csr_array(sample.x),
        *([dummies(periods.of_row, periods.count)] if periods else []),
    ]
    bounded = sum(block.shape[1] for block in blocks)
    against = sparse.diags(1 - 2 * sample.y) @ sparse.hstack(
        [*blocks, dummies(sample.cell, sample.cells.count)]
    )
    bounds = [(-1, 1)] * bounded + [(None, None)] * sample.cells.count
    options = {"time_limit": PROGRAM_SECONDS}
    found = optimize.linprog(
        against.T @ np.ones(n), against, np.zeros(n), bounds=bounds, options=options
    )
    if found.success and found.fun < -1e-4:
        by_period = found.x[k:bounded] if periods else None
        yield found.x[:k], by_period


def _index(sample: Sample, slopes: np.ndarray, by_period: np.ndarray | None) -> np.ndarray:
    index = sample.x @ slopes
    if by_period is not None and sample.periods is not None:
        sample.periods.add_to(index, by_period)
    return index


def _extremes(sample: Sample, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's lowest index among its ones, and highest among its zeros."""
    ones = sample.y > 0
    lowest_one = np.full(sample.cells.count, np.inf)
    highest_zero = np.full(sample.cells.count, -np.inf)
    np.minimum.at(lowest_one, sample.cell[ones], index[ones])
    np.maximum.at(highest_zero, sample.cell[~ones], index[~ones])
    return lowest_one, highest_zero


def _separates(sample: Sample, index: np.ndarray, tolerance: float) -> bool:
    """Whether, in every cell, no zero outranks a one."""
    lowest_one, highest_zero = _extremes(sample, index)
    extent = np.ptp(index)
    return bool(extent > 0 and np.all(lowest_one >= highest_zero - tolerance * extent))


def _perfect_predictor(
    sample: Sample,
    culprit: str,
    terms: list[str],
    scaled: np.ndarray,
    tolerance: float,
    by_period: np.ndarray | None = None,
) -> PerfectPredictor:
    direction = np.zeros(len(sample.panel.terms))
    direction[sample.columns] = scaled / sample.scale
    index = _index(sample, scaled, by_period)
    with np.errstate(invalid="ignore"):
        middle = np.add(*_extremes(sample, index)) / 2
    threshold = middle + direction[sample.columns] @ sample.means
    return PerfectPredictor(
        culprit, direction, threshold, tolerance * np.ptp(index), by_period, tuple(terms)
    )


def _perfect_prediction(
    perfect_predictors: list[PerfectPredictor], hint: str = ""
) -> SeparationError:
    error = PerfectPrediction(
        "the outcome is predicted perfectly, in some rows at least, by "
        f"{listing((one.culprit for one in perfect_predictors), 10)}, so no finite estimate "
        f"exists.{hint} "
        'Give separation="drop" (--separation drop; in a project, separation: drop) to drop the '
        "rows that it predicts; or leave out that term, merge categories, or (in a static model) "
        "use Firth's estimator"
    )
    error.perfect_predictors = tuple(perfect_predictors)
    error.terms = tuple(term for predictor in perfect_predictors for term in predictor.terms)
    return error
