"""The rows that a model is asked to predict, and its answer."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from groupfe.data.panel import Panel
from groupfe.data.period_dummies import PeriodDummies
from groupfe.grouping.kmeans import group_means
from groupfe.notes import Note


@dataclass(frozen=True, eq=False)
class Targets:
    """Complete rows, in any order."""

    x: np.ndarray  # the formula's terms
    unit: np.ndarray  # the fitted panel's number for it, or -1
    period: np.ndarray | None  # its place among the fitted periods, if those have effects
    by_unit: Callable[[np.ndarray], "UnitsRows"]  # lays the chosen ones out

    @cached_property
    def newcomers(self) -> "UnitsRows | None":
        """Those of the units that were not fitted."""
        return self.by_unit(self.unit < 0) if (self.unit < 0).any() else None

    def with_dummies(self, dummies: PeriodDummies, fitted: Panel) -> "Targets":
        """For a model whose period effects are terms of its `fitted` panel."""

        def by_unit(chosen: np.ndarray) -> UnitsRows:
            rows = self.by_unit(chosen)
            x = dummies.beside(rows.x, rows.period)
            return replace(rows, x=x, fitted=fitted, as_panel=lambda: dummies.added_to(rows.panel))

        return Targets(
            dummies.beside(self.x, dummies.periods[self.period]), self.unit, None, by_unit
        )


@dataclass(eq=False)
class Predicted:
    probability: np.ndarray
    reason: np.ndarray | str = ""  # why a row has none
    notes: list[Note] = field(default_factory=list)
    group: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class UnitsRows:
    """Targets by unit and period, and what they say of their units' means and initial values."""

    rows: np.ndarray  # among the targets
    unit: np.ndarray  # 0, 1, ...
    x: np.ndarray
    period: np.ndarray  # counted as the fitted ones are; missing if unknown
    fitted: Panel
    as_panel: Callable[[], Panel]

    @cached_property
    def panel(self) -> Panel:
        """An outcome is known only as a later row's lag."""
        return self.as_panel()

    @cached_property
    def is_short(self) -> np.ndarray:
        """By unit: whether it has fewer rows than most that were fitted, and so noisier means."""
        return np.bincount(self.unit) < np.median(self.fitted.lengths)

    def expected(
        self, own: np.ndarray, fitted: np.ndarray, slopes: np.ndarray, with_lags: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Traits that allow for that noise, and the variance it leaves in them times `slopes`.

        `own` are the new units' traits as they stand, and `fitted` the fitted units'. Those are
        regressed on what as few of their rows would have shown.
        """
        panel, lengths = self.fitted, np.bincount(self.unit)
        traits, variance = own.copy(), np.zeros(len(own))
        if not self.is_short.any():
            return traits, variance
        theirs, ours = self._less_period_means()
        shown = group_means(ours, self.unit)
        position = np.arange(panel.n_obs) - panel.first_rows[panel.unit]
        lags = [list(p.first_lags().values()) for p in (panel, self.panel)] if with_lags else []
        for length in np.unique(lengths[self.is_short]):
            long, chosen = panel.lengths >= length, lengths == length
            early = group_means(theirs[position < length], panel.unit[position < length])
            known, wanted = early, shown
            if lags and len(lags[0]) == len(lags[1]):
                known, wanted = (
                    np.column_stack([early, *lags[0]]),
                    np.column_stack([shown, *lags[1]]),
                )
            centre, deviation = known[long].mean(axis=0), known[long].std(axis=0)
            deviation[deviation <= 1e-9 * np.abs(known).max(axis=0).clip(1e-3)] = np.inf
            known, mean = (known[long] - centre) / deviation, fitted[long].mean(axis=0)
            weights = np.linalg.lstsq(known, fitted[long] - mean, 1e-6)[0]
            traits[chosen] = mean + (wanted[chosen] - centre) / deviation @ weights
            variance[chosen] = np.var((fitted[long] - known @ weights) @ slopes)
        return traits, variance

    def _less_period_means(self) -> tuple[np.ndarray, np.ndarray]:
        """The fitted terms and the new, without lags. A new period counts as the nearest one."""
        panel = self.fitted
        own = ~np.array(panel.from_outcome, bool)
        theirs, ours = panel.x[:, own], self.x[:, own]
        if panel.period is None or np.isnan(self.period).any():
            return theirs, ours
        codes, periods = panel.period_codes
        means = group_means(theirs, codes)
        nearest = np.interp(self.period, periods, np.arange(len(periods))).round().astype(int)
        return theirs - means[codes], ours - means[nearest]
