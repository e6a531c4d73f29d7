"""The options, and the first step, of the estimators that group units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Final, Literal

from groupfe.data.panel import Panel
from groupfe.errors import InputError, listing, require_choice, require_count
from groupfe.estimators.base import Estimator, Model
from groupfe.grouping.groups import Grouping
from groupfe.grouping.kmeans import NestedPartitioner, Optimiser, Partitioner
from groupfe.grouping.moments import SCALINGS, Moments, compute_moments
from groupfe.notes import Note
from groupfe.parameters import Algorithm, Init, Scaling
from groupfe.term_names import split_terms

AUTO: Final = "auto"


@dataclass(frozen=True)
class Grouped(Estimator[Model]):
    gamma: float | None = None
    groups: int | Literal["auto"] | None = None
    scaling: Scaling | None = None
    algorithm: Algorithm = "hartigan"
    init: Init = "auto"
    starts: int | None = None
    seed: int = 0
    on: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.on is not None:
            object.__setattr__(self, "on", term_list("on", self.on))
        if self.groups is not None:
            if self.gamma is not None:
                raise InputError("give gamma or groups, not both")
            if isinstance(self.groups, str) and self.groups != AUTO:
                raise InputError(f"groups must be a whole number or auto; got {self.groups!r}")
            require_count("groups", 1 if self.groups == AUTO else self.groups, 1)
        elif self.gamma is not None and not (isinstance(self.gamma, Real) and 0 < self.gamma <= 1):
            raise InputError(f"gamma must be above 0 and at most 1; got {self.gamma!r}")
        if self.scaling is None:
            object.__setattr__(self, "scaling", self._usual_scaling)
        require_choice("scaling", self.scaling, SCALINGS)
        self._optimiser()

    def changed_options(self) -> dict[str, Any]:
        changed = super().changed_options()
        return {k: v for k, v in changed.items() if (k, v) != ("scaling", self._usual_scaling)}

    @property
    def _usual_scaling(self) -> Scaling:
        """blm may leave nothing to group on, and with many terms it starts a search too high."""
        return "joint" if self.groups == AUTO else "blm"

    def _optimiser(self) -> Optimiser:
        return Optimiser(self.algorithm, self.init, self.starts, self.seed)

    @property
    def has_groups(self) -> bool:
        return self.gamma is not None or self.groups is not None

    @property
    def label(self) -> str:
        if not self.has_groups:
            return self.title
        return f"{self.title} " + (f"K={self.groups}" if self.groups else f"gamma={self.gamma:g}")

    def group(self, panel: Panel) -> Grouping:
        moments, partitioner = self.partitioner(panel)
        if self.groups == AUTO:
            raise InputError("with groups=auto, the groups come with a fit")
        n_groups = self.groups or partitioner.least_groups((self.gamma or 0) * moments.noise)
        return Grouping(moments, partitioner.partition(n_groups))

    def partitioner(self, panel: Panel) -> tuple[Moments, Partitioner]:
        """Shared by all the panel's fits that have these options."""
        optimiser = self._optimiser()
        is_nested = self.groups == AUTO and optimiser == Optimiser(seed=self.seed)
        key = (self.scaling, optimiser, self.on, is_nested)
        if key not in panel.partitions:
            moments = compute_moments(panel, str(self.scaling), self.on)
            kind = NestedPartitioner if is_nested else Partitioner
            panel.partitions[key] = moments, kind(moments.points, optimiser, moments.weight)
        return panel.partitions[key]

    def notes_on(self, grouping: Grouping, panel: Panel) -> list[Note]:
        fixed = [panel.terms[j] for j in grouping.moments.fixed]
        if not fixed or grouping.partition.n_groups == 1:
            return []
        text = (
            f"the groups are formed in part on {listing(fixed)}, whose values hardly change "
            "within units. The groups absorb most of the variation in such a term, so any "
            "estimate for it is unreliable"
        )
        advice = ". To group on other terms only, list them in on= (--group-on)"
        return [Note(text, "grouped_on_constants", fixed, advice=advice)]


def term_list(option: str, given: object, may_be_empty: bool = False) -> tuple[str, ...]:
    """From a list, or from text like x+z."""
    names = split_terms(given) if isinstance(given, str) else given
    if isinstance(names, Iterable) and ((terms := tuple(map(str, names))) or may_be_empty):
        return terms
    raise InputError(f"{option} must list at least one term; got {given!r}")
