"""Find the number of groups at which the bias from too few cancels the bias from too many."""

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.errors import EstimationError
from groupfe.grouping.groups import Grouping
from groupfe.grouping.kmeans import Partitioner
from groupfe.grouping.moments import Moments
from groupfe.inference.averages import average_effects
from groupfe.inference.effects import Request, term_effects
from groupfe.models.fixed.balance import Balance, plain_lags, run_positions
from groupfe.models.fixed.chosen_groups import ChosenGroupsModel
from groupfe.models.fixed.solver import fit_cells
from groupfe.models.score_tests import ALARM
from groupfe.notes import Note

STRIDE = 1 / 3  # of the units: wide enough to measure the estimates' slopes against the statistic
CLOSE = 0.1  # in z: nearer to zero than this, another K would change nothing that matters
FAR_BELOW = -2.58  # z at the least K, which chance gives once in 200 panels
LEAST_PERIODS = 4  # usable ones, in a dynamic model


class GroupSearch:
    """Strides up from the least K until the statistic turns, and then closes in on its zero."""

    def __init__(
        self, panel: Panel, link: Link, moments: Moments, partitioner: Partitioner
    ) -> None:
        self.panel, self.link, self.moments, self.partitioner = panel, link, moments, partitioner
        self.lags, self.position = plain_lags(panel), run_positions(panel)
        self.tried: list[tuple[int, float, float, float]] = []
        self.shown = Request([])  # the first term that has an estimate

    def grouping(self, groups: int) -> Grouping:
        return Grouping(self.moments, self.partitioner.partition(groups))

    def fit(self, groups: int) -> Balance:
        solution = fit_cells(self.panel, self.grouping(groups).cells(self.panel), self.link)
        if not self.tried:
            first = int(np.argmax(np.isfinite(solution.estimated_coef)))
            self.shown = Request([term_effects(self.panel)[first]])
        found = Balance(solution, self.lags, self.position)
        dropped = 100 * (1 - len(found.sample.rows) / self.panel.n_obs)
        self.tried.append((groups, found.z, average_effects(solution, self.shown)[0], dropped))
        return found

    def run(self, least: int) -> ChosenGroupsModel:
        low, most = self.fit(least), self.partitioner.n_distinct
        stride = max(round(STRIDE * self.panel.n_units), 1)
        if low.z <= 0:
            return self._model(low, [])
        while low.groups < most:
            groups = min(low.groups + stride, most)
            try:
                high = self.fit(groups)
            except EstimationError:  # so many groups leave too little to go on
                most, stride = groups - 1, max((groups - low.groups) // 2, 1)
                continue
            if high.z <= 0:
                found = self._close_in(low, high)
                return self._model(found, [end for end in (low, high) if end is not found])
            low = high
        return self._model(low, [])

    def _close_in(self, low: Balance, high: Balance) -> Balance:
        while high.groups - low.groups > 1 and high.z < -CLOSE:
            # Where a line through both ends crosses, but never so near an end as to creep.
            share = np.clip((low.z + CLOSE / 3) / (low.z - high.z), 0.1, 0.9)
            groups = round(low.groups + share * (high.groups - low.groups))
            try:
                middle = self.fit(min(max(groups, low.groups + 1), high.groups - 1))
            except EstimationError:
                break
            low, high = (middle, high) if middle.z > 0 else (low, middle)
        return high

    def _model(self, found: Balance, ends: list[Balance]) -> ChosenGroupsModel:
        model = ChosenGroupsModel(found, self.grouping(found.groups), ends)
        model.trials, model.shown_term = sorted(self.tried), self.shown.effects[0].name
        model.notes += self._notes(found, bool(ends))
        return model

    def _notes(self, found: Balance, crosses: bool) -> list[Note]:
        panel, statistic, notes = self.panel, f"z = {found.z:.1f}", []
        over, under = (
            ("the lag's effect is probably overstated", "the lag's effect is probably understated")
            if panel.dynamic
            else (
                "the coefficients are probably too small",
                "the coefficients are probably too large",
            )
        )
        if found.z > 0:
            limit = (
                "the units have no more distinct means"
                if found.groups == self.partitioner.n_distinct
                else "more groups leave no estimate"
            )
            harm = f", so {over}" * (found.z > ALARM)
            text = (
                f"the rule for K is not met: at K = {found.groups} the groups still miss part of "
                f"the unit effects, and {limit}{harm}. Add a continuous regressor, or use cre"
            )
            notes.append(Note(text, "too_few_groups", panel.lags, statistic))
        elif not crosses and found.z < FAR_BELOW:
            text = (
                f"the rule for K is not met: the least K that follows the regressors' means, "
                f"{found.groups}, is too many already, so {under}. Group on fewer terms with on= "
                "(--group-on), or use cre"
            )
            notes.append(Note(text, "too_many_groups", panel.lags, statistic))
        periods = 10 * (panel.lengths @ panel.lengths) // panel.n_obs / 10  # a row's, on average
        if panel.dynamic and periods < LEAST_PERIODS:
            text = (
                f"the panel is too short for the rule for K: it has {periods:g} usable periods, "
                f"and with fewer than {LEAST_PERIODS} the coefficients come out too large. Use cre"
            )
            notes.append(Note(text, "short_for_auto"))
        return notes
