"""The fixed-T moment conditions, and the coefficients that solve them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import special

from groupfe.data.links import Link
from groupfe.errors import ConvergenceError
from groupfe.inference.covariance import Maximum
from groupfe.kernels.threads import in_threads
from groupfe.models.fixed.solution import Solution
from groupfe.models.fixed_t.projection import Batch, Projection
from groupfe.models.fixed_t.windows import Slots
from groupfe.models.fixed_t.working_model import logit_scale

Found = TypeVar("Found")
MOST_CHEAP_STEPS, MOST_STEPS, MOST_HALVINGS = 6, 30, 8
LONGEST_STEP = 1.5  # in logits, for one standard deviation of a term
# The last step is taken without a further evaluation. It must hardly change the Jacobian, and so
# leave an error of a few thousandths of a standard error.
LAST_STEP, LAST_ERROR = 0.01, 0.003
BATCHES_FOR_THREADS = 16
KEPT_BYTES = 24_000_000


@dataclass(frozen=True, eq=False)
class Equations:
    slots: Slots
    batches: Sequence[Batch]
    link: Link
    penalty: float

    def over_batches(
        self, work: Callable[[Projection], Found], parameters: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Found]]:
        """For each batch, its windows' units and what `work` gives."""

        def one(batch: Batch) -> tuple[np.ndarray, Found]:
            projection = Projection(self.slots, batch, self.link, parameters, self.penalty)
            return self.slots.panel.unit[batch.windows.rows[:, 0]], work(projection)

        # Once so large a block has been freed, the C library keeps the memory of one batch for the
        # next. Fetching it anew from the system each time would take a third of the whole fit.
        np.empty(KEPT_BYTES, dtype=np.uint8)
        return in_threads(one, self.batches, len(self.batches) >= BATCHES_FOR_THREADS)


def add_by_unit(sums: np.ndarray, units: np.ndarray, values: np.ndarray) -> None:
    """A unit's windows are neighbours in a batch."""
    firsts = np.flatnonzero(np.diff(units, prepend=-1))
    sums[units[firsts]] += np.add.reduceat(values, firsts)


def _moments(projection: Projection) -> tuple[np.ndarray, np.ndarray]:
    """Their sum over the windows, and the sum of their products."""
    by_slot = projection.batch.weights[:, None] @ projection.by_node[0].swapaxes(1, 2)
    moments, weight = (by_slot @ projection.terms)[:, 0], projection.windows.weight
    return weight @ moments, moments.T * weight @ moments


def _moments_and_slopes(projection: Projection) -> tuple[np.ndarray, np.ndarray]:
    """Windows by moments, and parameters by moments."""
    projection.needs_curvature = True
    terms, scores = projection.terms, projection.scores
    weighted = terms * projection.windows.weight[:, None, None]
    # The correction is linear, so it takes the slots' scores or the parameters', whichever are
    # fewer.
    by_parameter = terms.shape[2] < terms.shape[1]
    corrected, coefficients = projection.corrected(scores @ weighted if by_parameter else scores)
    slopes, curvature = projection.slopes(corrected, coefficients), projection.by_node[1]
    moments = corrected[projection.observed]
    if by_parameter:
        slopes += curvature @ weighted
    else:
        moments, slopes = (moments[:, None] @ weighted)[:, 0], (slopes + curvature) @ weighted
    return moments, projection.by_parameter(slopes)


