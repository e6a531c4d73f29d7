"""Plain random effects."""

from dataclasses import dataclass

import numpy as np

from groupfe.data.attrition import ALARM, timing_traits
from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells
from groupfe.errors import EstimationError
from groupfe.estimators.base import Estimator
from groupfe.estimators.cre import CRE
from groupfe.estimators.features import BY_UNIT
from groupfe.estimators.likely_bias import Bias
from groupfe.inference.effects import Request, term_effects
from groupfe.models.fixed.solver import fit_cells
from groupfe.models.random.independent import solve_mixed
from groupfe.models.random.model import IndependentModel, UncorrelatedModel
from groupfe.models.random.mundlak_terms import fit_without_unit_effects
from groupfe.notes import Note


@dataclass(frozen=True)
class RE(Estimator[UncorrelatedModel]):
    """A random-effects logit or probit, like Stata's `xtlogit y x, re`.

    It assumes a normal unit effect that is independent of the regressors, and an error term that is
    independent over time (Butler and Moffitt 1982). It can therefore estimate the effect of a
    variable that never changes within a unit. Its summary includes a Mundlak test of that
    independence. If the test rejects, or the model has a lagged outcome, use `CRE`.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> estimator = groupfe.RE()
        >>> fit = groupfe.fit("y ~ x + d", data, unit="id", time="year", estimator=estimator)
        >>> fit.coef().estimate.round(2).tolist()
        [0.98, -0.56, 0.34]
    """

    name = "re"
    title = "RE"
    supports = BY_UNIT | {"no_regressors"}
    reports_variance_tests = True

    def solve(
        self, panel: Panel, link: Link, request: Request, progress: bool
    ) -> UncorrelatedModel:
        solution, moved = solve_mixed(fit_cells(panel, Cells.pooled(panel), link))
        model = UncorrelatedModel(solution, panel, moved)
        if panel.dynamic and not _has_initial_outcome(panel):
            text = (
                "re takes the initial outcome to be unrelated to the unit effect. That is rarely "
                "so, and these initial conditions then overstate the lag's effect"
            )
            model.notes.append(Note(text, "initial_conditions", panel.lags, advice=": use cre"))
        return model

    def likely_bias(self, model: UncorrelatedModel) -> Bias | None:
        """Against a fit whose unit effect follows the time of entry, if the data say that it does.

        The time of exit is left out: it may follow the outcomes, which does this model no harm.
        """
        panel = model.panel
        if not (timing := timing_traits(panel, with_exit=False)).size:
            return None
        products = timing * model.solution.posterior_effects[:, None]
        errors = np.linalg.norm(panel.by_cluster(products), axis=0)
        if not (np.abs(products.sum(axis=0)) > ALARM * errors).any():
            return None
        traits = {f"time of entry {place}": values for place, values in enumerate(timing.T)}
        try:
            start = fit_without_unit_effects(panel, traits, Cells.pooled(panel), model.link)[0]
            wider = IndependentModel(solve_mixed(start)[0], panel)
        except EstimationError:
            return None
        wider.answer(Request(term_effects(panel)))
        coef = np.append(model.coef - wider.coef, 0)  # the constant comes last
        cause = "the time at which a unit enters the panel is related to its unit effect"
        return Bias(coef, model.ape - wider.ape, cause, "selective_entry")

    def with_unit_means(self, panel: Panel) -> CRE:
        """A few miscoded cells of a fixed trait would make the test reject, so it has no mean."""
        if not panel.switchers:
            return CRE()
        return CRE(means=[t for t in panel.terms if t not in (*panel.lags, *panel.switchers)])


def _has_initial_outcome(panel: Panel) -> bool:
    """As a term of the user's own, in any coding."""
    initial, x = next(iter(panel.first_lags().values())), panel.x[panel.first_rows]
    states = [x[initial == outcome][:, panel.time_invariant] for outcome in (0, 1)]
    if not all(map(len, states)):
        return True  # it is the same for all, and so says nothing of the unit effect
    is_fixed = (np.ptp(states[0], axis=0) == 0) & (np.ptp(states[1], axis=0) == 0)
    return bool((is_fixed & (states[0][0] != states[1][0])).any())
