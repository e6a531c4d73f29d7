"""What the mean of a random unit effect depends on, as further terms of a panel."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groupfe.data import attrition
from groupfe.data.initial_conditions import Timeline
from groupfe.data.links import Link
from groupfe.data.panel import Panel
from groupfe.data.period_dummies import NAME
from groupfe.data.sample import Cells, Sample
from groupfe.errors import InputError, SeparationError, listing
from groupfe.grouping.moments import is_alike
from groupfe.models.fixed.solution import Solution
from groupfe.models.fixed.solver import fit_without_culprits
from groupfe.models.targets import Targets
from groupfe.notes import Note
from groupfe.term_names import find_terms, spelling_free

FEW_UNITS = 0.05  # of all, or five: a trait that predicts no more than these is expendable


@dataclass(frozen=True, eq=False)
class MundlakTerms:
    """How m is made, for the fitted units and for new ones."""

    columns: Sequence[int]  # the terms whose means and initial values enter
    models_initial_outcome: bool = False  # the means then include its row
    levels: Sequence[str] = ()  # that only initial rows have
    periods: np.ndarray | None = None
    trends: np.ndarray | None = None  # those periods by terms: what the means are net of

    @classmethod
    def of(
        cls, panel: Panel, names: Sequence[str] | None, modelled: bool
    ) -> tuple["MundlakTerms", list[Note]]:
        """`names` are the user's choice; by default all but the lagged outcome's terms."""
        own = [j for j, lagged in enumerate(panel.from_outcome) if not lagged]
        columns = (
            own if names is None else sorted({j for n in names for j in find_terms(panel.terms, n)})
        )
        if lagged := listing(panel.terms[j] for j in columns if j not in own):
            raise InputError(f"means: {lagged} involves the outcome, whose mean must not enter")
        rows = Timeline.of(panel) if modelled else None
        factors = {factor for j in columns for factor in spelling_free(panel.terms[j], False)}
        unseen = rows.unseen if rows else panel.earlier_levels()
        levels = [name for name in unseen if set(spelling_free(name, False)) <= factors]
        terms = cls(columns, modelled, levels)
        if abs(z := attrition.attrition_z(panel)) <= attrition.ALARM:
            return terms, []
        if not (trending := [j for j in attrition.trending_terms(panel) if j in columns]):
            return terms, []
        source: Any = rows or panel
        periods, codes = np.unique(source.period, return_inverse=True)
        trends = attrition.period_effects(source.x, source.unit, codes)
        trends *= np.isin(np.arange(len(panel.terms)), trending)
        names = [panel.terms[j] for j in trending]
        text = (
            "units leave the panel according to their last outcome, so the unit means of "
            f"{listing(names, 4)} would depend on that outcome. The period effects are therefore "
            "removed from those terms before their means are taken"
        )
        note = Note(text, "attrition", names, f"attrition test: z = {z:.1f}")
        return replace(terms, levels=levels * (not modelled), periods=periods, trends=trends), [
            note
        ]

    def traits(self, panel: Panel) -> dict[str, np.ndarray]:
        """m, by name; missing where it is not observed."""
        rows: Any = Timeline.of(panel) if self.models_initial_outcome else panel
        names, x = [panel.terms[j] for j in self.columns], rows.x[:, self.columns]
        if self.periods is not None and self.trends is not None:
            nearest = np.interp(rows.period, self.periods, np.arange(len(self.periods)))
            x = x - self.trends[:, self.columns][nearest.round().astype(int)]
        firsts = np.flatnonzero(np.diff(rows.unit, prepend=-1))
        if self.models_initial_outcome:
            x, names = np.hstack([x, rows.dummies(self.levels)]), [*names, *self.levels]
            seen = np.ones(x.shape)
            seen[:, : len(self.columns)] = rows.observed[:, self.columns]
            means = np.add.reduceat(x * seen, firsts) / np.add.reduceat(seen, firsts)
        else:
            means = np.add.reduceat(x, firsts) / panel.lengths[:, None]
        deviations = [rows.x[:, j].std() for j in self.columns] + [0.0] * len(self.levels)
        traits = {
            _unlike(f"mean({name})", panel.terms): values * 0 + values[0]
            if is_alike(values, deviation)
            else values
            for name, values, deviation in zip(names, means.T, deviations, strict=False)
        }
        if panel.dynamic and not self.models_initial_outcome:
            initial = dict(panel.first_lags())
            if panel.earlier_terms is not None:
                earlier, unseen = panel.earlier_terms(), panel.earlier_levels()
                initial |= {panel.terms[j]: earlier[:, j] for j in self.columns}
                initial |= {name: unseen.get(name, np.zeros(len(firsts))) for name in self.levels}
            traits |= {_unlike(f"initial({name})", panel.terms): v for name, v in initial.items()}
        return traits

    def of_targets(
        self, targets: Targets, names: Sequence[str], fitted: np.ndarray, slopes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """These traits by row; and the variance that doubt about a new unit's adds to its effect.

        `fitted` are the fitted units' traits, and `slopes` their coefficients.
        """
        traits, doubt = fitted[targets.unit], np.zeros(len(targets.unit))
        if traits.size and (new := targets.newcomers):
            by_name = self.traits(new.panel)
            own = np.column_stack([by_name[name] for name in names])
            with_lags = new.panel.dynamic and not self.models_initial_outcome
            expected, variance = new.expected(own, fitted, slopes, with_lags)
            traits[new.rows], doubt[new.rows] = expected[new.unit], variance[new.unit]
        return traits, doubt

    def sources(self, terms: Sequence[str]) -> list[tuple[str, int, bool]]:
        """Each trait's name, the place of its term, and whether it is an initial value."""
        return [
            (_unlike(f"{kind}({terms[j]})", terms), j, kind == "initial")
            for j in self.columns
            for kind in ("mean", "initial")
        ]

    def mean_names(self, terms: Sequence[str]) -> list[str]:
        """`terms` are the formula's."""
        names = [*(terms[j] for j in self.columns), *self.levels]
        return [_unlike(f"mean({name})", terms) for name in names]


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
        timing = _of_time_dummies(panel, observed)
        if set(error.terms) <= set(timing):  # they only say when each unit is observed
            others = {name: values for name, values in traits.items() if name not in timing}
            start, notes = fit_without_unit_effects(panel, others, cells, link)
            text = (
                "the unit means of the period dummies predict some units' outcomes perfectly, so "
                "they are left out of the unit effect"
            )
            return start, [Note(text, "unit_term_left_out", timing), *notes]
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


def _of_time_dummies(panel: Panel, traits: Iterable[str]) -> list[str]:
    terms = [t for j, t in enumerate(panel.terms) if j in panel.time_dummies or t.startswith(NAME)]
    names = {f"{kind}({term})" for term in terms for kind in ("mean", "initial")}
    return [name for name in traits if name in names]


def _with_traits(panel: Panel, traits: dict[str, np.ndarray]) -> Panel:
    x = np.empty((panel.n_obs, len(panel.terms) + len(traits)), order="F")
    x[:, : len(panel.terms)] = panel.x
    for place, values in enumerate(traits.values(), start=len(panel.terms)):
        x[:, place] = np.repeat(values, panel.lengths)
    return panel.with_terms(traits, x, n_auxiliary=len(traits))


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
                "and so is causal only if there is none, as when a treatment is randomised"
            )
            notes.append(Note(text, "between_units", terms))
    return notes
