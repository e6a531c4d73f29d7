"""Forecasts, their scores, and how far chance could move those."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from groupfe.errors import InputError, counted, listing, require_count, require_level
from groupfe.inference import scores as scoring
from groupfe.notes import Note, reworded, warn
from groupfe.output import html

COUNTS = ["tp", "tn", "fp", "fn"]
RATES = ["hit_rate", "false_alarm_rate", "precision", "log_score", "skill"]
COMPARED = ("auc", "brier", "f1")
LEAST_UNITS = 10  # with an event; resampling fewer gives intervals that are too narrow
ENTRIES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Forecast:
    """Forecasts and their scores, as `forecast` makes them.

    Attributes:
        scores: A row for each period and estimator.
        predictions: A row for each period, estimator and unit. Its `outcome` is the event.
        fits: By period and estimator; empty unless `keep_fits`.
        names: Each estimator's name, by its label.
        notes: What the user should know, with one `Note` for each cause.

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
    fits: dict[tuple[Any, str], Any]
    names: Mapping[str, str] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def overall(self) -> pd.DataFrame:
        """The scores over all periods together, each on the rows that its estimator forecasts.

        Returns:
            By estimator: the confusion matrix, `f1`, `auc`, `brier`, `hit_rate`,
            `false_alarm_rate`, `precision`, `log_score` (the lower the better), `skill` (the
            share of the base rate's Brier score that it saves) and `auc_within` periods.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> found = groupfe.forecast("y ~ lag(x)", data, unit="id", time="year",
            ...     periods=[2007, 2008])
            >>> found.overall().auc.round(2).tolist()
            [0.76, 0.74]
        """
        total, others = self.scores.groupby("estimator", sort=False)[COUNTS].sum(), {}
        for label in total.index:
            rows = self._scored(label).reindex(
                columns=["outcome", "probability", "alarm", "base_rate", "period"]
            )
            outcome, probability, *rest = rows.iloc[:, :4].to_numpy(float).T
            within = scoring.area_within(outcome, probability, pd.factorize(rows.period)[0])
            others[label] = scoring.all_scores(outcome, probability, *rest) | {"auc_within": within}
        columns = ["f1", "auc", "brier", *RATES, "auc_within"]
        return total.join(pd.DataFrame(list(others.values()), total.index, columns, float))

    def versus(
        self, reference: str, draws: int = 999, seed: int = 0, level: float = 0.95
    ) -> pd.DataFrame:
        """Each estimator's scores less a rival's, on the rows that both forecast.

        The intervals resample units and hold the forecasts fixed. So they leave out the noise of
        the fits, and all that units share: where events come in waves they are too narrow.

        Args:
            reference: The rival's label or name.
            draws: How many resamples.
            seed: Of the resamples.
            level: Of the intervals.

        Returns:
            By `estimator` and `metric` (`auc`, `brier`, `f1`): the `difference`, its `lower` and
            `upper` ends, and the `rows` and `events` behind it. F1 is 0 without a hit.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> found = groupfe.forecast("y ~ lag(x)", data, unit="id", time="year",
            ...     periods=[2007, 2008])
            >>> found.versus("fe").difference.round(2).tolist()
            [-0.02, 0.0, -0.03]
        """
        require_count("draws", draws, 2)
        require_count("seed", seed, 0)
        require_level(level)
        base, found = self.label_of(reference), {}
        causes: dict[Note, list[str]] = {}
        labels = [label for label in self.scores.estimator.unique() if label != base]
        if not labels:
            raise InputError(f"{base} is the only estimator, so there is nothing to compare")
        theirs = self._scored(base).set_index(["period", "unit"])
        for label in labels:
            own = self._scored(label).set_index(["period", "unit"])
            own = own[own.index.isin(theirs.index)]
            gaps = _differences(own, theirs.loc[own.index], draws, seed)
            for metric, values in gaps.items():
                ends = scoring.interval(values[1:], level)
                found[label, metric] = values[0], *ends, len(own), int(own.outcome.sum())
            for note in _doubts(own.reset_index()):
                causes.setdefault(note, []).append(label)
        columns = ["difference", "lower", "upper", "rows", "events"]
        index = pd.MultiIndex.from_tuples(found, names=["estimator", "metric"])
        table = pd.DataFrame(list(found.values()), index, columns)
        table.attrs["notes"] = [
            reworded(note, f"{listing(names)} against {base}: {note}")
            for note, names in causes.items()
        ]
        warn(table.attrs["notes"])
        return table

    def label_of(self, estimator: str) -> str:
        """An estimator's label in these tables.

        Args:
            estimator: That label in any case, or its name if only one has it.

        Returns:
            The label.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> found = groupfe.forecast("y ~ lag(x)", data, unit="id", time="year",
            ...     periods=[2007, 2008])
            >>> found.label_of("gfe")
            'GFE gamma=0.4'
        """
        labels, wanted = list(self.scores.estimator.unique()), str(estimator).lower()
        for found in (
            [label for label in labels if label == estimator],
            [label for label in labels if str(label).lower() == wanted],
            [label for label in labels if self.names.get(label, "").lower() == wanted],
        ):
            if len(found) == 1:
                return found[0]
        raise InputError(f"name one of {listing(labels, 20)}; got {estimator!r}")

    def _scored(self, label: str) -> pd.DataFrame:
        rows = self.predictions[self.predictions.estimator == label]
        return rows.dropna(subset=["outcome", "probability"])

    def _repr_html_(self) -> str:
        table = self.overall()
        rows = [
            [
                str(label),
                *("" if pd.isna(v) else f"{v:.{3 * (c not in COUNTS)}f}" for c, v in row.items()),
            ]
            for label, row in table.astype(float).iterrows()
        ]
        caption = f"Forecasts for {listing(self.scores.period.unique())}"
        shown = html.table(["", *table.columns], rows, caption=caption)
        return f"<div>\n{shown}{html.paragraphs(self.notes)}</div>"


def _differences(
    own: pd.DataFrame, theirs: pd.DataFrame, draws: int, seed: int
) -> dict[str, np.ndarray]:
    """In the sample, and then in each resample."""
    if own.empty:
        return dict.fromkeys(COMPARED, np.full(2, np.nan))
    unit, ids = pd.factorize(own.index.get_level_values("unit").map(str), sort=True)
    counts, parts = scoring.resampled_counts(len(ids), draws, seed), []
    for some in np.array_split(counts, min(len(counts) * len(own) // ENTRIES_AT_ONCE + 1, draws)):
        first, second = (scoring.resampled_scores(rows, some[:, unit]) for rows in (own, theirs))
        parts.append([first[metric] - second[metric] for metric in COMPARED])
    return dict(zip(COMPARED, np.hstack(parts), strict=True))


def _doubts(rows: pd.DataFrame) -> list[Note]:
    rarer = rows[rows.outcome == (rows.outcome.mean() <= 0.5)]
    if (units := rarer.unit.nunique()) < LEAST_UNITS:
        text = (
            f"the rarer outcome comes in only {counted(units, 'unit')}, which is too few to tell "
            "forecasts apart. The intervals are likely to be too narrow"
        )
        return [Note(text, "few_events")]
    share = rarer.period.value_counts(normalize=True)
    if share.iloc[0] > max(0.5, 2 * (rows.period == share.index[0]).mean()):
        text = (
            f"{share.iloc[0]:.0%} of the events fall in {share.index[0]}. Resampling units takes "
            "that wave as given, so the intervals say little of other times"
        )
        return [Note(text, "one_wave")]
    return []
