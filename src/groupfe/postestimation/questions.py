"""Effects, probabilities and transitions: make rows, average over them, then the delta method."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from groupfe.design import Design
from groupfe.errors import InputError, listing
from groupfe.inference.covariance import Estimates, Variability
from groupfe.inference.effects import Effect, Request, term_effects
from groupfe.inference.standard_errors import Inference
from groupfe.models.base import FittedModel
from groupfe.notes import Note
from groupfe.postestimation.fixed_traits import EffectsAt, FixedTraits
from groupfe.postestimation.heterogeneity import (
    note_on_level_differences,
    notes_on_effect_differences,
    variables_marking,
)
from groupfe.postestimation.scenarios import Setting, find_variable, lag_settings, read_scenarios
from groupfe.postestimation.variable_effects import usual_effects, variable_effects

MOST_ENTRIES = 100_000_000  # averages at one point of a grid, times the units or rows
TRANSITIONS = ["entry", "exit", "steady_state", "spell"]
# From a subgroup's averages to names, values, and the values' derivatives in those.
Transform = Callable[[list[str], np.ndarray], tuple[list[str], np.ndarray, np.ndarray]]

Point = tuple[tuple, dict[str, Any]]
FLAT = 1.2  # standard errors; the figure that is compared with it errs upwards
IMPOSSIBLE = Note(
    "the linear model puts an average probability below 0 or above 1 here, so it does not describe "
    "these values of the regressors",
    "impossible_probability",
    advice=". Use a logit or a probit",
)


def unchanged(names: list[str], values: np.ndarray) -> tuple[list[str], np.ndarray, np.ndarray]:
    return names, values, np.eye(len(values))


def transitions(_: list[str], values: np.ndarray) -> tuple[list[str], np.ndarray, np.ndarray]:
    entry, leave = values[0], 1 - values[1]
    total = entry + leave
    with np.errstate(divide="ignore", invalid="ignore"):
        slopes = [[1, 0], [0, -1], [leave / total**2, entry / total**2], [0, 1 / leave**2]]
        return TRANSITIONS, np.array([entry, leave, entry / total, 1 / leave]), np.array(slopes)


@dataclass(frozen=True, eq=False)
class Question:
    at: Mapping[str, Any] | None
    within: str | None
    differences: bool  # of each subgroup from the first; without subgroups, of each value
    se: str | None
    level: float
    over: str = "all"


class Postestimation:
    """Each method gives estimates, and notes on them."""

    def __init__(self, design: Design, model: FittedModel, inference: Inference) -> None:
        model.require_effects()
        self.design, self.model, self.inference = design, model, inference
        self.traits = FixedTraits(design, model)

    def plain_effects(self, by: str | None, over: str) -> tuple[Estimates, list[Note]]:
        """At the observed values, over all rows together."""
        effects, notes = term_effects(self.design.panel), list[Note]()
        if by != "term":
            effects = self._complete(partial(self._effects_at, by, notes), {})
            notes = list(dict.fromkeys(notes))
        names = [effect.name for effect in effects]
        found = Estimates(names, *self.model.averages(Request(effects, over)))
        if by == "variable" and (lost := list(compress(names, np.isnan(found.values)))):
            text = f"the effect of {listing(lost)} is not identified, so it is not shown"
            notes.append(Note(text, "not_identified", lost))
        return found, notes

    def _effects_at(
        self, by: str | None, notes: list[Note], values: dict[str, Any]
    ) -> list[Effect]:
        """With some variables set, by alias. Any remarks are added to `notes`."""
        design, rows, setting = self.design, self.model.sample.rows, Setting(self.design, values)
        found, remarks = term_effects(design.panel), list[Note]()
        if by == "variable":
            found, remarks = variable_effects(design, rows, setting.variables)
        elif by is None:
            fixed = self.traits.absorbed, self.traits.of_units
            found, remarks = usual_effects(design, rows, setting.variables, *fixed)
        notes.extend(remarks)
        estimated = (e for e in found if e.term is None or np.isfinite(self.model.coef[e.term]))
        return [setting.applied_to(effect) for effect in estimated]

    def _complete(self, effects_at: EffectsAt, values: dict[str, Any]) -> list[Effect]:
        """With all that the model needs to average them."""
        applied = partial(self.traits.applied, effects_at)
        return self._with_lag_states(applied(values), applied, values)

    def _with_lag_states(
        self, effects: list[Effect], effects_at: EffectsAt, values: dict[str, Any]
    ) -> list[Effect]:
        """For a model that averages over the outcomes that a unit might have had.

        An effect that changes a term like `lag(y):x` is then needed at each value of the lags.
        """
        is_lag = np.array(self.design.panel.from_outcome, dtype=bool)

        def differs(effect: Effect) -> bool:
            given = (own for own in (effect.upper, effect.lower, effect.at) if own is not None)
            return bool(is_lag[effect.columns].any()) and any(len(own) > 1 for own in given)

        if not (self.model.needs_lag_states and any(map(differs, effects))):
            return effects
        by_state = [effects_at(state | values) for state in self.design.lag_states.settings()]
        found = []
        for place, effect in enumerate(effects):
            if differs(effect):
                # An earlier effect may be missing from one list, as one that is always zero is.
                own = [
                    others[place] if len(others) == len(effects) else _named(others, effect.name)
                    for others in by_state
                ]
                effect = replace(own[0], by_state=own)
            found.append(effect)
        return found

    def effects(self, question: Question, by: str | None) -> tuple[pd.DataFrame, list[Note]]:
        design, notes = self.design, list[Note]()
        effects_at = partial(self._effects_at, by, notes)
        table, remarks = self._answer(question, effects_at, unchanged, ["term"])
        if question.differences:
            markers, between = self._compared(question)
            remarks += notes_on_effect_differences(design, effects_at({}), markers, between)
        return table, [*dict.fromkeys(notes), *remarks]

    def _compared(self, question: Question) -> tuple[set[str], str]:
        """What a question's differences are between: the model's variables, and a name."""
        if question.within is None:
            at = question.at or {}
            name = next(name for name in at if pd.api.types.is_list_like(at[name]))
            return {find_variable(self.design, name).alias}, name
        subgroups = read_scenarios(self.design, None, question.within).subgroups
        rows = [rows for _, rows in subgroups if rows is not None]
        return variables_marking(self.design, rows), question.within

    def _on_levels(self, question: Question) -> list[Note]:
        """With an intercept for each unit, a subgroup of units has its own level in any case."""
        if not question.differences or question.within is None:
            return []
        if self.model.sample.cells.are_units or self._compared(question)[0]:
            return []
        periods = self.design.panel.time_effects and question.within in self.design.keys
        return [] if periods else [note_on_level_differences(question.within)]

    def probabilities(self, question: Question) -> tuple[pd.DataFrame, list[Note]]:
        def effects_at(values: dict[str, Any]) -> list[Effect]:
            return [Setting(self.design, values).probability("probability")]

        own = ["term"] if question.within is None and not _has_list(question.at) else []
        table, notes = self._answer(question, effects_at, unchanged, own)
        return table, notes + self._on_levels(question)

    def transitions(self, question: Question) -> tuple[pd.DataFrame, list[Note]]:
        design = self.design
        if not design.panel.is_binary:
            raise InputError("transitions need an outcome that is 0 or 1")
        if 1 not in design.formula.outcome_lags:
            raise InputError(f"transitions need the last outcome: add lag({design.outcome_name})")
        states = [lag_settings(design, outcome) for outcome in (0, 1)]

        at = question.at if isinstance(question.at, Mapping) else {}
        if any(find_variable(design, name).alias in states[0] for name in at):
            raise InputError("transitions set the last outcome themselves: take it out of at")

        def effects_at(values: dict[str, Any]) -> list[Effect]:
            return [Setting(design, values | state).probability("") for state in states]

        table, notes = self._answer(question, effects_at, transitions, ["term"])
        table.attrs["shows"] = "transitions"
        if len(design.formula.outcome_lags) > 1:
            text = (
                "transitions set the first lag and leave the others as observed, so the steady "
                "state and the spell leave out what those add"
            )
            notes.append(Note(text, "other_lags"))
        return table, notes + self._on_levels(question)

    def _answer(
        self,
        question: Question,
        effects_at: EffectsAt,
        transform: Transform,
        own_level: list[str],
    ) -> tuple[pd.DataFrame, list[Note]]:
        scenarios = read_scenarios(self.design, question.at, question.within)
        of_values = question.differences and question.within is None
        sets = _sets_of_points(scenarios.points, of_values)
        if question.differences and len(sets[0]) * len(scenarios.subgroups) < 2:
            raise InputError(
                "differences are between subgroups, or between values: give within= with several "
                "levels, or at= with a list"
            )
        axis = None if not question.differences else 0 if of_values else -1
        kind = self.inference.kind(question.se)
        joint = kind in ("delta", "robust") and (question.differences or transform is not unchanged)
        tables, lost, flat, other_errors = [], [], list[Note](), dict[object, str]()
        for batch in self._batches(sets, scenarios.subgroups, effects_at, joint):
            effects = [effect for _, effects in batch for effect in effects]
            values, errors = self.model.averages(Request(effects, question.over, joint))
            is_linear = self.model.r2 is not None
            is_gap = effects[0].is_level and axis is not None and transform is unchanged
            if effects[0].is_level and not (is_linear or is_gap):
                values = values.clip(0, 1)  # an unbiased estimate can leave that range
            labels, found, weights = _transformed(batch, values, transform, axis)
            index = _index(labels, scenarios.levels, own_level)
            variability = errors.combined(np.nan_to_num(weights))
            if is_gap and not is_linear:
                found, variability.is_change = found.clip(-1, 1), True
            elif axis is None and transform is unchanged:
                variability.is_change = errors.is_change
            estimates = Estimates(index, found, variability)
            table = self.inference.table(estimates, question.se, question.level)
            is_level = effects[0].is_level and axis is None
            is_impossible = self.design.panel.is_binary and ((values < 0) | (values > 1)).any()
            if is_linear and effects[0].is_level and is_impossible:
                flat.append(IMPOSSIBLE)
            tables.append(_within_bounds(table, transform) if is_level and not is_linear else table)
            if question.at or transform is not unchanged:
                flat += self._flattened(effects, values, errors)
            other_errors |= tables[-1].attrs.pop("se")
            lost += list(index[np.isnan(found)])
        table, notes = pd.concat(tables), scenarios.notes + flat[:1]
        table.attrs["se"] = other_errors
        if lost:
            text = (
                f"not identified by this fit, and so not shown: {listing(map(row_name, lost))}. "
                "Each of these needs a coefficient or observations that the fit leaves out. For "
                "example, fe has no coefficient for a variable that never changes within a unit"
            )
            notes.append(Note(text, "not_identified", dict.fromkeys(map(term_of, lost))))
        return table, notes

    def _flattened(
        self, effects: list[Effect], values: np.ndarray, errors: Variability
    ) -> list[Note]:
        """A separated unit keeps its outcome wherever the terms are set, and in truth would not.

        Near the data, slopes that are too large make up for that. The rest grows with the move.
        """
        sample, panel = self.model.sample, self.model.sample.panel
        is_dropped = np.diff(sample.bounds) == 0
        share = (np.isin(sample.share, (0, 1)) & is_dropped)[sample.cells.of_row].mean()
        if not share:
            return []
        coef, se = np.nan_to_num(self.model.coefficients.values), errors["cluster"]
        scale = 1.7 if self.model.link.name == "probit" else 1
        for effect, value, error in zip(effects, values, se, strict=True):
            setting = effect.upper if effect.is_level else effect.at
            if setting is None:
                continue
            rows = slice(None) if effect.among is None else effect.among
            moves = (setting - panel.x[:, effect.columns]) @ coef[effect.columns]
            change = value - panel.y[rows].mean() * effect.is_level
            if share * abs(change) * min(scale * abs(moves[rows].mean()), 2) / 4 > FLAT * error:
                text = (
                    f"{share:.0%} of the observations are separated, and the fit gives them the "
                    "same outcome at any value of the regressors. So far from the data, the "
                    "estimate is therefore likely to be off by more than its standard error "
                    "suggests"
                )
                return [Note(text, "flat_curve", advice=". Use fixed_t or cre")]
        return []

    def _batches(
        self,
        sets: list[list[Point]],
        subgroups: list[tuple[tuple, np.ndarray | None]],
        effects_at: EffectsAt,
        joint: bool,
    ) -> Iterator[list[tuple[list[tuple], list[Effect]]]]:
        """Of sets of points: their labels, and effects. Some estimators fit anew for each."""
        panel, batch, entries = self.design.panel, [], 0
        pieces = panel.n_obs if joint else panel.clusters.n_pieces
        for points in sets:
            by_point = [self._complete(effects_at, values) for _, values in points]
            if len({tuple(e.name for e in own) for own in by_point}) > 1:
                raise InputError("these values of at= do not all have the same effects to compare")
            if not (effects := [effect for own in by_point for effect in own]):
                raise InputError("no variable of this model has an effect to show")
            count = len(effects) * len(subgroups)
            if count * max(pieces, count) > MOST_ENTRIES:
                raise InputError(
                    f"{count:,} averages of {pieces:,} units or rows each are too many; the limit "
                    f"is {MOST_ENTRIES:,} in all. Take fewer subgroups"
                )
            labels = [(*point, *label) for point, _ in points for label, _ in subgroups]
            among = [replace(e, among=rows) for _, rows in subgroups for e in effects]
            batch.append((labels, among))
            entries += count * max(pieces, 50_000) + 3 * sum(e.upper.size for e in effects)
            if entries > MOST_ENTRIES / 4:
                yield batch
                batch, entries = [], 0
        if batch:
            yield batch


def _named(effects: list[Effect], name: str) -> Effect:
    return next(effect for effect in effects if effect.name == name)


def _sets_of_points(points: list[Point], together: bool) -> list[list[Point]]:
    """Each alone; or together, those that differ only in the first list's value."""
    sets: dict[object, list[Point]] = {}
    for number, point in enumerate(points):
        sets.setdefault(point[0][1:] if together else number, []).append(point)
    return list(sets.values())


