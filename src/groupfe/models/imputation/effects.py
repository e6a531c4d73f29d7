"""Both models on one division of a panel's rows into untreated and treated ones."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from groupfe.data.panel import Panel
from groupfe.errors import EstimationError
from groupfe.inference.covariance import Estimates
from groupfe.inference.differences import Side
from groupfe.inference.standard_errors import Inference
from groupfe.models.imputation.base import Groups
from groupfe.models.imputation.linear import LinearImputation
from groupfe.models.imputation.logit import LogitImputation

FEWEST = 4  # denominator degrees of freedom, below which a joint test has next to no power


class EffectsByGroup(NamedTuple):
    sides: dict[str, Side]  # by model
    units: pd.Series  # the number of treated ones, by group


class EffectsOnTreated:
    """`rows` are the treated ones that have an untreated comparison."""

    def __init__(self, panel: Panel, untreated: np.ndarray, treated: np.ndarray) -> None:
        # No term's coefficient is reported, so it is no fault if all of them drop out.
        self.panel = replace(
            panel, time_effects=True, has_whole_units=True, n_auxiliary=len(panel.terms)
        )
        self.untreated, self.linear = untreated, LinearImputation(self.panel, untreated)
        self.rows = np.flatnonzero(treated & self.linear.comparable(untreated))

    @cached_property
    def logit(self) -> LogitImputation:
        return LogitImputation(self.panel, self.untreated)

    def averaged(
        self, models: list[str], names: pd.Index, code: np.ndarray | None = None
    ) -> EffectsByGroup:
        """`code` has a place in `names` for each of the panel's rows, or -1."""
        code = np.zeros(self.panel.n_obs, np.int64) if code is None else code
        rows = self.rows[code[self.rows] >= 0]
        present, code = np.unique(code[rows], return_inverse=True)
        weight = np.ones(len(rows)) if self.panel.weight is None else self.panel.weight[rows]
        groups = Groups(rows, code, weight / np.bincount(code, weight)[code], names[present])
        linear = self.linear.effects(groups, np.inf)
        sides = {"linear": Side(Inference(self.linear), linear)}
        if "logit" in models:  # whose rule for few clusters knows less of the treated units' part
            logit = self.logit.effects(groups, linear.variability.effective)
            sides["logit"] = Side(Inference(self.logit), logit)
        units = np.count_nonzero(self.linear.shares_by_unit(groups), axis=0)
        return EffectsByGroup(
            {model: sides[model] for model in models}, pd.Series(units, groups.names)
        )

    def test_of_leads(self, model: str, leads: np.ndarray) -> pd.Series | None:
        """That these dummies, leads by rows, add nothing to the fit of the untreated rows.

        If the clusters are too few to test all of them, it tests as many of the first as it can.
        The conditional logit makes this test exact for any unit effects, so it needs no bound.
        """
        panel, count = self.panel, len(leads)
        wider = panel.with_terms(
            (f"lead {number}" for number in range(count)),
            np.hstack([panel.x, leads.T]),
            are_binary=True,
            n_auxiliary=panel.n_auxiliary + count,
        )
        try:
            fit = getattr(self, model).first_step(wider, self.untreated)
        except EstimationError:
            return None
        inference, chosen = Inference(fit), np.eye(len(fit.slopes))
        chosen = chosen[fit.sample.columns >= len(panel.terms)]
        for some in (chosen[:last] for last in range(len(chosen), 0, -1)):
            with suppress(EstimationError):
                gaps = Estimates([""] * len(some), some @ fit.slopes, fit.variability_of(some))
                test = inference.wald(gaps, None)
                if (
                    len(some) == 1
                    or "flips" in test
                    or test.get("df_denominator", np.inf) >= FEWEST
                ):
                    return test
        return None
