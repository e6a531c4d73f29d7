"""Members that released classes had, and keywords that released functions took.

`PATCHES` adds them to each module as it loads, so the modules of today know nothing of them.
"""

from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

from groupfe._compat.keywords import formerly


def _estimates() -> Any:
    return import_module("groupfe._compat.estimates")  # only when an old member is used


class ReleasedPanel:
    def sandwich_parts(self: Any, score: Any, units: Any, clustered: bool) -> Any:
        if clustered:
            return self.by_cluster(score, units)
        return None if self.weight is None else score


class ReleasedSolution:
    def project(self: Any, values: Any) -> tuple[Any, Any]:
        (by_cell, _), by_term = self.information.project(values)
        return by_cell, by_term


class ReleasedEstimator:
    """An estimator once had `estimate`, which gave an `Estimate`. Users' own still may."""

    def __init_subclass__(cls: Any, **options: Any) -> None:
        super(import_module("groupfe.estimators.base").Estimator, cls).__init_subclass__(**options)
        if "estimate" in vars(cls):
            cls.fit_to = _estimates().fit_by_estimate
            if getattr(cls.solve, "__isabstractmethod__", False):
                cls.solve = cls.fit_to

    def estimate(self: Any, panel: Any, link: Any, request: Any, progress: bool = False) -> Any:
        fit_to = import_module("groupfe.estimators.base").Estimator.fit_to
        return _estimates().Estimate.of(fit_to(self, panel, link, request, progress))

    def refuse_time_effects(self: Any, panel: Any) -> None:
        if panel.time_effects:
            raise self.refusal("time_effects")

    def refuse_weights_that_vary(self: Any, panel: Any) -> None:
        if panel.weights_vary_within_units:
            raise self.refusal("weights_that_vary")

    def require_whole_units(self: Any, panel: Any) -> None:
        self.refuse_weights_that_vary(panel)
        if panel.clusters.cut_units:
            raise self.refusal("clusters_across_units")


class ReleasedFit:
    @property
    def estimate(self: Any) -> Any:
        return _estimates().Estimate.of(self.model)


class ReleasedInference:
    model: Any

    @property
    def estimate(self) -> Any:
        return _estimates().Estimate.of(self.model)

    @property
    def coefficients(self) -> Any:
        return self.model.coefficients


def _members(name: str, released: type) -> Callable[[ModuleType], None]:
    def patch(module: ModuleType) -> None:
        for member, value in vars(released).items():
            if not member.startswith("__") or member == "__init_subclass__":
                setattr(getattr(module, name), member, value)

    return patch


def _keywords(*functions: str, **today: str) -> Callable[[ModuleType], None]:
    def patch(module: ModuleType) -> None:
        for name in functions:
            setattr(module, name, formerly(**today)(getattr(module, name)))

    return patch


def _old_names(**today: str) -> Callable[[ModuleType], None]:
    """Each keyword is a name that the module once had, and its value the name of today."""

    def patch(module: ModuleType) -> None:
        vars(module).update({old: vars(module)[new] for old, new in today.items()})

    return patch


def _both(*patches: Callable[[ModuleType], None]) -> Callable[[ModuleType], None]:
    def patch(module: ModuleType) -> None:
        for one in patches:
            one(module)

    return patch


PATCHES = {
    "data.sample": _old_names(Limit="PerfectPredictor"),
    "design.dynamics": _old_names(LeadInFinder="InitialRowFinder"),
    "diagnostics.evidence": _old_names(Evidence="DiagnosticInputs"),
    "estimators.features": _old_names(Need="Requirement"),
    "inference.covariance": _old_names(Spread="Variability"),
    "kernels.lanes": _old_names(spread="broadcast"),
    "models.fixed.balance": _old_names(Balance="BiasStatistic"),
    "models.random.ar1_search": _old_names(Stop="ProfilePoint"),
    "postestimation.questions": _old_names(Answers="Postestimation"),
    "postestimation.simulate": _old_names(Redrawer="OutcomeSimulator"),
    "project.typesetting.table": _old_names(Strong="BoldCell"),
    "data.panel": _both(_members("Panel", ReleasedPanel), _old_names(LeadIn="InitialRows")),
    "estimators.base": _members("Estimator", ReleasedEstimator),
    "inference.standard_errors": _both(
        _members("Inference", ReleasedInference), _old_names(Errors="StandardErrors")
    ),
    "models.fixed.solution": _members("Solution", ReleasedSolution),
    "results.fit": _members("Fit", ReleasedFit),
    "diagnostics.exits": _keywords("notes_on_exit", is_pooled="is_hazard_model"),
    "postestimation.maxima": _keywords("leading_term", "table_of_maxima", estimate="model"),
    "postestimation.prediction": _keywords("predict_new", estimate="model"),
    "results.report": _keywords("advice_on", estimate="model"),
}
