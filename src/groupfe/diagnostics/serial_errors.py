"""What a fit says of serially correlated errors."""

import numpy as np
import pandas as pd

from groupfe.data.panel import Panel
from groupfe.estimators.base import Estimate
from groupfe.models.conditional.carry_over import carry_over_z
from groupfe.models.conditional.dynamic import DynamicSolution
from groupfe.models.fixed.solver import Solution
from groupfe.models.score_tests import SERIAL_ALARM, neighbour_correlation, serial_z

STATIC_ALARM = 2.58  # at 1%, since less is at stake than with a lag
CARRY_OVER_ALARM = 2.33  # at 2%, since a random-effects fit has been tested once already
SLIGHT = 0.02  # a correlation that the test's own approximation may cause
SEE_PERSISTENCE = "persistence() (groupfe persistence) sets the rival models side by side"


def leading_term(panel: Panel, estimate: Estimate) -> int:
    """The first lag, or in a static model the first term with an estimate."""
    known = np.isfinite(estimate.ape)
    first_lag = next(iter(panel.first_lags().values()), panel.y)
    is_lag = [np.array_equal(values, first_lag) for values in panel.x[panel.first_rows].T]
    return int(np.lexsort((~np.array(is_lag), ~np.array(panel.from_outcome), ~known))[0])


def table_of_maxima(panel: Panel, estimate: Estimate) -> pd.DataFrame:
    place = leading_term(panel, estimate)
    return pd.DataFrame(
        {
            "autocorrelation": found.autocorrelation,
            "loglik": panel.copies * (found.loglik or 0),
            "sigma": found.sigma,
            "term": panel.terms[place],
            "estimate": found.ape[place],
            "se": found.ape_se["cluster"][place],
        }
        for found in (estimate, *estimate.other_maxima)
    )


def notes_on_serial_errors(panel: Panel, estimate: Estimate) -> list[str]:
    if abs(z := estimate.serial_z or 0) > SERIAL_ALARM:
        return [
            "the errors seem correlated over time, which this fit credits to the lag: its effect "
            f"may be far off, in either direction. {SEE_PERSISTENCE} (serial z = {z:.1f})"
        ]
    if not estimate.other_maxima:
        return []
    best, *others = table_of_maxima(panel, estimate).itertuples()
    rivals = "; ".join(
        f"{other.estimate:.3g} at rho = {other.autocorrelation:.2f}, "
        f"{best.loglik - other.loglik:.1f} lower in log-likelihood"
        for other in others
    )
    return [
        f"the likelihood has {'another maximum' if len(others) == 1 else 'other maxima'}, which "
        f"the intervals ignore. The effect of {best.term} is {best.estimate:.3g} here, and {rivals}"
        + f". {SEE_PERSISTENCE}"
        * panel.dynamic
    ]


def notes_on_carry_over(panel: Panel, estimate: Estimate) -> list[str]:
    """For a dynamic fit with unit effects, unless its own test has spoken."""
    solution = estimate.solution
    if not panel.dynamic or estimate.serial or abs(estimate.serial_z or 0) > SERIAL_ALARM:
        return []
    if not estimate.mixed and solution.sample.cells.noun != "unit":
        return []
    z = solution.carry_over_z if isinstance(solution, DynamicSolution) else carry_over_z(panel)
    return [
        "the last period's regressors matter too: the errors seem correlated over time, or a "
        f"regressor lacks its lag. The outcome's lag may be far off. {SEE_PERSISTENCE} "
        f"(carry-over z = {z or 0:.1f})"
    ] * (abs(z or 0) > CARRY_OVER_ALARM)


def notes_on_static_errors(panel: Panel, estimate: Estimate) -> list[str]:
    """A fit with unit effects takes what lasts of the errors for those, which rescales it."""
    if panel.dynamic or estimate.serial:
        return []
    if estimate.mixed:
        z = serial_z(estimate.mixed) or 0
    else:
        solution = estimate.uncorrected or estimate.solution
        if solution.sample.cells.noun != "unit" or not isinstance(solution, Solution):
            return []
        correlation, z = neighbour_correlation(solution) or (0, 0)
        z *= abs(correlation) > SLIGHT
    return [
        "the outcomes seem correlated over time, beyond the unit effects. That biases the "
        "coefficients, and the average effects less. Use cre:errors=ar1, or add the outcome's lag "
        f"(serial z = {z:.1f})"
    ] * (abs(z) > STATIC_ALARM)
