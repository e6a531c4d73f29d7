"""One-step-ahead forecasts from an expanding window."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from groupfe.analyses.designs import designer
from groupfe.data.links import get_link
from groupfe.design import Design, is_binary
from groupfe.design.columns import as_frame, as_pandas
from groupfe.design.dynamics import outcomes_of
from groupfe.design.formulas.parser import ParsedFormula
from groupfe.design.indexing.keys import Keys, index_rows, time_column
from groupfe.design.indexing.periods import UNKNOWN
from groupfe.design.names import key_columns
from groupfe.design.sampling import cluster_columns
from groupfe.design.variables import read_variables
from groupfe.errors import EstimationError, GroupfeError, InputError, listing
from groupfe.estimators import Several, resolve_several
from groupfe.inference.scores import best_cutoff, f1_score, probability_scores
from groupfe.notes import Note, cause_of, reworded, warn, without_statistic
from groupfe.output.progress import track
from groupfe.parameters import (
    Key,
    LinkName,
    ModelOptions,
    with_model_options,
)
from groupfe.postestimation.new_rows import NewRows
from groupfe.postestimation.prediction import predict_new
from groupfe.results import Fit

COUNTS = ["tp", "tn", "fp", "fn"]
WHOLE = [*COUNTS, "unscored", "groups", "dropped_units"]


@dataclass(frozen=True)
class Forecast:
    """Forecasts and their scores, as `forecast` makes them.

    Attributes:
        scores: A row for each period and estimator.
        predictions: A row for each period, estimator and unit.
        fits: By period and estimator; empty unless `keep_fits`.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> found = groupfe.forecast("y ~ lag(x)", data, unit="id", time="year",
        ...     periods=[2007, 2008])
        >>> len(found.predictions)
        1600
    """

    scores: pd.DataFrame
    predictions: pd.DataFrame
    fits: dict[tuple[Any, str], Fit]

    def overall(self) -> pd.DataFrame:
        """The scores over all periods together.

        Returns:
            Each estimator's confusion matrix, F1, AUC and Brier score.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> found = groupfe.forecast("y ~ lag(x)", data, unit="id", time="year",
            ...     periods=[2007, 2008])
            >>> found.overall().auc.round(2).tolist()
            [0.76, 0.74]
        """
        total = self.scores.groupby("estimator", sort=False)[COUNTS].sum()
        counts = total[["tp", "fp", "fn"]].to_numpy(float)
        others = {
            label: probability_scores(rows.outcome.to_numpy(), rows.probability.to_numpy())
            for label, rows in self.predictions.groupby("estimator")
        }
        return total.assign(f1=f1_score(*counts.T)).join(pd.DataFrame(others).T)


@with_model_options
def forecast(
    formula: str,
    data: pd.DataFrame,
    *,
    unit: Key,
    time: Key,
    periods: Iterable[Any],
    estimators: Several = ("fe", "gfe"),
    link: LinkName = "logit",
    winsorise: float = 0.0,
    keep_fits: bool = False,
    progress: bool = True,
    **options: Unpack[ModelOptions],
) -> Forecast:
    """Forecast each of some periods from a fit to all earlier rows.

    Groups, estimates, cut-offs and winsorising bounds come from those rows alone. Regressors
    enter as the formula has them: lag those that would not be known in advance.

    Args:
        periods: Values of `time`; tuples, if that is several columns.
        estimators: Instances, names, or names with options; or a mapping from labels to those.
        winsorise: The share that is clipped from each tail of every continuous regressor.
        keep_fits: Whether to keep each window's fits, which can be large.
        time_effects: Is refused, since a new period has no estimated effect.

    Returns:
        The scores and the predictions. A fit that fails is reported, and the others go on.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> found = groupfe.forecast("y ~ lag(x)", data, unit="id", time="year",
        ...     periods=[2007, 2008])
        >>> found.scores[["period", "estimator", "auc"]].round(2)
           period      estimator   auc
        0    2007             FE  0.79
        1    2007  GFE gamma=0.4  0.76
        2    2008             FE  0.73
        3    2008  GFE gamma=0.4  0.73
    """
    if not 0 <= winsorise < 0.5:
        raise InputError(f"winsorise must be at least 0 and below 0.5; got {winsorise!r}")
    if options.get("time_effects"):
        raise InputError("time_effects cannot be forecast: a new period has no estimated effect")
    chosen, function = resolve_several(estimators), get_link(link)
    data = as_pandas(data)
    clusters = cluster_columns(options.get("cluster"), data)
    frame = as_frame(data, [*key_columns(unit), *key_columns(time), *clusters]).reset_index(
        drop=True
    )
    keys = index_rows(frame, unit, time)
    targets = _targets(keys, periods, key_columns(time))
    _refuse_leads(ParsedFormula(formula, list(frame.columns)))
    design_of = partial(designer(unit, time, options), formula, like=keys.clock)
    scores, predictions, fits = [], [], {}
    notes: list[tuple[str, Any, Note]] = []  # with its estimator and period
    for period, tick in track(targets.items(), "forecast periods", progress):
        past, now = frame[(keys.ticks < tick) & (keys.ticks != UNKNOWN)], keys.ticks == tick
        present = frame[now]
        try:
            design = design_of(past)
        except InputError as error:
            raise InputError(f"in the rows before {period}: {error}") from error
        repeated = [row for row, _ in keys.finder.repeats if now[row]]
        if repeated:
            raise InputError(f"duplicate unit and period: {keys.describe(repeated[0])}")
        outcome = _outcomes(design, frame, keys, now)
        if winsorise:
            past, present = _winsorise(design, past, present, winsorise)
            design = design_of(past)
        ids = _ids(keys, now).set_axis(present.index)
        new_rows = cache(partial(NewRows, design, present))
        for label, estimator in chosen.items():
            key = {"period": period, "estimator": label}
            try:
                fit = Fit(design, estimator, function)
                rows, score, remarks = _score(fit, new_rows(), outcome)
            except GroupfeError as error:
                scores.append({**key, "failure": str(error)})
                notes.append((label, period, Note(str(error), "failed")))
                continue
            predictions.append(
                pd.DataFrame({**{k: [v] * len(ids) for k, v in key.items()}, "unit": ids, **rows})
            )
            scores.append({**key, **score, "failure": ""})
            for why in sorted(set(rows["reason"]) - {""}):
                remarks.append(Note(f"no forecast for some rows: {why}", "no_prediction"))
            notes += [(label, period, note) for note in fit.model_notes + remarks]
            if keep_fits:
                fits[period, label] = fit
    if not predictions:
        raise EstimationError(f"every fit failed; the last: {scores[-1]['failure']}")
    warn(_one_for_each_cause(notes))
    columns = ["period", "estimator", "cutoff", *WHOLE, "f1", "failure", "auc", "brier"]
    table = pd.DataFrame(scores, columns=columns).astype(dict.fromkeys(WHOLE, "Int64"))
    return Forecast(table, pd.concat(predictions, ignore_index=True), fits)


def _one_for_each_cause(notes: Iterable[tuple[str, Any, Note]]) -> list[Note]:
    """Over all periods, and over the estimators that say the same. No test's figure is kept."""
    by_cause: dict[tuple[str, Hashable], dict[Any, Note]] = {}
    for label, period, note in notes:
        by_cause.setdefault((label, cause_of(note)), {})[period] = note
    labels: dict[Note, list[str]] = {}
    for (label, _), by_period in by_cause.items():
        (period, first), *others = by_period.items()
        text, when = without_statistic(first), f"for {listing(by_period)}"
        if any(without_statistic(note) != text for _, note in others):
            when = f"so for {period}, and alike for {listing(other for other, _ in others)}"
        labels.setdefault(reworded(first, f"{text} ({when})"), []).append(label)
    return [
        reworded(note, f"{', '.join(names)}{' failed' * (note.code == 'failed')}: {note}")
        for note, names in labels.items()
    ]


