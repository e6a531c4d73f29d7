"""An estimator that a user wrote for an earlier release, with `estimate`, keeps working."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from groupfe.likelihood.effects import infer_effects
from groupfe.likelihood.sample import Cells
from groupfe.likelihood.solver import fit_cells
from groupfe.results.prediction import predict_rows
from groupfe.results.redraw import OutcomeSimulator

import groupfe
from groupfe.estimators.base import Estimate, Estimator, maximum_likelihood, plug_in
from support import DYNAMIC, KEYS, assert_same_fit, fit


@dataclass(frozen=True)
class ByHand(Estimator):
    name, title = "own", "Own"

    def estimate(self, panel, link, request, progress=False):
        self.refuse_time_effects(panel)
        solution = fit_cells(panel, Cells.of_units(panel), link)
        ape, errors = infer_effects(solution, request)
        coef = solution.estimated_coef
        return Estimate(solution, coef, ape, dict(errors), predictor=solution, notes=["by hand"])


class PlugIn(ByHand):
    def estimate(self, panel, link, request, progress=False):
        return plug_in(fit_cells(panel, Cells.of_units(panel), link), request)


class Likelihood(ByHand):
    def estimate(self, panel, link, request, progress=False):
        return maximum_likelihood(panel, Cells.of_units(panel), link, request)


@pytest.mark.parametrize("estimator", [ByHand(), PlugIn(), Likelihood()])
def test_one_from_scratch(panel, estimator):
    own, fe = fit(DYNAMIC, panel, estimator), fit(DYNAMIC, panel)
    assert_same_fit(own, fe)
    np.testing.assert_allclose(own.ape(by="variable"), fe.ape(by="variable"), atol=1e-7)
    np.testing.assert_allclose(own.predict(panel), fe.fitted)
    checks = [groupfe.check(result, draws=2, estimators=[estimator]) for result in (own, fe)]
    assert checks[0].equals(checks[1])
    assert len(
        groupfe.forecast(DYNAMIC, panel, **KEYS, periods=[2008], estimators=estimator).scores
    )


def test_its_notes_and_refusals_reach_the_user(panel):
    assert fit(DYNAMIC, panel, ByHand()).to_dict()["note_codes"][0] == "other"
    with pytest.raises(groupfe.InputError, match="own does not absorb"):
        fit(DYNAMIC, panel, ByHand(), time_effects=True)


@pytest.mark.parametrize("parent", [groupfe.GFE, groupfe.CRE])
def test_one_that_changes_another_s_estimate(panel, parent):
    class Doubled(parent):
        def estimate(self, panel, link, request, progress=False):
            found = super().estimate(panel, link, request, progress)
            return replace(found, ape=2 * found.ape)

    own, plain = fit(DYNAMIC, panel, Doubled()), fit(DYNAMIC, panel, parent())
    for by in ("term", "variable"):
        np.testing.assert_allclose(own.ape(by=by).estimate, 2 * plain.ape(by=by).estimate)
    assert (own.sigma, own.leftover_z) == (plain.sigma, plain.leftover_z)


def test_a_fit_s_estimate_serves_the_old_functions(panel):
    result = fit(DYNAMIC, panel, "cre")
    estimate = result.estimate
    assert estimate.mixed.sigma == estimate.sigma == result.sigma and estimate.n_dropped == 0
    found = predict_rows(result.design, estimate, panel).probability
    np.testing.assert_allclose(found, result.fitted)
    assert (
        OutcomeSimulator(result.design, estimate).draw(np.random.default_rng(0)).n_obs
        == result.n_obs
    )
