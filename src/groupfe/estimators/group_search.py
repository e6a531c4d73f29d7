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
from groupfe.models.fixed.balance import BiasStatistic, plain_lags, run_positions
from groupfe.models.fixed.chosen_groups import ChosenGroupsModel
from groupfe.models.fixed.solver import fit_cells
from groupfe.models.score_tests import ALARM
from groupfe.notes import Note

STRIDE = 1 / 3  # of the units
REACH = 1 / 6  # the same: how far on each side of K the estimates' slopes against z are measured
CLOSE = 0.1  # in z: nearer to zero than this, another K would change nothing that matters
FAR_BELOW = -2.58  # z at the least K, which chance gives once in 200 panels
LEAST_PERIODS = 4  # usable ones, in a dynamic model


class GroupSearch:
    """Strides from a first K until the statistic turns, and then closes in on its zero."""

    def __init__(
        self, panel: Panel, link: Link, moments: Moments, partitioner: Partitioner
    ) -> None:
        self.panel, self.link, self.moments, self.partitioner = panel, link, moments, partitioner
        self.lags, self.position = plain_lags(panel), run_positions(panel)
        self.tried: list[tuple[int, float, float, float]] = []
        self.shown = Request([])  # the first term that has an estimate
        self.most, self.stride = partitioner.n_distinct, max(round(STRIDE * panel.n_units), 1)

    def grouping(self, groups: int) -> Grouping:
        return Grouping(self.moments, self.partitioner.partition(groups))

    def fit(self, groups: int) -> BiasStatistic:
        solution = fit_cells(self.panel, self.grouping(groups).cells(self.panel), self.link)
        if not self.tried:
            first = int(np.argmax(np.isfinite(solution.estimated_coef)))
            self.shown = Request([term_effects(self.panel)[first]])
        found = BiasStatistic(solution, self.lags, self.position)
        dropped = 100 * (1 - len(found.sample.rows) / self.panel.n_obs)
        if found.lags and found.lags[0].term == self.shown.effects[0].term:  # at hand already
            estimate = found.effects[0].total / found.sample.total_weight
        else:
            estimate = average_effects(solution, self.shown)[0]
        self.tried.append((groups, found.z, estimate, dropped))
        return found

    def run(self, start: int) -> ChosenGroupsModel:
        found = self.fit(start)
        low, high = self._upwards(found) if found.z > 0 else self._downwards(found)
        if low is high:
            return self._model(low, [])
        found = self._close_in(low, high)
        reach = max(round(REACH * self.panel.n_units), 1)
        ends = (
            max(found.groups - reach, min(start, low.groups)),
            min(found.groups + reach, self.most),
        )
        known = {low.groups: low, high.groups: high}
        fits = (known.get(end) or self._fit_if_possible(end) for end in ends if end != found.groups)
        return self._model(found, [fit for fit in fits if fit])

    def _fit_if_possible(self, groups: int) -> BiasStatistic | None:
        """Very many groups can leave too little to go on."""
        try:
            return self.fit(groups)
        except EstimationError:
            return None

    def _upwards(self, low: BiasStatistic) -> tuple[BiasStatistic, BiasStatistic]:
        """Fits on both sides of the zero; or twice the one on the bound."""
        stride = self.stride
        while low.groups < self.most:
            groups = min(low.groups + stride, self.most)
            if (high := self._fit_if_possible(groups)) is None:
                self.most, stride = groups - 1, max((groups - low.groups) // 2, 1)
            elif high.z <= 0:
                return low, high
            else:
                low = high
        return low, low

    def _downwards(self, high: BiasStatistic) -> tuple[BiasStatistic, BiasStatistic]:
        """To the root of N at the least. The bias from noise is then within a standard error or so,
        and with fewer groups the regressors stand in for the unit effect, which z cannot see."""
        while high.groups > (fewest := round(self.panel.n_units**0.5)):
            if (low := self.fit(max(high.groups - self.stride, fewest))).z > 0:
                return low, high
            high = low
        return high, high

    def _close_in(self, low: BiasStatistic, high: BiasStatistic) -> BiasStatistic:
        """By false position. An end that stays counts for less each time, so that none sticks."""
        heights, last = [low.z + CLOSE / 2, high.z + CLOSE / 2], None
        while high.groups - low.groups > 1 and high.z < -CLOSE:
            step = round((high.groups - low.groups) * heights[0] / (heights[0] - heights[1]))
            groups = min(low.groups + max(step, 1), high.groups - 1)
            if (middle := self._fit_if_possible(groups)) is None:
                break
            side = int(middle.z <= 0)
            low, high = (low, middle) if side else (middle, high)
            heights[1 - side] /= 1 + (side == last)
            heights[side], last = middle.z + CLOSE / 2, side
        return high

    def _model(self, found: BiasStatistic, ends: list[BiasStatistic]) -> ChosenGroupsModel:
        model = ChosenGroupsModel(found, self.grouping(found.groups), ends)
        model.trials, model.shown_term = sorted(set(self.tried)), self.shown.effects[0].name
        model.notes += self._notes(found, bool(ends))
        return model

    def _notes(self, found: BiasStatistic, crosses: bool) -> list[Note]:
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
            harm = f", so {over}" if found.z > ALARM else ""
            text = (
                "groups=auto found no number of groups K at which the two biases cancel: at K = "
                f"{found.groups} the groups still miss part of the unit effects, and {limit}{harm}"
            )
            advice = ". Add a continuous regressor, or use cre"
            notes.append(Note(text, "too_few_groups", panel.lags, statistic, advice=advice))
        elif not crosses and found.z < FAR_BELOW:
            text = (
                "groups=auto found no number of groups K at which the two biases cancel: the "
                f"smallest K that it allows, {found.groups}, is too many already, so {under}. A "
                "unit's outcomes seem to be negatively correlated"
            )
            advice = ": compare with fe or bc"
            notes.append(Note(text, "too_many_groups", panel.lags, statistic, advice=advice))
        periods = 10 * (panel.lengths @ panel.lengths) // panel.n_obs / 10  # a row's, on average
        if panel.dynamic and periods < LEAST_PERIODS:
            text = (
                f"the panel is too short for groups=auto: it has {periods:g} usable periods, and "
                f"with fewer than {LEAST_PERIODS} the coefficients come out too large"
            )
            notes.append(Note(text, "short_for_auto", advice=". Use cre"))
        return notes
