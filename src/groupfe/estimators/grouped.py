"""The options, and the first step, of the estimators that group units."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

from groupfe.data.panel import Panel
from groupfe.errors import InputError, listing, require_choice, require_count
from groupfe.estimators.base import Estimator, Model
from groupfe.grouping.groups import Grouping
from groupfe.grouping.kmeans import Optimiser, Partitioner
from groupfe.grouping.moments import SCALINGS, compute_moments
from groupfe.notes import Note
from groupfe.parameters import Algorithm, Init, Scaling


@dataclass(frozen=True)
class Grouped(Estimator[Model]):
    gamma: float | None = None
    groups: int | None = None
    scaling: Scaling = "blm"
    algorithm: Algorithm = "hartigan"
    init: Init = "auto"
    starts: int | None = None
    seed: int = 0
    on: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.on is not None:
            names = split_terms(self.on) if isinstance(self.on, str) else self.on
            if not isinstance(names, Iterable) or not (names := tuple(map(str, names))):
                raise InputError(f"on must list at least one term; got {self.on!r}")
            object.__setattr__(self, "on", names)
        if self.groups is not None:
            if self.gamma is not None:
                raise InputError("give gamma or groups, not both")
            require_count("groups", self.groups, 1)
        elif self.gamma is not None and not (isinstance(self.gamma, Real) and 0 < self.gamma <= 1):
            raise InputError(f"gamma must be above 0 and at most 1; got {self.gamma!r}")
        require_choice("scaling", self.scaling, SCALINGS)
        self._optimiser()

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
        optimiser = self._optimiser()
        key = (self.scaling, optimiser, self.on)
        if key not in panel.partitions:
            moments = compute_moments(panel, self.scaling, self.on)
            panel.partitions[key] = moments, Partitioner(moments.points, optimiser, moments.weight)
        moments, partitioner = panel.partitions[key]
        n_groups = self.groups or partitioner.least_groups(self.gamma * moments.noise)
        return Grouping(moments, partitioner.partition(n_groups))

    def notes_on(self, grouping: Grouping, panel: Panel) -> list[Note]:
        fixed = [panel.terms[j] for j in grouping.moments.fixed]
        if not fixed or grouping.partition.n_groups == 1:
            return []
        text = (
            f"the groups are formed in part on {listing(fixed)}, with little or no change within a "
            "unit. They absorb most of its variation, so any estimate for it rests on scraps. To "
            "group on other terms only, list them in on= (--group-on)"
        )
        return [Note(text, "grouped_on_constants", fixed)]


def split_terms(text: str, separator: str = "+") -> list[str]:
    """At each separator that is not inside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == separator and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]
