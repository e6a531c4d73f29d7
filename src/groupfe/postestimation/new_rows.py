"""The variables of rows to be predicted, with the help of the fitted data."""

from functools import cached_property

import numpy as np
import pandas as pd

from groupfe.design import Design
from groupfe.design.columns import as_frame, get_column, take
from groupfe.design.formulas.parser import Variable
from groupfe.design.indexing.ids import AMBIGUOUS, match_ids
from groupfe.design.indexing.keys import index_rows
from groupfe.design.indexing.periods import UNKNOWN
from groupfe.design.names import find_column, key_columns
from groupfe.design.variables import compute_source
from groupfe.errors import InputError


class NewRows:
    """A lag comes from the new rows, or else from the fitted data. A unit's mean, the other way."""

    def __init__(self, design: Design, data: pd.DataFrame) -> None:
        self.design, self.data, self.index, formula = design, data, data.index, design.formula
        timed = any(variable.lag for variable in formula.needs(formula.regressors))
        timed |= design.panel.time_effects
        timed |= design.time is not None and design.panel.dynamic and _has(data, design.keys)
        self.frame = as_frame(data, design.keys if timed else key_columns(design.unit))
        time = design.time if timed else None
        self.keys = index_rows(self.frame, design.unit, time, design.clock, fixed=True)
        # Each row's place among the fitted data's ids; negative if it has none.
        self.codes = np.append(match_ids(design.ids, self.keys.ids), -1)[self.keys.codes]
        self.variables = pd.DataFrame(
            {v.alias: self.values(v) for v in formula.regressors},
            index=None if formula.regressors else range(len(self.codes)),
        )

    @cached_property
    def encoded(self) -> tuple[np.ndarray, np.ndarray]:
        """The terms, and for each row the reason that it has none."""
        design, encoder, variables = self.design, self.design.encoder, self.variables
        reason = np.full(len(variables), "", dtype=object)
        for alias, lacking in encoder.lacking(variables).items():
            reason[lacking] = f"{design.formula.variables[str(alias)].name} is missing"
        reason[self.keys.codes < 0] = f"{', '.join(map(str, design.ids.names))} is missing"
        reason[self.codes == AMBIGUOUS] = (
            "the id matches several units by its value: spell it as fitted"
        )
        if (reason == "").any():
            reason[reason == ""] = encoder.unknown_levels(variables[reason == ""])
        x = np.zeros((len(variables), len(encoder.terms)))
        if (reason == "").any():
            x[reason == ""] = encoder.encode(variables[reason == ""])
        for code, values in zip(encoder.term_codes, x.T, strict=True):
            if np.isfinite(values).all():
                continue
            why = "a term is infinite or not a number"
            if design.formula.has_spline(code):
                why = f"the value lies outside the fitted range of {design.formula.as_typed(code)}"
            reason[~np.isfinite(values)] = why
        return x, reason

    @cached_property
    def periods(self) -> np.ndarray:
        """Counted as the panel's are; missing where a row has no time that the fit can place."""
        design, keys = self.design, self.keys
        if design.clock is None or not _has(self.data, design.keys):
            return np.full(len(self.data), np.nan)
        if keys.clock is None:
            try:
                frame = as_frame(self.data, design.keys)
                keys = index_rows(frame, design.unit, design.time, design.clock, fixed=True)
            except InputError:
                return np.full(len(self.data), np.nan)
        periods = (keys.ticks - design.finder.times[0]) // design.clock.step
        return np.where(keys.ticks == UNKNOWN, np.nan, periods)

    def values(self, variable: Variable) -> pd.Series:
        design, keys = self.design, self.keys
        if variable.averaged:
            return self._unit_means(variable)
        if not variable.lag:
            return self._source(variable)
        assert design.clock is not None
        earlier = keys.ticks - variable.lag * design.clock.step
        lag = take(design.sources[variable.alias], design.finder.find(self.codes, earlier))
        if not self._is_supplied(variable):
            return lag
        rows = keys.earlier(variable.lag)
        if np.isin(keys.finder.repeats, rows).any():
            raise InputError(f"{variable.name} is ambiguous: a unit and period is duplicated")
        own = take(self._source(variable), rows)
        kind = float if lag.dtype == own.dtype == float else object
        return own.astype(kind).where(own.notna(), lag.astype(kind))

    def _unit_means(self, variable: Variable) -> pd.Series:
        design = self.design
        by_unit = design.sources[variable.alias].groupby(design.unit_codes).first()
        means = by_unit[by_unit.index >= 0].reindex(self.codes).reset_index(drop=True)
        if means.isna().any() and self._is_supplied(variable):
            means = means.fillna(self._source(variable))
        return means

    def _is_supplied(self, variable: Variable) -> bool:
        needed = self.design.formula.needs([variable])
        return _has(self.frame, [v.column for v in needed if not v.inner])

    def _source(self, variable: Variable) -> pd.Series:
        """A few new rows cannot show whether a column holds numbers or labels; the fit knows."""
        formula = self.design.formula
        if variable.inner:
            inputs = {v.alias: self.values(v) for v in formula.variables_in(variable.inner)}
            return compute_source(formula, variable, inputs, self.keys.codes)
        column = get_column(self.frame, variable.column)
        trained = self.design.sources[variable.alias].dtype
        if isinstance(trained, pd.CategoricalDtype):
            is_text = pd.api.types.is_string_dtype(trained.categories)
            labels = column.astype(str).where(column.notna()) if is_text else column.astype(object)
            spellings = formula.spellings.get(variable.column)
            return spellings.applied(labels) if spellings else labels
        values = self.design.read(self.frame, variable)
        if trained.kind == "f" and values.dtype.kind != "f":
            raise InputError(f"{variable.column!r} held numbers in the fit, and holds text here")
        return values


def _has(data: pd.DataFrame, names: list[str]) -> bool:
    return all(find_column(name, [*data.columns, *data.index.names]) for name in names)
