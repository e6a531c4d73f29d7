"""The estimators that are one call of the solver: pooled, fixed effects and Firth."""

from dataclasses import dataclass

import numpy as np

from groupfe.effects import Request
from groupfe.errors import InputError
from groupfe.estimators.base import Estimate, Estimator, plug_in
from groupfe.links import Link
from groupfe.panel import Panel
from groupfe.sample import Cells, select_sample
from groupfe.solver import solve, solve_firth


@dataclass(frozen=True)
class Pooled(Estimator):
    """One intercept for all units."""

    name = "pooled"
    title = "Pooled"

    def estimate(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> Estimate:
        cells = Cells(np.zeros(panel.n_obs, dtype=np.int64), 1, "sample")
        return plug_in(solve(select_sample(panel, cells), link), request)


@dataclass(frozen=True)
class FE(Estimator):
    """One intercept a unit. Units whose outcome never varies leave the fit."""

    name = "fe"
    title = "FE"

    def estimate(
        self, panel: Panel, link: Link, request: Request, progress: bool = False
    ) -> Estimate:
        return plug_in(solve(select_sample(panel, Cells.of_units(panel)), link), request)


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
        sample = select_sample(panel, Cells.of_units(panel), keep_separated=True)
        return plug_in(solve_firth(sample, link), request)
