"""What every estimator takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells
from groupfe.errors import InputError
from groupfe.grouping.groups import Grouping
from groupfe.inference.covariance import Maximum
from groupfe.inference.effects import Request, infer_effects
from groupfe.models.fixed.solver import Solution, fit_cells
from groupfe.models.random.ar1 import SerialSolution
from groupfe.models.random.base import RandomEffects
from groupfe.models.random.independent import MixedSolution
from groupfe.models.score_tests import leftover_z, serial_z

Averaged = tuple[np.ndarray, Mapping[str, np.ndarray]]  # values, and their errors by kind


@dataclass(eq=False)
class Estimate:
    solution: Maximum  # where the analytical standard errors are evaluated
    coef: np.ndarray  # one for each term; missing if it is not estimated
    ape: np.ndarray  # one for each requested effect
    ape_se: Mapping[str, np.ndarray]  # by kind
    predictor: Solution  # the slopes and intercepts that predictions use
    bootstrap_coef_se: np.ndarray | None = None
    grouping: Grouping | None = None
    notes: list[str] = field(default_factory=list)
    loglik: float | None = None  # if the estimate is its maximum
    tests_leftover: bool = False
    bootstrap_covariance: np.ndarray | None = None  # of the coefficients
    why_no_intercepts: str = ""
    average: Callable[[Request], Averaged] | None = None  # if other effects need no new fit
    tests_serial: bool = False
    uncorrected: Solution | None = None  # the fixed-effects fit that it starts from
    with_level: Maximum | None = None  # the same fit with its level last, if a constant is shown
    other_maxima: list["Estimate"] = field(default_factory=list)  # lower ones, best first

    @cached_property
    def leftover_z(self) -> float | None:
        return leftover_z(self.predictor) if self.tests_leftover else None

    @cached_property
    def serial_z(self) -> float | None:
        return serial_z(self.mixed) if self.tests_serial and self.mixed else None

    @property
    def mixed(self) -> RandomEffects | None:
        return self.solution if isinstance(self.solution, RandomEffects) else None

    @property
    def serial(self) -> SerialSolution | None:
        return self.solution if isinstance(self.solution, SerialSolution) else None

    @property
    def sigma(self) -> float | None:
        return self.mixed.sigma if self.mixed else None

    @property
    def autocorrelation(self) -> float | None:
        """If it is estimated."""
        return self.serial.rho if self.serial and self.serial.profile else None

    def require_intercepts(self) -> None:
        if self.why_no_intercepts:
            raise InputError(self.why_no_intercepts)

    def index_at(self, x: np.ndarray) -> np.ndarray:
        """For the panel's rows with other values of its terms; at the mean of a random effect."""
        self.require_intercepts()
        sample = self.predictor.sample
        traits = sample.panel.x[:, x.shape[1] :]
        terms = np.hstack([x, traits]) if traits.size else x
        period = sample.panel.period_codes[0] if sample.periods else None
        return self.predictor.index_at(terms, sample.cells.of_row, period)

    def probability(self, index: np.ndarray, unit: np.ndarray) -> np.ndarray:
        """`unit` is the panel's number for each row's unit, or -1. Not for a serial model."""
        if isinstance(self.solution, MixedSolution):
            return self.solution.probability(index, unit)
        return self.predictor.link.cdf(index)

    @property
    def n_dropped(self) -> int:
        return self.solution.sample.n_obs - len(self.solution.sample.rows)


class Estimator(ABC):
    name: ClassVar[str]
    title: ClassVar[str]

    @property
    def label(self) -> str:
        """A short heading for a column of results."""
        return self.title

    def without_draws(self) -> "Estimator":
        """The same estimates, without any resampling for their errors."""
        return self

    def refuse_time_effects(self, panel: Panel) -> None:
        if panel.time_effects:
            raise InputError(
                f"{self.name} does not absorb period effects: write C(year) in the formula"
            )

    def refuse_weights_that_vary(self, panel: Panel) -> None:
        if panel.weights_vary_within_units:
            raise InputError(
                f"{self.name} has no sound form for weights or frequencies that vary within a "
                "unit: give each unit one weight, or use pooled, fe, jackknife or gfe"
            )

    def require_whole_units(self, panel: Panel) -> None:
        """For a likelihood that has scores by unit, and none by row."""
        self.refuse_weights_that_vary(panel)
        if panel.clusters.cut_units:
            raise InputError(
                f"{self.name} has a score for each unit and none by row, so each unit must lie "
                "within one cluster. Give each unit one, such as its first, or use pooled, fe, bc, "
                "gfe or the jackknife without bootstrap draws"
            )

    @abstractmethod
    def estimate(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> Estimate: ...


def plug_in(solution: Solution, request: Request) -> Estimate:
    """The coefficients and effects as they stand at a solution."""
    average = partial(infer_effects, solution)
    return Estimate(solution, solution.estimated_coef, *average(request), solution, average=average)


def maximum_likelihood(panel: Panel, cells: Cells, link: Link, request: Request) -> Estimate:
    solution = fit_cells(panel, cells, link)
    estimate = plug_in(solution, request)
    estimate.loglik = solution.loglik
    return estimate
