"""A test of serial errors for any dynamic model with unit effects.

If errors are an AR(1), the last period's regressors matter beside the last outcome. The dynamic
conditional logit tests that without a model of the unit effects.
"""

from dataclasses import replace

import numpy as np

from groupfe.data.links import Logit
from groupfe.data.panel import LeadIn, Panel
from groupfe.errors import GroupfeError
from groupfe.models.conditional.dynamic import solve_dynamic
from groupfe.models.fixed.solver import ENOUGH_ROWS

MOST_WORK = 2e7  # rows times periods times the square of the terms
LEAST_UNITS = 30


def carry_over_z(panel: Panel) -> float | None:
    """On a large panel, evenly spaced units serve. None where the test does not apply."""
    if panel.lead_in is None or panel.weights_vary_within_units or panel.crossed:
        return None
    n_terms = len(panel.terms) + (len(panel.period_codes[1]) if panel.time_effects else 0)
    most_rows = min(ENOUGH_ROWS, MOST_WORK / (panel.lengths.max() * n_terms**2))
    units = np.arange(0, panel.n_units, int(np.ceil(panel.n_obs / most_rows)))
    if len(units) < LEAST_UNITS:
        return None
    try:
        return solve_dynamic(_part_of(panel, units), Logit()).carry_over_z
    except GroupfeError:
        return None


def _part_of(panel: Panel, units: np.ndarray) -> Panel:
    """These units, with dummies in place of period effects."""
    assert panel.lead_in is not None
    part, lead = panel.resample(units)[0], panel.lead_in()
    assert part.period is not None
    periods = part.period_codes[1][1:] if panel.time_effects else np.empty(0, np.int64)
    kept, flags = np.isin(lead.unit, units), (False,) * len(periods)
    lead_x = np.hstack([lead.x[kept], lead.period[kept, None] == periods])
    # The first period has no dummy, and the one before it would be taken for the same.
    lead_x[lead.period[kept] < part.period.min(), len(panel.terms) :] = np.nan
    lead = LeadIn(np.searchsorted(units, lead.unit[kept]), lead.period[kept], lead.y[kept], lead_x)
    return replace(
        part,
        x=np.hstack([part.x, part.period[:, None] == periods]),
        terms=(*part.terms, *(f"period {period}" for period in periods)),
        binary=part.binary + flags,
        from_outcome=part.from_outcome + flags,
        time_effects=False,
        drops_predicted=False,
        cluster=None if panel.cluster is None else panel.cluster[units],
        lead_in=lambda: lead,
    )
