"""`Estimate`, which held any estimator's results before a fitted model answered for itself."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells
from groupfe.errors import InputError
from groupfe.inference.averages import Averaged, infer_effects
from groupfe.inference.covariance import Variability
from groupfe.inference.effects import Request
from groupfe.models import score_tests
from groupfe.models.base import FittedModel
from groupfe.models.conditional.model import NO_INTERCEPTS
from groupfe.models.fixed.model import FixedModel
from groupfe.models.fixed.solution import Solution
from groupfe.models.fixed.solver import fit_cells
from groupfe.models.random.ar1 import SerialSolution
from groupfe.models.random.base import RandomEffects
from groupfe.models.random.independent import MixedSolution
from groupfe.models.random.model import IndependentModel
from groupfe.models.random.mundlak_terms import MundlakTerms
from groupfe.notes import Note


@dataclass(eq=False)
class Estimate:
    """It can stand in for a fitted model, which answers all that its fields do not."""

    solution: Any
    coef: np.ndarray
    ape: np.ndarray
    ape_se: Mapping[str, np.ndarray]
    predictor: Solution
    bootstrap_coef_se: np.ndarray | None = None
    grouping: Any = None
    notes: list[str] = field(default_factory=list)
    loglik: float | None = None
    tests_leftover: bool = False
    bootstrap_covariance: np.ndarray | None = None
    why_no_intercepts: str = ""
    average: Callable[[Request], Any] | None = None
    tests_serial: bool = False
    uncorrected: Solution | None = None
    with_level: Any = None
    other_maxima: list["Estimate"] = field(default_factory=list)
    source: FittedModel | None = None  # if it shows one of today's

    @classmethod
    def of(cls, model: Any) -> "Estimate":
        drawn = getattr(model, "bootstrap_covariance", None)
        return cls(
            model.solution,
            model.coef,
            model.ape,
            model.ape_se,
            getattr(model, "predictor", model.solution),
            None if drawn is None else np.sqrt(drawn.diagonal()),
            model.grouping,
            model.notes,
            model.loglik,
            model.grouping is not None and model.shares_intercepts,
            drawn,
            "" if model.has_effects else NO_INTERCEPTS,
            uncorrected=getattr(model, "uncorrected", None),
            other_maxima=list(map(cls.of, model.other_maxima)),
            source=model,
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "model":
            raise AttributeError(name)
        return getattr(self.model, name)

    @cached_property
    def model(self) -> Any:
        return self.as_model(None)

    def as_model(self, panel: Panel | None) -> Any:
        """With the fields as they stand now."""
        model: Any
        if self.source is not None and self.source.solution is self.solution:
            model = copy.copy(self.source)
            vars(model).pop("coefficients", None)
        elif self.why_no_intercepts:
            model = FittedModel(self.solution, self.predictor.link, self.coef)
            model.lacks, model.advice = self._lacks, [self.why_no_intercepts]
        elif self.mixed:
            model = IndependentModel(self.mixed, panel or self.solution.sample.panel)
            model.mundlak_terms = MundlakTerms.of(model.panel, None, False)[0]
        else:
            model = FixedModel(self.solution, self.grouping)
            model.uncorrected = self.uncorrected or self.solution
        for name in ("coef", "ape", "predictor", "grouping", "loglik", "bootstrap_covariance"):
            setattr(model, name, getattr(self, name))
        model.notes = [note if isinstance(note, Note) else Note(note) for note in self.notes]
        model.ape_se = as_spread(self.ape_se, len(self.solution.sample.columns))
        model.leftover_z = self.leftover_z
        if self.bootstrap_covariance is not None:
            model.coefficients.variability.covariances["bootstrap"] = self.bootstrap_covariance
        elif self.bootstrap_coef_se is not None:
            model.coefficients.variability.covariances["bootstrap"] = np.diag(
                self.bootstrap_coef_se**2
            )
        return model

    def _lacks(self, what: str) -> InputError:
        return InputError(self.why_no_intercepts)

    @cached_property
    def leftover_z(self) -> float | None:
        return score_tests.leftover_z(self.predictor) if self.tests_leftover else None

    @property
    def mixed(self) -> RandomEffects | None:
        return self.solution if isinstance(self.solution, RandomEffects) else None

    @property
    def serial(self) -> SerialSolution | None:
        return self.solution if isinstance(self.solution, SerialSolution) else None

    def require_intercepts(self) -> None:
        if self.why_no_intercepts:
            raise InputError(self.why_no_intercepts)

    def index_at(self, x: np.ndarray) -> np.ndarray:
        self.require_intercepts()
        return self.model.index_at(x)

    def probability(self, index: np.ndarray, unit: np.ndarray) -> np.ndarray:
        if isinstance(self.solution, MixedSolution):
            return self.solution.probability(index, unit)
        return self.predictor.link.cdf(index)


def plug_in(solution: Solution, request: Request) -> Estimate:
    return Estimate(solution, solution.estimated_coef, *infer_effects(solution, request), solution)


def maximum_likelihood(panel: Panel, cells: Cells, link: Link, request: Request) -> Estimate:
    estimate = plug_in(fit_cells(panel, cells, link), request)
    estimate.loglik = estimate.solution.loglik
    return estimate


def fit_by_estimate(
    estimator: Any, panel: Panel, link: Link, request: Request, progress: bool = False
) -> FittedModel:
    """For an estimator of the user's own that has `estimate`."""
    estimate = estimator.estimate(panel, link, request, progress)
    model = estimate.as_model(panel)
    if model.has_effects:
        model.averages = partial(_averages, estimator, estimate, panel, link)
    return model


def _averages(
    estimator: Any, estimate: Estimate, panel: Panel, link: Link, request: Request
) -> Averaged:
    """Only a new fit is sure to have whatever the estimator does to its effects."""
    if estimate.average is None:
        anew = estimator.estimate(panel, link, request, False)
        values, errors = anew.ape, anew.ape_se
    else:
        values, errors = estimate.average(request)
    return values, as_spread(errors, len(estimate.solution.sample.columns))


def as_spread(errors: Mapping[str, np.ndarray], n_slopes: int) -> Variability:
    """An estimator of the user's own may give only the standard errors."""
    if isinstance(errors, Variability):
        return errors
    others = {kind: np.diag(se**2) for kind, se in errors.items() if kind != "cluster"}
    own = np.diag(np.nan_to_num(errors["cluster"]))
    variability = Variability([own].copy, np.zeros((n_slopes, len(own))), others)
    variability.effective = np.full(len(own), np.inf)
    return variability
