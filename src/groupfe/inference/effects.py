"""The effects and probabilities that can be asked for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from groupfe.data.panel import Panel
from groupfe.data.sample import Sample
from groupfe.parameters import Over

DENOMINATORS = get_args(Over)


@dataclass(frozen=True, eq=False)
class Effect:
    """A change in some terms whose effect on the probability is wanted.

    With `lower`, the terms go from `lower` to `upper`. Without it, `upper` is their derivative,
    taken where they equal `at`, if that is given. `is_level` asks instead for the probability at
    `upper`. Each has a row for every row of the panel, or one row that holds for all.
    """

    name: str
    columns: np.ndarray
    upper: np.ndarray
    lower: np.ndarray | None = None
    term: int | None = None  # if it is this term's own effect
    at: np.ndarray | None = None
    is_level: bool = False
    among: np.ndarray | None = None  # which rows the average is over; by default all
    # The same effect in each of the panel's `lag_states`, for a model that needs them, if it
    # differs.
    by_state: Sequence["Effect"] = ()
    variable: str | None = None  # the alias of the variable that changes, if it is a whole one
    is_absorbed: bool = False  # whether it changes a variable that intercepts stand in for

    @property
    def is_plain_derivative(self) -> bool:
        return self.lower is None and self.at is None and self.among is None and not self.is_level

    @property
    def ends(self) -> list[tuple[float, np.ndarray]]:
        """The values at which probabilities are taken, with their signs; none for a derivative."""
        if self.lower is not None:
            return [(1.0, self.upper), (-1.0, self.lower)]
        return [(1.0, self.upper)] if self.is_level else []

    def take(self, rows: np.ndarray) -> "Effect":
        by_row = {
            name: values[rows]
            for name in ("upper", "lower", "at", "among")
            if (values := getattr(self, name)) is not None and len(values) > 1
        }
        return replace(self, **by_row) if by_row else self


@dataclass(frozen=True, eq=False)
class Request:
    """The effects to average, and whether separated rows count (as zeros) in the average."""

    effects: Sequence[Effect]
    over: str = "all"
    joint: bool = False  # whether `delta` covariances between them are wanted too


def term_effects(panel: Panel) -> list[Effect]:
    """Each term's own effect: a switch from 0 to 1 if it is binary, else a derivative.

    A category's dummy is contrasted with the base, so its other dummies go to 0 at both ends.
    """
    category_of = {j: category for category in panel.categories for j in category}
    effects = []
    for j, (name, binary) in enumerate(zip(panel.terms, panel.binary, strict=True)):
        columns = np.array(category_of.get(j, (j,)))
        upper = (columns == j)[None] * 1.0
        effects.append(Effect(name, columns, upper, 0 * upper if binary else None, term=j))
    return effects


def is_identified(sample: Sample, effect: Effect) -> bool:
    """`effect` has the sample's rows."""
    if effect.is_absorbed or effect.term in sample.panel.offsets:
        return False
    if not sample.omitted:
        return True
    rank, setting = sample.rank, effect.upper if effect.is_level else effect.at
    if effect.term is not None and setting is None:
        return bool(rank.keep[effect.term]) and effect.term not in rank.withheld
    changes = [] if setting is None else [setting - sample.raw_terms(effect.columns)]
    if not effect.is_level:
        changes.append(effect.upper if effect.lower is None else effect.upper - effect.lower)
    if effect.among is not None:  # what other rows would need is no matter
        changes = [change if len(change) == 1 else change[effect.among] for change in changes]
    return all(rank.identifies(effect.columns, change) for change in changes)
