"""What the mean of a random unit effect depends on, as further terms of a panel."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupfe.data.initial_conditions import Timeline
from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.sample import Cells, Sample
from groupfe.errors import SeparationError, listing
from groupfe.models.fixed.solution import Solution
from groupfe.models.fixed.solver import fit_without_culprits
from groupfe.notes import Note

FEW_UNITS = 0.05  # of all, or five: a trait that predicts no more than these is expendable


def unit_traits(panel: Panel, timeline: Timeline | None = None) -> dict[str, np.ndarray]:
    """m, by name; missing where it is not observed.

    With a `timeline` the initial outcome is modelled, and the means include its row.
    """
    own = [j for j, lagged in enumerate(panel.from_outcome) if not lagged]
    means = mean_names(panel.terms)
    if timeline is not None:
        return dict(zip((means[j] for j in own), timeline.means().T[own], strict=True))
    traits = {
        means[j]: np.add.reduceat(panel.x[:, j], panel.first_rows) / panel.lengths for j in own
    }
    if panel.dynamic:
        initial = dict(panel.first_lags())
        if panel.earlier_terms is not None:
            earlier = panel.earlier_terms()
            initial |= {panel.terms[j]: earlier[:, j] for j in own}
        traits |= {_unlike(f"initial({name})", panel.terms): v for name, v in initial.items()}
    return traits


def mean_names(terms: Sequence[str]) -> list[str]:
    return [_unlike(f"mean({term})", terms) for term in terms]


def _unlike(name: str, terms: Sequence[str]) -> str:
    """A user's column may have any name."""
    return _unlike(f"{name}_", terms) if name in terms else name


def fit_without_unit_effects(
    panel: Panel, traits: dict[str, np.ndarray], cells: Cells, link: Link
) -> tuple[Solution, list[Note]]:
    """The start, which has a maximum on the same rows as the full model, and notes on traits."""
    observed = {name: values for name, values in traits.items() if np.isfinite(values).all()}
    few_rows = max(FEW_UNITS * panel.n_units, 5) * panel.lengths.max()
    try:
        start, separated = fit_without_culprits(
            _with_traits(panel, observed), cells, link, len(panel.terms), few_rows
        )
    except SeparationError as error:
        if observed.keys().isdisjoint(error.terms):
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
            text = f"{listing(names)}: {why}, so left out of the unit effect"
            notes.append(Note(text, "unit_term_left_out", names))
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


def _notes_on_ties(panel: Panel, sample: Sample) -> list[Note]:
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
            text = (
                f"{listing(terms)}: {why}. The estimate includes any link with the unit effect, "
                "and is not causal"
            )
            notes.append(Note(text, "between_units", terms))
    return notes