def _targets(keys: Keys, periods: Iterable[Any], columns: list[str]) -> dict[Any, int]:
    """Each period's tick. With several time columns, a period is a tuple or text like "2001,4"."""
    assert keys.clock is not None
    wanted = list(dict.fromkeys(tuple(p) if isinstance(p, list) else p for p in periods))
    if not wanted:
        raise InputError("give at least one period to forecast")
    values = pd.Series(wanted, name="periods")
    if len(columns) > 1:
        parts = [p if isinstance(p, tuple) else str(p).split(",") for p in wanted]
        if {len(part) for part in parts} != {len(columns)}:
            raise InputError(f"give each period as a value for each of {listing(columns)}")
        values = time_column(pd.DataFrame(parts, columns=columns), columns)
    targets = dict(zip(wanted, keys.clock.ticks(values), strict=True))
    absent = [period for period, tick in targets.items() if tick not in keys.finder.times]
    if absent:
        raise InputError(f"{keys.time_name!r} has no rows for {listing(absent)}")
    return targets


def _refuse_leads(formula: ParsedFormula) -> None:
    for variable in formula.needs(formula.regressors):
        if variable.lag < 0:
            raise InputError(f"a forecast cannot use {variable.name}, which is not known in time")


def _ids(keys: Keys, rows: np.ndarray) -> pd.Series:
    columns = [column[rows] for column in keys.columns[: keys.ids.nlevels]]
    return columns[0] if len(columns) == 1 else pd.Series(list(zip(*columns, strict=True)))


