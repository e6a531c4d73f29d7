"""One-step-ahead forecasts from an expanding window."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from groupfe.data.links import get_link
from groupfe.design import Design, is_binary
from groupfe.design.columns import as_frame, as_pandas
from groupfe.design.dynamics import outcomes_of
from groupfe.design.formulas.parser import ParsedFormula
from groupfe.design.indexing.keys import Keys, index_rows, time_column
from groupfe.design.indexing.periods import UNKNOWN
from groupfe.design.names import Key, key_columns
from groupfe.design.sampling import cluster_columns
from groupfe.design.variables import read_variables
from groupfe.errors import EstimationError, GroupfeError, InputError, listing
from groupfe.estimators import Several, resolve_several
from groupfe.output.progress import track
from groupfe.postestimation.new_rows import NewRows
from groupfe.postestimation.prediction import predict_new
from groupfe.results import Fit, warn

COUNTS = ["tp", "tn", "fp", "fn"]
WHOLE = [*COUNTS, "unscored", "groups", "dropped_units"]


@dataclass(frozen=True)
class Forecast:
    scores: pd.DataFrame  # a row for each period and estimator
    predictions: pd.DataFrame  # a row for each period, estimator and unit
    fits: dict[tuple[Any, str], Fit]  # by period and estimator; empty unless `keep_fits`

    def overall(self) -> pd.DataFrame:
        """Each estimator's confusion matrix, F1, AUC and Brier score, over all periods together."""
        total = self.scores.groupby("estimator", sort=False)[COUNTS].sum()
        counts = total[["tp", "fp", "fn"]].to_numpy(float)
        others = {
            label: probability_scores(rows.outcome.to_numpy(), rows.probability.to_numpy())
            for label, rows in self.predictions.groupby("estimator")
        }
        return total.assign(f1=[f1_score(*row) for row in counts]).join(pd.DataFrame(others).T)


def f1_score(tp: float, fp: float, fn: float) -> float:
    """Missing without a true positive."""
    return 2 * tp / (2 * tp + fp + fn) if tp else np.nan


def probability_scores(outcome: np.ndarray, probability: np.ndarray) -> dict[str, float]:
    """Of the rows that have both. The AUC is missing unless both outcomes occur."""
    from sklearn.metrics import roc_auc_score

    scored = ~np.isnan(outcome + probability)
    outcome, probability = outcome[scored], probability[scored]
    return {
        "auc": roc_auc_score(outcome, probability) if len(set(outcome)) == 2 else np.nan,
        "brier": np.mean((outcome - probability) ** 2) if len(outcome) else np.nan,
    }


def best_cutoff(outcome: np.ndarray, probability: np.ndarray) -> float:
    """The fitted probability from which alarms give most sensitivity plus specificity."""
    from sklearn.metrics import roc_curve

    false_rate, true_rate, cutoffs = roc_curve(outcome, probability)
    return float(cutoffs[np.argmax(np.round(true_rate - false_rate, 12))])


def forecast(
    formula: str,
    data: pd.DataFrame,
    *,
    unit: Key,
    time: Key,
    periods: Iterable[Any],
    estimators: Several = ("fe", "gfe"),
    link: str = "logit",
    winsorise: float = 0.0,
    keep_fits: bool = False,
    progress: bool = True,
    time_effects: bool = False,
    weights: str | None = None,
    cluster: Key | None = None,
    separation: str = "error",
    frequency: str | None = None,
) -> Forecast:
    """Forecast each of `periods` from a fit to all earlier rows.

    Groups, estimates, cut-offs and winsorising bounds come from those rows alone. Regressors
    enter as the formula has them: lag those that would not be known in advance.
    `winsorise` is the share clipped from each tail of every continuous regressor.
    """
    if not 0 <= winsorise < 0.5:
        raise InputError(f"winsorise must be at least 0 and below 0.5; got {winsorise!r}")
    if time_effects:
        raise InputError("time_effects cannot be forecast: a new period has no estimated effect")
    labelled, function = resolve_several(estimators), get_link(link)
    data = as_pandas(data)
    frame = as_frame(
        data, [*key_columns(unit), *key_columns(time), *cluster_columns(cluster, data)]
    ).reset_index(drop=True)
    keys = index_rows(frame, unit, time)
    targets = _targets(keys, periods, key_columns(time))
    _refuse_leads(ParsedFormula(formula, list(frame.columns)))

    def design_of(rows: pd.DataFrame) -> Design:
        return Design(
            formula,
            rows,
            unit,
            time,
            weights=weights,
            cluster=cluster,
            separation=separation,
            frequency=frequency,
            like=keys.clock,
        )

    scores, predictions, fits = [], [], {}
    notes: dict[str, list[Any]] = {}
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
        for label, estimator in labelled.items():
            key = {"period": period, "estimator": label}
            try:
                fit = Fit(design, estimator, function)
                rows, score, remarks = _score(fit, new_rows(), outcome)
            except GroupfeError as error:
                scores.append({**key, "failure": str(error)})
                notes.setdefault(f"{label} failed: {error}", []).append(period)
                continue
            predictions.append(
                pd.DataFrame({**{k: [v] * len(ids) for k, v in key.items()}, "unit": ids, **rows})
            )
            scores.append({**key, **score, "failure": ""})
            remarks += sorted(
                f"no forecast for some rows: {why}" for why in set(rows["reason"]) if why
            )
            for note in fit.model_notes + remarks:
                # One warning serves all periods, so it cannot have each one's figure.
                text = re.sub(r" \((leftover|serial) z = .*", "", note)
                notes.setdefault(f"{label}: {text}", []).append(period)
            if keep_fits:
                fits[period, label] = fit
    if not predictions:
        raise EstimationError(f"every fit failed; the last: {scores[-1]['failure']}")
    warn(f"{note} (for {listing(when)})" for note, when in notes.items())
    columns = ["period", "estimator", "cutoff", *WHOLE, "f1", "failure", "auc", "brier"]
    table = pd.DataFrame(scores, columns=columns).astype(dict.fromkeys(WHOLE, "Int64"))
    return Forecast(table, pd.concat(predictions, ignore_index=True), fits)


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


def _score(fit: Fit, new: NewRows, outcome: np.ndarray) -> tuple[dict, dict, list[str]]:
    design = fit.design
    cutoff = best_cutoff(design.panel.y, fit.fitted.to_numpy()[design.rows])
    predicted, notes = predict_new(new, fit.estimate)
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