class FixedTSolution(Maximum):
    """The moments and their observed Jacobian at some parameters."""

    has_likelihood = False

    def __init__(self, equations: Equations, parameters: np.ndarray) -> None:
        self.equations, self.parameters, size = equations, parameters, len(parameters)
        self.sample = equations.slots.movers
        self.moments = np.zeros((self.sample.panel.n_units, size))
        self.slopes = np.zeros((size, size))
        for units, (moments, slopes) in equations.over_batches(_moments_and_slopes, parameters):
            add_by_unit(self.moments, units, moments)
            self.slopes += slopes

    @cached_property
    def inverse(self) -> np.ndarray:
        """A row of moments times this is its pull on the parameters. It is not symmetric."""
        return np.linalg.inv(-self.slopes)

    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        return self.sample.panel.first_rows, self.moments

    def working_rows(self) -> np.ndarray:
        """Those of fixed effects at these slopes."""
        sample, link = self.sample, self.equations.link
        levels = logit_scale(link) * special.logit(np.fmax(sample.share, 0) * 0.98 + 0.01)
        slopes, by_period = self.parameters[: len(sample.columns)], self.period_levels
        return Solution(sample, link, slopes, levels, None, by_period).working_rows()

    @property
    def period_levels(self) -> np.ndarray:
        periods = self.sample.periods
        levels = np.zeros(periods.count if periods else 0)
        if periods:
            levels[periods.free] = self.parameters[len(self.sample.columns) :]
        return levels

    @cached_property
    def coef(self) -> np.ndarray:
        """One for each of the panel's terms, in its own units; zero for an omitted term."""
        sample = self.sample
        coef = np.zeros(len(sample.panel.terms))
        coef[sample.columns] = self.parameters[: len(sample.columns)] / sample.scale
        coef[list(sample.panel.offsets)] = 1
        return coef


def solve_equations(equations: Equations, start: np.ndarray) -> FixedTSolution:
    try:
        return _newton(equations, _approach(equations, start))
    except np.linalg.LinAlgError:
        raise _no_solution() from None


def _size(equations: Equations, step: np.ndarray) -> float:
    return float(np.abs(step).max()) / logit_scale(equations.link)


def _approach(equations: Equations, parameters: np.ndarray) -> np.ndarray:
    """Cheap steps by Broyden's method, whose first Jacobian is the moments' outer product."""

    def evaluate(at: np.ndarray) -> list[np.ndarray]:
        parts = [part for _, part in equations.over_batches(_moments, at)]
        return [np.sum(own, axis=0) for own in zip(*parts, strict=True)]

    total, products = evaluate(parameters)
    precision, jacobian = np.linalg.pinv(products, 1e-13, hermitian=True), -products
    for _ in range(MOST_CHEAP_STEPS):
        step = np.linalg.solve(-jacobian, total)
        if _size(equations, step) < 2 * LAST_STEP:
            return parameters + step
        step *= min(1, LONGEST_STEP / _size(equations, step))
        reached = evaluate(parameters + step)[0]
        if not reached @ precision @ reached < total @ precision @ total:
            break
        along = products @ step
        jacobian = jacobian + np.outer(reached - total - jacobian @ step, along) / (along @ step)
        parameters, total = parameters + step, reached
    return parameters


def _newton(equations: Equations, start: np.ndarray) -> FixedTSolution:
    current = FixedTSolution(equations, start)
    for _ in range(MOST_STEPS):
        precision = np.linalg.pinv(current.moments.T @ current.moments, 1e-13, hermitian=True)
        total = current.moments.sum(axis=0)
        distance, step = total @ precision @ total, total @ current.inverse
        size = _size(equations, step)
        if size < LAST_STEP and size * np.sqrt(distance) < LAST_ERROR:
            current.parameters = current.parameters + step
            return current
        step *= min(1, LONGEST_STEP / size)
        for _ in range(MOST_HALVINGS):
            trial = FixedTSolution(equations, current.parameters + step)
            total = trial.moments.sum(axis=0)
            if total @ precision @ total < distance:
                break
            step /= 2
        else:
            break
        current = trial
    raise _no_solution()


def _no_solution() -> ConvergenceError:
    return ConvergenceError(
        "fixed_t found no solution of its moment conditions. It learns about coefficients only "
        "from units whose outcome changes, and either these are too few, or a term or a period "
        "predicts their changes perfectly. Use fewer terms, or the estimator cre, which assumes "
        "more"
    )
