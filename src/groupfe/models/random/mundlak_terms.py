"""What the mean of a random unit effect depends on, as further terms of a panel."""

from dataclasses import replace

import numpy as np

from groupfe.data.initial_conditions import Timeline
from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells, Sample
from groupfe.errors import SeparationError, listing
from groupfe.models.fixed.solver import Solution, fit_without_culprits

FEW_UNITS = 0.05  # of all, or five: a trait that predicts no more than these is expendable


def unit_traits(panel: Panel, timeline: Timeline | None = None) -> dict[str, np.ndarray]:
    """m, by name; missing where it is not observed.

    With a `timeline` the initial outcome is modelled, and the means include its row.
    """
    own = [j for j, lagged in enumerate(panel.from_outcome) if not lagged]
    if timeline is not None:
        return dict(
            zip((f"mean({panel.terms[j]})" for j in own), timeline.means().T[own], strict=True)
        )
    traits = {
        f"mean({panel.terms[j]})": np.add.reduceat(panel.x[:, j], panel.first_rows) / panel.lengths
        for j in own
    }
    if panel.dynamic:
        traits |= {f"initial({name})": values for name, values in panel.first_lags().items()}
        if panel.earlier_terms is not None:
            earlier = panel.earlier_terms()
            traits |= {f"initial({panel.terms[j]})": earlier[:, j] for j in own}
    return traits


def fit_without_unit_effects(
    panel: Panel, traits: dict[str, np.ndarray], cells: Cells, link: Link
) -> tuple[Solution, list[str]]:
    """The start, which has a maximum on the same rows as the full model, and notes on traits."""
    observed = {name: values for name, values in traits.items() if np.isfinite(values).all()}
    few_rows = max(FEW_UNITS * panel.n_units, 5) * panel.lengths.max()
    try:
        start, separated = fit_without_culprits(
            _with_traits(panel, observed), cells, link, len(panel.terms), few_rows
        )
    except SeparationError as error:
        if not any(name in str(error) for name in observed):
            raise
        raise SeparationError(
            f"{error}. CRE adds the terms mean() and initial() itself; fe and bc have none"
        ) from error
    notes = _notes_on_ties(panel, start.sample)
    patchy = [name for name, values in traits.items() if 0 < np.isnan(values).mean() < 0.5]
    for names, why in (
        (patchy, "not observed for every unit"),
        (separated, "a perfect predictor of a few units' outcomes"),
    ):
        if names:
            notes.append(f"{listing(names)}: {why}, so left out of the unit effect")
    return start, notes


def _with_traits(panel: Panel, traits: dict[str, np.ndarray]) -> Panel:
    x = np.empty((panel.n_obs, len(panel.terms) + len(traits)), order="F")
    x[:, : len(panel.terms)] = panel.x
    for place, values in enumerate(traits.values(), start=len(panel.terms)):
        x[:, place] = np.repeat(values, panel.lengths)
    added = (False,) * len(traits)
    return replace(
        panel,
        x=x,
        terms=(*panel.terms, *traits),
        binary=panel.binary + added,
        from_outcome=panel.from_outcome + added,
        n_auxiliary=len(traits),
    )


def _notes_on_ties(panel: Panel, sample: Sample) -> list[str]:
    n_terms, notes = len(panel.terms), []
    # These terms reproduce a unit mean, so part of what they measure lies between units.
    tied = {j for column, js in sample.rank.partners.items() if column >= n_terms for j in js}
    fixed = panel.time_invariant
    for chosen, why in (
        (fixed, "constant within units"),
        (
            ~fixed,
            "within units these move together, so only differences between units tell them apart",
        ),
    ):
        if terms := [panel.terms[j] for j in np.flatnonzero(chosen) if j in tied]:
            notes.append(
                f"{listing(terms)}: {why}. The estimate includes any link with the unit effect, "
                "and is not causal"
            )
    return notes
