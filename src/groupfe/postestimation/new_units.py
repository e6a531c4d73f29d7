"""What new rows say of their units: the means and initial values that a fit goes by."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from groupfe.data.panel import Panel
from groupfe.design.dynamics import EarlierTerms, LeadInFinder, initial_outcomes, past_outcomes
from groupfe.grouping.kmeans import group_means
from groupfe.postestimation.new_rows import NewRows


class NewPanel:
    """Complete new rows, laid out as a panel. An outcome is known only as a later row's lag."""

    def __init__(self, new: NewRows, chosen: np.ndarray) -> None:
        self.new, self.fitted, rows = new, new.design.panel, np.flatnonzero(chosen)
        self.rows = rows[np.lexsort((new.periods[rows], new.keys.codes[rows]))]
        self.unit = pd.factorize(new.keys.codes[self.rows])[0]
        self.x, self.period = new.encoded[0][self.rows], new.periods[self.rows]

    @cached_property
    def panel(self) -> Panel:
        design, keys, variables = self.new.design, self.new.keys, self.new.variables
        period, y = np.nan_to_num(self.period).astype(np.int64), np.full(len(self.rows), np.nan)
        panel = replace(self.fitted, y=y, x=self.x, unit=self.unit, period=period)
        if not panel.dynamic:
            return panel
        firsts, values = self.rows[panel.first_rows], dict(variables.items())
        before = keys.earlier(1, firsts) if keys.clock else np.full(len(firsts), -1)
        earlier = EarlierTerms(design.encoder, values, before)
        if (lag := past_outcomes(design.formula, variables.iloc[self.rows]).get(1)) is not None:
            shown = np.flatnonzero((np.diff(self.unit) == 0) & (np.diff(period) == 1))
            y[shown] = lag[shown + 1]
        return replace(
            panel,
            initial_outcomes=initial_outcomes(design.formula, variables.iloc[firsts]),
            # Without a row for the initial period, the unit's first row stands in.
            earlier_terms=lambda: np.where(
                np.isfinite(x := earlier()), x, panel.x[panel.first_rows]
            ),
            lead_in=LeadInFinder(design.encoder, values, keys, self.rows, self.unit, period),
        )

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
            centre, spread = known[long].mean(axis=0), known[long].std(axis=0)
            spread[spread <= 1e-9 * np.abs(known).max(axis=0).clip(1e-3)] = np.inf
            known, mean = (known[long] - centre) / spread, fitted[long].mean(axis=0)
            weights = np.linalg.lstsq(known, fitted[long] - mean, 1e-6)[0]
            traits[chosen] = mean + (wanted[chosen] - centre) / spread @ weights
            variance[chosen] = np.var((fitted[long] - known @ weights) @ slopes)
        return traits, variance

    def _less_period_means(self) -> tuple[np.ndarray, np.ndarray]:
        """The fitted terms and the new, without lags. A new period counts as the nearest one."""
        panel = self.fitted
        own = ~np.array(panel.from_outcome)
        theirs, ours = panel.x[:, own], self.x[:, own]
        if panel.period is None or np.isnan(self.period).any():
            return theirs, ours
        codes, periods = panel.period_codes
        means = group_means(theirs, codes)
        nearest = np.interp(self.period, periods, np.arange(len(periods))).round().astype(int)
        return theirs - means[codes], ours - means[nearest]
