"""A fitted model with an intercept for the sample, each group or each unit."""

from functools import cached_property

import numpy as np

from groupfe.grouping.groups import Grouping
from groupfe.inference.averages import Averaged, infer_effects
from groupfe.inference.effects import Request
from groupfe.models import score_tests
from groupfe.models.fixed.solution import Solution
from groupfe.models.process import Process
from groupfe.models.single_index import SingleIndexModel
from groupfe.models.targets import Predicted, Targets


class FixedModel(SingleIndexModel):
    solution: Solution

    def __init__(self, solution: Solution, grouping: Grouping | None = None) -> None:
        super().__init__(solution, solution, grouping)
        self.uncorrected = solution  # the maximum that a bias correction starts from
        self.loglik, self.shares_intercepts = solution.loglik, not self.sample.cells.are_units
        self.new_units_fate = "each joins the nearest group" if grouping else ""

    def averages(self, request: Request) -> Averaged:
        return infer_effects(self.solution, request)

    def predict(self, targets: Targets) -> Predicted:
        index, found = self.locate(targets, targets.x)
        found.probability = self.link.cdf(index)
        return found

    def fitted(self) -> np.ndarray:
        return self.link.cdf(self.index_at(self.sample.panel.x))

    def process(self) -> Process:
        return Process(self.sample.panel, self.link, self.index_at, 0.0)

    def intercepts(self) -> tuple[np.ndarray, bool]:
        return self.predictor.intercepts, self.sample.cells.are_units

    def period_effects(self) -> np.ndarray:
        assert self.sample.periods is not None
        return np.where(self.sample.periods.components < 0, np.nan, self.predictor.period_levels)

    @cached_property
    def leftover_z(self) -> float | None:  # type: ignore[override]
        return self.unit_effects_z() if self.grouping else None

    def unit_effects_z(self) -> float | None:
        return score_tests.leftover_z(self.predictor) if self.shares_intercepts else None

    def static_serial_z(self) -> float | None:
        return None if self.shares_intercepts else score_tests.neighbour_z(self.uncorrected)

    def carry_over_z(self) -> float | None:
        return None if self.shares_intercepts else score_tests.carry_over_z(self.sample.panel)