def _within_bounds(table: pd.DataFrame, transform: Transform) -> pd.DataFrame:
    """An interval that would leave the possible values is made on the logit's scale instead.

    A spell is one over a probability, so its logit is that of the probability, negated.
    """
    terms = table.index.get_level_values(-1)
    is_spell = (transform is transitions) & (terms == TRANSITIONS[-1])
    with np.errstate(all="ignore"):
        estimate, reach = table.estimate.to_numpy(), (table.upper - table.estimate).to_numpy()
        chance = np.where(is_spell, 1 / estimate, estimate)
        margin = np.where(is_spell, reach * chance**2, reach) / (chance * (1 - chance))
        low, high = (special.expit(special.logit(chance) + sign * margin) for sign in (-1, 1))
        low, high = np.where(is_spell, (1 / high, 1 / low), (low, high))
    least, most = np.where(is_spell, 1, 0), np.where(is_spell, np.inf, 1)
    outside = ((table.lower < least) | (table.upper > most)) & ~np.isnan(low + high)
    lower, upper = table.lower.mask(outside, low), table.upper.mask(outside, high)
    return table.assign(lower=lower.clip(least, most), upper=upper.clip(least, most))


def _transformed(
    batch: list[tuple[list[tuple], list[Effect]]],
    values: np.ndarray,
    transform: Transform,
    axis: int | None,
) -> tuple[list[tuple], np.ndarray, np.ndarray]:
    """Labels, values, and the values' derivatives in the batch's averages.

    `axis` is the place in a label along which differences are taken, if any are.
    """
    labels, rows, start = [], [], 0
    for subgroups, effects in batch:
        size, blocks = len(effects) // len(subgroups), []
        for _ in subgroups:
            own = [effect.name for effect in effects[:size]]
            names, found, slopes = transform(own, values[start : start + size])
            padded = np.pad(slopes, ((0, 0), (start, len(values) - start - size)))
            blocks.append(np.column_stack([found, padded]))
            start += size
        if axis is not None:
            first, place = subgroups[0][axis], axis % len(subgroups[0])
            subgroups = [
                (*own[:place], f"{own[place]} vs {first}", *own[place + 1 :])
                for own in subgroups[1:]
            ]
            blocks = [block - blocks[0] for block in blocks[1:]]
        labels += [(*label, name) for label in subgroups for name in names]
        rows += blocks
    stacked = np.vstack(rows)
    return labels, stacked[:, 0], stacked[:, 1:]


def _index(labels: list[tuple], levels: list[str], own_level: list[str]) -> pd.Index:
    names = [*levels, *own_level]
    index = pd.MultiIndex.from_tuples([label[: len(names)] for label in labels], names=names)
    return index if len(names) > 1 else index.get_level_values(0)


def _has_list(at: Mapping[str, Any] | None) -> bool:
    return isinstance(at, Mapping) and any(map(pd.api.types.is_list_like, at.values()))


def row_name(label: object) -> str:
    return f"({', '.join(map(str, label))})" if isinstance(label, tuple) else str(label)


def term_of(label: object) -> str:
    """A row's last label, which is its term if it has one."""
    return str(label[-1] if isinstance(label, tuple) else label)