def _score(fit: Fit, new: NewRows, outcome: np.ndarray) -> tuple[dict, dict, list[Note]]:
    design = fit.design
    cutoff = best_cutoff(design.panel.y, fit.fitted.to_numpy()[design.rows])
    predicted, notes = predict_new(new, fit.model)
    probability = predicted.probability.to_numpy()
    alarm = np.where(np.isnan(probability), np.nan, probability >= cutoff)
    tp, tn, fp, fn = (
        int(((alarm == said) & (outcome == was)).sum())
        for said, was in ((1, 1), (0, 0), (1, 0), (0, 1))
    )
    scored = tp + tn + fp + fn
    score = {
        "cutoff": cutoff,
        **(dict(zip(COUNTS, (tp, tn, fp, fn), strict=True)) if scored else {}),
        "unscored": len(outcome) - scored,
        "groups": fit.n_groups,
        "dropped_units": fit.sample.separated_units,
        "f1": f1_score(tp, fp, fn),
        **probability_scores(outcome, probability),
    }
    rows = {"outcome": outcome, "probability": probability, "alarm": alarm}
    return {**rows, "reason": predicted.reason}, score, notes


def _outcomes(design: Design, frame: pd.DataFrame, keys: Keys, rows: np.ndarray) -> np.ndarray:
    """From all the data, since an outcome may be a lead or a difference."""
    formula = design.formula
    if not any(variable.lag or variable.inner for variable in formula.outcome_variables):
        values = {v.alias: design.read(frame[rows], v) for v in formula.outcome_variables}
        return outcomes_of(formula, values)
    return outcomes_of(formula, read_variables(formula, frame, keys)[1])[rows]


def _winsorise(
    design: Design, past: pd.DataFrame, present: pd.DataFrame, share: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    spared = {*design.keys, *(variable.column for variable in design.formula.outcome_variables)}
    inputs = [v for v in design.formula.needs(design.formula.regressors) if not v.inner]
    spared |= {variable.column for variable in inputs if variable.categorical or variable.copies}
    bounds = {}
    for variable in inputs:
        values = design.values[variable.alias].iloc[design.rows].dropna()
        continuous = values.dtype == float and not is_binary(values.to_numpy())
        if continuous and variable.column not in spared:
            bounds[variable.column] = values.quantile([share, 1 - share]).tolist()

    def clip(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.assign(**{c: rows[c].astype(float).clip(*b) for c, b in bounds.items()})

    return clip(past), clip(present)
