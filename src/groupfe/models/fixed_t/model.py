"""A fitted fixed-T model: coefficients, averages and tests, each with a bound on its bias."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from groupfe.data.sample import Sample
from groupfe.errors import InputError
from groupfe.inference.averages import Averaged, Averages
from groupfe.inference.bounded_bias import z_allowing_for
from groupfe.inference.covariance import independent, sandwich
from groupfe.inference.effects import Effect, Request, is_identified
from groupfe.inference.estimates import Estimates
from groupfe.inference.row_effects import Influence
from groupfe.models.base import FittedModel
from groupfe.models.fixed_t.bounds import Sums, sum_over_windows
from groupfe.models.fixed_t.effects import Targets
from groupfe.models.fixed_t.equations import FixedTSolution
from groupfe.models.fixed_t.specification import TESTS

LEAST_UNITS = 10  # that a test's statistic is worth, below which it is not given


class FixedTModel(FittedModel):
    solution: FixedTSolution
    clusters_by_default = True

    def __init__(self, solution: FixedTSolution, everyone: Sample) -> None:
        """The solution's sample has the units whose outcome changes, and `everyone` has all."""
        movers, coef = solution.sample, np.full(len(solution.coef), np.nan)
        coef[movers.columns] = solution.coef[movers.columns]
        coef[movers.rank.withheld] = np.nan
        super().__init__(solution, solution.equations.link, coef)
        self.sample, self.needs_lag_states = everyone, movers.panel.dynamic
        self._first: Sums | None = None

    def lacks(self, what: str) -> InputError:
        return InputError(
            "fixed_t gives averages over units, and estimates no single unit's effect, so it has "
            f"no {what}. Use probabilities() for averages, or the estimator cre for single units"
        )

    def period_effects(self) -> np.ndarray:
        assert self.sample.periods is not None
        return np.where(self.sample.periods.components < 0, np.nan, self.solution.period_levels)

    @cached_property
    def coefficients(self) -> Estimates:
        found, max_bias = super().coefficients, self.slope_weights() @ self._own.slope_bounds
        return replace(found, variability=replace(found.variability, max_bias=max_bias))

    def averages(self, request: Request) -> Averaged:
        solution, sample, panel = self.solution, self.sample, self.sample.panel
        places = [
            place
            for place, effect in enumerate(request.effects)
            if is_identified(sample, effect.take(sample.rows))
        ]
        sums = self._sums_of([request.effects[place] for place in places])
        n_slopes, found = len(sample.columns), Averages(self, request)
        through_slopes = solution.inverse[:n_slopes, :n_slopes], sums.through_moments[:n_slopes]
        gradient = np.linalg.solve(*through_slopes)  # with any period effects profiled
        for column, place in enumerate(places):
            found.by_piece[:, place] = sums.pulls[:, column]
            influence = Influence(gradient[:, column], 0.0, None, sums.bounds[column])
            found.add(place, sums.totals[column], influence)
        values, variability = found.finish(panel.first_rows)
        # A unit's own expected effect is unknown, so its noise cannot be told from its differences.
        variability.covariances["delta"] = independent(panel, panel.first_rows, found.by_piece)
        return values, variability

    def _sums_of(self, effects: list[Effect]) -> Sums:
        """The first call also serves the slopes and the tests, which spares them two passes."""
        solution, is_first = self.solution, self._first is None
        targets = Targets(solution.equations.slots, effects, solution.coef)
        found = sum_over_windows(solution, targets, is_first)
        self._first = self._first or found
        return found

    @property
    def _own(self) -> Sums:
        return self._first or self._sums_of([])

    @cached_property
    def _tests(self) -> dict[str, float | None]:
        """Each z is less what bias could explain. None if the estimates leave nothing to test."""
        sums, clusters, found = self._own, self.sample.panel.clusters, dict[str, float | None]()
        for place, name in enumerate(TESTS, start=-len(TESTS)):
            pulls, found[name] = sums.pulls[:, place], None
            is_left = pulls @ pulls > 1e-4 * sums.squares[place]
            if is_left and (pulls @ pulls) ** 2 > LEAST_UNITS * (pulls**4).sum():
                error = np.sqrt(sandwich(clusters.add_up(pulls[:, None]))[0, 0])
                found[name] = z_allowing_for(sums.totals[place] / error, sums.bounds[place] / error)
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
