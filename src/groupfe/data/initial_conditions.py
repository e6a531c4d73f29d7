"""A panel's rows in line with those that lead into them, and the terms of the latter."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from groupfe.data.panel import Panel

INITIAL, SECOND, LATER = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Timeline:
    """Every outcome that a model of the initial outcome describes, by unit and period."""

    source: np.ndarray  # the panel's row; the initial rows count on from its last
    unit: np.ndarray
    period: np.ndarray
    y: np.ndarray
    x: np.ndarray  # an initial row has no lags, and borrows what else it lacks from the next row
    observed: np.ndarray  # whether each entry of x is the row's own
    stage: np.ndarray  # INITIAL: no lag is known. SECOND: one of two is
    unseen: dict[str, np.ndarray] = field(
        default_factory=dict
    )  # dummies of the levels that only initial rows have

    @classmethod
    def of(cls, panel: Panel) -> "Timeline":
        assert panel.period is not None
        columns = [panel.unit, panel.period, panel.y, panel.x]
        unseen = {}
        if panel.dynamic:
            assert panel.initial_rows is not None
            lead = panel.initial_rows()
            unseen = {k: np.append(np.zeros(panel.n_obs), v) for k, v in lead.unseen.items()}
            extra = lead.unit, lead.period, lead.y, np.where(panel.from_outcome, 0.0, lead.x)
            columns = list(map(np.concatenate, zip(columns, extra, strict=True)))
        source = np.lexsort((columns[1], columns[0]))
        unit, period, y, x = (values[source] for values in columns)
        leads, observed = source >= panel.n_obs, np.isfinite(x)
        for _ in range(2):
            lacking = np.nonzero(~np.isfinite(x))
            x[lacking] = x[lacking[0] + 1, lacking[1]]
        adjacent = (np.diff(unit, prepend=-1) == 0) & (np.diff(period, prepend=0) == 1)
        stage = np.where(leads, np.where(adjacent & np.roll(leads, 1), SECOND, INITIAL), LATER)
        return cls(
            source, unit, period, y, x, observed, stage, {k: v[source] for k, v in unseen.items()}
        )

    @property
    def panel_rows(self) -> np.ndarray:
        """Where the panel's own rows lie."""
        return np.flatnonzero(self.stage == LATER)

    @cached_property
    def resumes(self) -> np.ndarray:
        """Whether the unit has an earlier row."""
        return np.diff(self.unit, prepend=-1) == 0

    @cached_property
    def last(self) -> np.ndarray:
        """The outcome in that row, or 0."""
        return self.resumes * np.nan_to_num(np.roll(self.y, 1))

    def find(self, unit: np.ndarray, period: np.ndarray) -> np.ndarray:
        """The `source` of each such row, or -1."""
        span, first = np.ptp(self.period) + 1, self.period.min()
        keys, wanted = self.unit * span + self.period - first, unit * span + period - first
        place = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where((keys[place] == wanted) & (period >= first), self.source[place], -1)

    def dummies(self, levels: Sequence[str]) -> np.ndarray:
        """Rows by these of the unseen levels."""
        none = np.zeros(len(self.y))
        return np.array([self.unseen.get(name, none) for name in levels]).reshape(-1, len(none)).T

    def terms(self, traits: np.ndarray) -> np.ndarray:
        """With each unit's traits beside the panel's own."""
        return np.hstack([self.x, traits[self.unit]])
