"""What every estimator declares, takes and gives."""

from abc import ABC, abstractmethod
from dataclasses import fields, is_dataclass, replace
from typing import Any, ClassVar, Generic, Self, TypeVar

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.errors import InputError
from groupfe.estimators.features import FEATURES, Feature
from groupfe.estimators.likely_bias import Bias
from groupfe.inference.effects import Request
from groupfe.models.base import FittedModel

Model = TypeVar("Model", bound=FittedModel)


class Estimator(ABC, Generic[Model]):
    """A frozen dataclass, whose fields are its options."""

    name: ClassVar[str]
    title: ClassVar[str]
    supports: ClassVar[frozenset[Feature]] = frozenset()  # any other is refused
    frequency_repeats_rows: ClassVar[bool] = False  # and not whole units
    is_hazard_model: ClassVar[bool] = False  # on the rows at risk of an exit
    reports_variance_tests: ClassVar[bool] = False  # of sigma = 0, and Mundlak's
    rival_by_rows: ClassVar[str] = "fe"  # a remedy where those that go by unit do not apply

    @classmethod
    def from_options(cls, options: dict[str, Any]) -> Self:
        """As they were written, so that one can be refused even at its default."""
        return cls(**options)

    def changed_options(self) -> dict[str, Any]:
        """Those that are not at their defaults."""
        options: Any = fields(self) if is_dataclass(self) else ()
        return {f.name: value for f in options if (value := getattr(self, f.name)) != f.default}

    @property
    def label(self) -> str:
        """A short heading for a column of results."""
        return self.title

    @property
    def has_groups(self) -> bool:
        return False

    @property
    def takes_row_weights(self) -> bool:
        """Whether each row's own weight enters the fit, so that it may depend on the outcome."""
        return self.frequency_repeats_rows

    def without_draws(self) -> "Estimator":
        """The same estimates, without any resampling for their errors."""
        return self

    def with_unit_means(self, panel: Panel) -> "Estimator":
        """The one whose fit gives the Mundlak test of this one."""
        raise InputError(f"the Mundlak test is for re and cre, not for {self.name}")

    def refusal(self, feature: Feature) -> InputError:
        return InputError(f"{self.name} {FEATURES[feature].refusal}")

    def fit_to(self, panel: Panel, link: Link, request: Request, progress: bool = False) -> Model:
        """The fitted model, with the requested averages as its `ape`."""
        for feature, need in FEATURES.items():
            if feature not in self.supports and need.is_present(panel, link):
                raise self.refusal(feature)
        if panel.crossed and "clusters_across_units" not in self.supports:
            panel = replace(panel, has_whole_units=True)
        model = self.solve(panel, link, request, progress)
        model.answer(request)
        return model

    @abstractmethod
    def solve(self, panel: Panel, link: Link, request: Request, progress: bool) -> Model:
        """Most need no `request`: it is for one whose effects would each take a new fit."""

    def likely_bias(self, model: Model) -> Bias | None:
        """None if it has none of its own, where its model is right."""
        return None

    def remedy(self, model: Model, of_effects: bool) -> str:
        """For that bias: of the effects, or else of the coefficients alone."""
        panel = model.sample.panel
        if panel.frequencies_vary_within_units or panel.has_clusters_across_units:
            return f"Compare with {self.rival_by_rows}"
        if not of_effects:
            return "For coefficients use fixed_t or cre"
        return "Use fixed_t, or else cre"
