"""Coefficients and average effects whose bias is bounded, whatever the unit effects are."""

from dataclasses import dataclass

import numpy as np

from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells, Sample
from groupfe.errors import InputError, counted, require_count
from groupfe.estimators.base import Estimator
from groupfe.estimators.features import BY_UNIT
from groupfe.inference.effects import Request
from groupfe.models.fixed.solver import fit_cells
from groupfe.models.fixed_t.equations import Equations, solve_equations
from groupfe.models.fixed_t.model import FixedTModel
from groupfe.models.fixed_t.projection import make_batches
from groupfe.models.fixed_t.sample import lag_states_of, select_units
from groupfe.models.fixed_t.windows import Slots, Windows, cut_into_windows, run_starts
from groupfe.models.fixed_t.working_model import WorkingModel
from groupfe.notes import Note

# Over the number of windows, this is the price of variance in terms of squared bias. Intervals are
# about equally short from 1 to 25, and the smaller values leave less bias in the estimate itself.
PENALTY = 2.0
USUAL_WINDOW, QUICK_WINDOW, MANY_UNITS = 8, 6, 5000
SHORTEST_WINDOW, LONGEST_WINDOW = 4, 12
DYNAMIC_RUN = 3  # periods in a row, after the initial outcomes, that identify a dynamic model
FEW_UNITS = 50


@dataclass(frozen=True)
class FixedT(Estimator[FixedTModel]):
    """Average partial effects whose bias is bounded, whatever the distribution of the unit effect.

    It estimates the coefficients and the average partial effects (average marginal effects) of a
    static or dynamic logit or probit with fixed effects. It needs only a few periods, and it keeps
    the units whose outcome never changes. Each estimate has a `max_bias`: the largest bias that any
    unobserved heterogeneity could give it. Intervals and p-values allow for that bias.

    It assumes the link, an error term that is independent over time, strictly exogenous regressors,
    and that units do not enter or leave because of that error term. It tests for a further lag and
    for serial correlation. A dynamic model may have the outcome's first two lags, and needs units
    with three periods in a row after their initial outcomes. It cannot predict for single units.

    The method is functional differencing (Bonhomme 2012), in an approximate form like that of
    Dhaene and Weidner (2023). The intervals are those of Armstrong and Kolesár (2018).

    Args:
        window: The most periods of a unit that are taken together, from 4 to 12. A longer history
            is cut into overlapping windows. Each further period makes the intervals a little
            shorter, and doubles the time. The default is 8, or 6 with more than 5,000 units.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> fit = groupfe.fit("y ~ lag(y) + x + d", data, unit="id", time="year",
        ...     estimator=groupfe.FixedT())
        >>> fit.ape()[["estimate", "se", "max_bias"]].round(3)
                estimate     se  max_bias
        term
        lag(y)     0.127  0.022     0.001
        x          0.117  0.008     0.000
        d         -0.088  0.017     0.000
    """

    window: int | None = None

    name = "fixed_t"
    title = "Fixed-T"
    supports = BY_UNIT | {"time_effects"}

    def __post_init__(self) -> None:
        if self.window is not None:
            require_count("window", self.window, SHORTEST_WINDOW)
            if self.window > LONGEST_WINDOW:
                raise InputError(f"window must be at most {LONGEST_WINDOW}; got {self.window}")

    def solve(self, panel: Panel, link: Link, request: Request, progress: bool) -> FixedTModel:
        states, pooled = lag_states_of(panel), fit_cells(panel, Cells.pooled(panel), link)
        movers, everyone = select_units(pooled.sample)
        notes = _check_runs(movers)
        usual = USUAL_WINDOW if panel.n_units <= MANY_UNITS else QUICK_WINDOW
        windows = list(cut_into_windows(everyone, self.window or usual))
        working, slots = WorkingModel.fitted_after(pooled), Slots(movers, states)
        del pooled  # with a copy of the terms
        start = working.parameters(movers)
        batches = [one for own in windows for one in make_batches(slots, own, link, working, start)]
        equations = Equations(slots, batches, link, PENALTY / _effective_count(panel, windows))
        model = FixedTModel(solve_equations(equations, start), everyone)
        model.notes += notes
        return model


def _check_runs(movers: Sample) -> list[Note]:
    """Refuse a dynamic model that the data cannot identify, and doubt one that they barely do."""
    if not movers.panel.dynamic:
        return []
    starts = run_starts(movers)
    is_long = np.diff(starts, append=len(movers.rows)) >= DYNAMIC_RUN
    if not (count := len(np.unique(movers.cell[starts[is_long]]))):
        raise InputError(
            f"fixed_t needs units whose outcome changes and that have {DYNAMIC_RUN} periods in a "
            "row, after those that only supply lags. With fewer, state dependence cannot be told "
            "from an arbitrary unit effect. The estimator cre can, by assuming a normal one"
        )
    if count >= FEW_UNITS:
        return []
    text = (
        f"the coefficients rest on only {counted(count, 'unit')}, whose outcome changes and that "
        f"have {DYNAMIC_RUN} periods in a row. The intervals and the bias bound are large-sample "
        "approximations, and may be too narrow"
    )
    return [Note(text, "few_changes")]


def _effective_count(panel: Panel, windows: list[Windows]) -> float:
    """How many equally weighted windows these are worth."""
    weight = np.concatenate([own.weight for own in windows])
    firsts = np.concatenate([own.rows[:, 0] for own in windows])
    copies = 1 if panel.frequency is None else panel.frequency[firsts]
    return float(weight.sum() ** 2 / (weight**2 / copies).sum())
