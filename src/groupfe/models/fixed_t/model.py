"""A fitted fixed-T model: coefficients, averages and tests, each with a bound on its bias."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from groupfe.data.sample import Sample
from groupfe.inference.averages import Averaged, Averages
from groupfe.inference.bounded_bias import z_allowing_for
from groupfe.inference.covariance import Estimates, independent, sandwich
from groupfe.inference.effects import Effect, Request, is_identified
from groupfe.inference.row_effects import Influence
from groupfe.models.base import FittedModel
from groupfe.models.conditional.static import StaticSolution
from groupfe.models.fixed_t.bounds import Summing, Sums, in_passes
from groupfe.models.fixed_t.equations import FixedTSolution
from groupfe.models.fixed_t.prediction import Predictor, PredictorProcess
from groupfe.models.fixed_t.projection import Projections
from groupfe.models.fixed_t.specification import TESTS, exact_test_moments
from groupfe.models.process import Process
from groupfe.models.targets import Predicted, Targets

LEAST_UNITS = 10  # that a test's statistic is worth, below which it is not given


class FixedTModel(FittedModel):
    solution: FixedTSolution | StaticSolution
    fits_again_to_predict = True
    new_units_fate = "their unit effects are averaged out"

    def __init__(
        self,
        solution: FixedTSolution | StaticSolution,
        projections: Projections,
        everyone: Sample,
        slope_bias: np.ndarray | float = 0.0,
    ) -> None:
        """The solution's sample has the units whose outcome changes, and `everyone` has all.

        `slope_bias` is taken from the coefficients alone. In the effects it cancels.
        """
        movers, slots = solution.sample, projections.slots
        self.index_coef, coef = slots.coef(solution.parameters), np.full(len(slots.is_lag), np.nan)
        coef[movers.columns] = self.index_coef[movers.columns] - slope_bias / movers.scale
        coef[movers.rank.withheld] = np.nan
        super().__init__(solution, slots.link, coef)
        self.sample, self.needs_lag_states = everyone, movers.panel.dynamic
        self.projections, self.is_exact = projections, slots.by_count
        self._summing = Summing(solution, projections, self.index_coef)
        self._first: Sums | None = None

    @cached_property
    def predictor(self) -> Predictor:
        grid = self.projections
        return Predictor(self.sample, grid.slots, self.solution.parameters, grid.working)

    def predict(self, targets: Targets) -> Predicted:
        return self.predictor.predict(targets)

    def fitted(self) -> np.ndarray:
        return self.predictor.fitted()

    def process(self) -> Process:
        return PredictorProcess(self.predictor)

    def intercepts(self) -> tuple[np.ndarray, bool]:
        return self.predictor.intercepts(), True

    def period_effects(self) -> np.ndarray:
        """Where no run links two periods, each set of linked ones starts from zero."""
        assert self.sample.periods is not None
        levels, linked = (
            self.solution.parameters[len(self.sample.columns) :],
            self.sample.periods.components,
        )
        _, firsts, place = np.unique(linked, return_index=True, return_inverse=True)
        return np.where(linked < 0, np.nan, levels - levels[firsts[place]])

    @cached_property
    def coefficients(self) -> Estimates:
        found = super().coefficients
        bounds = np.zeros(len(self.sample.columns)) if self.is_exact else self._own.slope_bounds
        max_bias = self.slope_weights() @ bounds
        return replace(found, variability=replace(found.variability, max_bias=max_bias))

    def averages(self, request: Request) -> Averaged:
        sample, panel = self.sample, self.sample.panel
        places = [
            place
            for place, effect in enumerate(request.effects)
            if is_identified(sample, effect.take(sample.rows))
        ]
        found = Averages(self, request)
        for some in in_passes([request.effects[place] for place in places]):
            sums = self._sums_of([request.effects[places[one]] for one in some])
            for column, place in enumerate(places[one] for one in some):
                found.by_piece[:, place] = sums.influences[:, column]
                influence = Influence(sums.gradient[:, column], 0.0, None, sums.bounds[column])
                found.add(place, sums.totals[column], influence)
        values, variability = found.finish(panel.first_rows)
        # A unit's own expected effect is unknown, so its noise cannot be told from its differences.
        variability.covariances["delta"] = independent(panel, panel.first_rows, found.by_piece)
        # The estimates are unbiased, and so can leave the possible range in a small sample.
        return np.where(variability.is_change, values.clip(-1, 1), values), variability

    def _sums_of(self, effects: list[Effect]) -> Sums:
        """The first call also serves the slopes and the tests, which spares them two passes."""
        is_whole = not effects or effects[0].among is None
        with_tests = self._first is None and is_whole and not self.is_exact
        found = self._summing.of(effects, with_tests)
        self._first = found if with_tests else self._first
        return found

    @property
    def _own(self) -> Sums:
        return self._first or self._sums_of([])

    @cached_property
    def _tests(self) -> dict[str, float | None]:
        """Each z is less what bias could explain. None if the estimates leave nothing to test."""
        if isinstance(self.solution, StaticSolution):
            own, influences = exact_test_moments(self.solution)
            totals, squares, bounds = own.sum(axis=0), (own**2).sum(axis=0), np.zeros(len(TESTS))
        else:
            sums, last = self._own, slice(-len(TESTS), None)
            totals, squares, bounds = sums.totals[last], sums.squares[last], sums.bounds[last]
            influences = sums.influences[:, last]
        clusters, found = self.sample.panel.clusters, dict[str, float | None].fromkeys(TESTS)
        for name, own, total, square, bound in zip(
            TESTS, influences.T, totals, squares, bounds, strict=False
        ):
            is_left = own @ own > 1e-4 * square + 1e-20
            if is_left and (own @ own) ** 2 > LEAST_UNITS * (own**4).sum():
                error = np.sqrt(sandwich(clusters.add_up(own[:, None]))[0, 0])
                found[name] = z_allowing_for(total / error, bound / error)
        return found

    @property
    def further_lag_z(self) -> float | None:  # type: ignore[override]
        return self._tests["further_lag"]

    @property
    def serial_z(self) -> float | None:  # type: ignore[override]
        return self._tests["serial_correlation"]

    def static_serial_z(self) -> float | None:
        return self.serial_z

    def carry_over_z(self) -> float | None:
        return self._tests["carry_over"]
