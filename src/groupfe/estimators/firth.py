"""Firth's (1993) mean bias reduction, with unit effects."""

from dataclasses import dataclass

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells, select_sample
from groupfe.errors import InputError
from groupfe.estimators.base import Estimate, Estimator, plug_in
from groupfe.inference.effects import Request
from groupfe.models.fixed.solver import solve_firth


@dataclass(frozen=True)
class Firth(Estimator):
    """Unit intercepts with mean bias-reducing scores. Keeps every unit; static models only."""

    name = "firth"
    title = "Firth"

    def estimate(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> Estimate:
        if panel.dynamic:
            raise InputError("Firth's estimator is for static models: remove the lagged outcome")
        if panel.weight is not None or panel.frequency is not None:
            raise InputError(
                "Firth's estimator has no sound form with sampling weights or frequencies: "
                "use fe or gfe"
            )
        self.refuse_time_effects(panel)
        sample = select_sample(panel, Cells.of_units(panel), keep_separated=True)
        return plug_in(solve_firth(sample, link), request)
