"""Whether units leave a panel because of their last outcome, and which terms that misleads on."""

import numpy as np

from groupfe.data.panel import Panel

ALARM = 2.58
LEAST_LEAVERS = 20
TRENDING = 0.2  # of a term's variance within units, that the periods explain


def attrition_z(panel: Panel) -> float:
    """Large if leaving follows the last outcome more than the one before.

    A lasting trait that makes units leave would show in both alike, and does no harm.
    """
    if panel.period is None or not panel.has_order:
        return 0.0
    period, distinct = panel.period_codes
    lasts = panel.first_rows + panel.lengths - 1
    if np.count_nonzero(period[lasts] < len(distinct) - 1) < LEAST_LEAVERS:
        return 0.0
    leaves = np.bincount(lasts, None, panel.n_obs)
    rows = np.flatnonzero((np.diff(panel.unit, prepend=-1) == 0) & (period < len(distinct) - 1))
    products, count = np.ones(len(rows)), np.bincount(period[rows]).clip(1)
    for values in (leaves[rows], panel.y[rows] - panel.y[rows - 1]):
        products *= values - (np.bincount(period[rows], values) / count)[period[rows]]
    error = np.linalg.norm(np.bincount(panel.unit[rows], products))
    return float(products.sum() / error) if error else 0.0


def period_effects(x: np.ndarray, unit: np.ndarray, period: np.ndarray) -> np.ndarray:
    """Periods by terms, from the changes within units. `period` counts the distinct ones."""
    count = period.max() + 1
    follows = np.flatnonzero((np.diff(unit) == 0) & (np.diff(period) == 1)) + 1
    changes = np.nan_to_num(x[follows] - x[follows - 1])
    steps = np.array([np.bincount(period[follows], column, count) for column in changes.T]).T
    pairs = np.bincount(period[follows], None, count).clip(1)
    return (steps.reshape(count, -1) / pairs[:, None]).cumsum(axis=0)


def trending_terms(panel: Panel) -> list[int]:
    """Those whose unit means depend on how long a unit stays."""
    period = panel.period_codes[0]

    def within(x: np.ndarray) -> np.ndarray:
        means = np.add.reduceat(x, panel.first_rows) / panel.lengths[:, None]
        return (x - means[panel.unit]).var(axis=0)

    rest = within(panel.x - period_effects(panel.x, panel.unit, period)[period])
    trends = (rest < (1 - TRENDING) * within(panel.x)) & ~panel.time_invariant
    return np.flatnonzero(trends & ~np.array(panel.from_outcome, dtype=bool)).tolist()


def timing_traits(panel: Panel, with_exit: bool = True) -> np.ndarray:
    """Units by standardised measures of when they are observed; none in a balanced panel.

    If entry or exit follows the unit effect, these predict it.
    """
    if panel.period is None or not panel.has_order:
        return np.empty((panel.n_units, 0))
    firsts, lengths = panel.first_rows, panel.lengths
    starts, ends = panel.period[firsts], panel.period[firsts + lengths - 1]
    of_exit = [ends, ends < ends.max()] if with_exit else []
    traits = np.column_stack([starts, starts > starts.min(), *of_exit]) * 1.0
    traits = traits[:, np.ptp(traits, axis=0) > 0]
    return (traits - traits.mean(axis=0)) / traits.std(axis=0)
