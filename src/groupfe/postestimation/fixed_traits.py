"""Changing a variable that is fixed for a unit, or for a period, changes its intercept too."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from groupfe.design import Design
from groupfe.inference.effects import Effect
from groupfe.models.base import FittedModel
from groupfe.postestimation.scenarios import Setting

EffectsAt = Callable[[dict[str, Any]], list[Effect]]  # from the values that are set, by alias


class FixedTraits:
    """Fixed effects leave the effect of such a variable unknown. Under correlated random effects,
    it moves the unit means of the terms that it enters."""

    def __init__(self, design: Design, model: FittedModel) -> None:
        self.design, self.model = design, model

    def _constant_within(self, groups: np.ndarray) -> set[str]:
        first = np.unique(groups, return_index=True)[1][groups]
        coded = ((a, pd.factorize(own)[0]) for a, own in self.design.variables.items())
        return {str(alias) for alias, codes in coded if (codes == codes[first]).all()}

    @cached_property
    def of_units(self) -> set[str]:
        """The aliases of the variables that never change within a unit."""
        return self._constant_within(self.design.panel.unit)

    @cached_property
    def absorbed(self) -> set[str]:
        """The aliases of the variables that unit effects, period effects or dummies absorb."""
        design, found = self.design, set[str]()
        if self.model.sample.cells.are_units:
            found |= self.of_units
        elif self.model.grouping:  # unless a term of its own tells it from the groups
            terms = map(design.formula.variables_in, set(design.encoder.term_codes))
            found |= self.of_units - {own[0].alias for own in terms if len(own) == 1}
        if design.panel.time_effects:
            found |= self._constant_within(design.panel.period_codes[0])
        for code in set(design.encoder.levels) & set(design.encoder.term_codes):
            dummies = design.panel.x[:, np.array(design.encoder.term_codes) == code]
            levels = pd.factorize(dummies @ np.sqrt(np.arange(dummies.shape[1]) + 2))[0]
            found |= {alias for alias in self._constant_within(levels) if alias not in code}
        return found - set(design.derivations.found)

    def applied(self, effects_at: EffectsAt, values: dict[str, Any]) -> list[Effect]:
        """The effects at these values, with all that follows for the intercepts."""
        effects = effects_at(values)
        if not values and not any(effect.variable for effect in effects):
            return effects
        if self.model.unit_terms():
            effects = self._with_unit_terms(effects, effects_at, values)
        # A linear model's effects do not depend on its intercepts.
        is_linear, is_set = self.model.r2 is not None, not self.absorbed.isdisjoint(values)
        return [
            replace(effect, is_absorbed=True)
            if effect.variable in self.absorbed or (is_set and (effect.is_level or not is_linear))
            else effect
            for effect in effects
        ]

    def _with_unit_terms(
        self, effects: list[Effect], effects_at: EffectsAt, values: Mapping[str, Any]
    ) -> list[Effect]:
        panel, of_units = self.design.panel, self.of_units
        lasting = {alias: value for alias, value in values.items() if alias in of_units}
        if not lasting and of_units.isdisjoint(effect.variable for effect in effects):
            return effects
        # Other variables are set for one period only, which leaves the unit effect as it is.
        alone = {e.name: e for e in (effects if lasting == values else effects_at(lasting))}
        setting = Setting(self.design, lasting)

        def widened(effect: Effect) -> Effect:
            own = alone.get(effect.name) if effect.variable in of_units else None
            columns = setting.columns if own is None else own.columns
            traits = [one for one in self.model.unit_terms() if one[1] in columns]
            if not traits:
                return effect
            places, sources, is_initial = map(np.array, zip(*traits, strict=True))
            actual, among = self.model.sample.panel.x[:, places], np.searchsorted(columns, sources)

            def by_unit(change: np.ndarray) -> np.ndarray:
                """A unit's first row stands in for the period before it."""
                change = np.broadcast_to(change, actual.shape)
                means = np.add.reduceat(change, panel.first_rows) / panel.lengths[:, None]
                return np.where(is_initial, change[panel.first_rows], means)[panel.unit]

            def traits_at(terms: np.ndarray) -> np.ndarray:
                return actual + by_unit(terms - panel.x[:, sources])

            at = upper = lower = traits_at(setting.x[:, sources])
            if not effect.ends:
                upper = 0 * at if own is None else by_unit(own.upper[:, among])
            elif own is not None:
                upper, lower = (traits_at(terms[:, among]) for _, terms in own.ends)
            added = {"upper": upper, "lower": lower, "at": at}
            joined: dict[str, Any] = {
                name: np.hstack([np.broadcast_to(given, (len(at), given.shape[1])), more])
                for name, more in added.items()
                if (given := getattr(effect, name)) is not None
            }
            return replace(effect, columns=np.append(effect.columns, places), **joined)

        return list(map(widened, effects))
