"""Period effects as ordinary terms, for a likelihood that cannot absorb them."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from groupfe.data.panel import InitialRows, Panel
from groupfe.data.sample import Cells, select_sample

NAME = "period_effect"  # the dummies are named as its levels
MOST_DUMMIES = 200  # each takes as much memory as a regressor


@dataclass(frozen=True, eq=False)
class PeriodDummies:
    """They follow the formula's terms. The first period has none."""

    periods: np.ndarray  # all of the fitted panel's, in order
    names: tuple[str, ...]
    absorbed: dict[str, str]  # the terms that vary only by period, each with that reason
    kept: np.ndarray  # by term of the formula: whether it is not among those

    @classmethod
    def of(cls, panel: Panel) -> "PeriodDummies":
        periods, sample = panel.period_codes[1], select_sample(panel, Cells.pooled(panel))
        names = (f"{NAME}[T.{panel.period_names.get(p, p)}]" for p in periods[1:].tolist())
        columns = sorted(sample.rank.by_periods - set(sample.rank.partners))
        absorbed = {panel.terms[j]: sample.omitted[panel.terms[j]] for j in columns}
        return cls(periods, tuple(names), absorbed, ~np.isin(range(len(panel.terms)), columns))

    def beside(self, x: np.ndarray, period: np.ndarray) -> np.ndarray:
        return np.hstack([x * self.kept, period[:, None] == self.periods[1:]])

    def added_to(self, panel: Panel) -> Panel:
        assert panel.period is not None
        rows, earlier = panel.initial_rows, panel.earlier_terms
        # Unlike lambdas, these partial functions can be pickled with a fit.
        return panel.with_terms(
            self.names,
            self.beside(panel.x, panel.period),
            time_effects=False,
            initial_rows=rows and partial(self._initial_rows, panel),
            earlier_terms=earlier and partial(self._earlier_terms, panel),
        )

    def _earlier_terms(self, panel: Panel) -> np.ndarray:
        assert panel.earlier_terms is not None and panel.period is not None
        return self.beside(panel.earlier_terms(), panel.period[panel.first_rows] - 1)

    def _initial_rows(self, panel: Panel) -> InitialRows:
        """A period that only initial rows have is a level of its own, as under `C(year)`."""
        assert panel.initial_rows is not None
        rows = panel.initial_rows()
        others = np.setdiff1d(rows.period, self.periods)
        unseen = {f"{NAME}[initial {p}]": 1.0 * (rows.period == p) for p in others.tolist()}
        return replace(rows, x=self.beside(rows.x, rows.period), unseen=rows.unseen | unseen)
