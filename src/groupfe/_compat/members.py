"""Members that released classes had. Each class of today inherits its own from here."""

from importlib import import_module
from typing import Any


def _estimates() -> Any:
    return import_module("groupfe._compat.estimates")  # which imports the classes below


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
        super().__init_subclass__(**options)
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
