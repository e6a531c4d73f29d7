"""Pictures of forecasts."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from groupfe.analyses.forecasts.scores import Forecast
from groupfe.inference.scores import area_under_curve, roc_curve

COLOURS = ("black", "#b2182b", "#2166ac", "#e08214", "#1b7837", "#762a83", "0.5")
DASHES = ("-", "--", "-.", ":")
MOST_UNITS = 40
MOST_LABELS = 12  # of periods


def plot_forecast(forecast: Forecast, estimator: str | None = None, alarms: bool = True) -> Figure:
    """Plot the forecasts' ROC curves and calibration, and one method's alarms by unit and period.

    Args:
        forecast: The result of `groupfe.forecast`.
        estimator: The label or name of the method whose alarms are shown. The default is the first
            method.
        alarms: Whether to show the panel of alarms, which names single units with their outcomes.
            If there are many units, it shows those with most events and alarms.

    Returns:
        A matplotlib figure, which its method `savefig` writes to a file.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> found = groupfe.forecast("y ~ lag(x)", data, unit="id", time="year", periods=[2008])
        >>> len(groupfe.plot_forecast(found).axes)
        3
    """
    rows = forecast.predictions.dropna(subset="probability")
    rows = rows if "weight" in rows else rows.assign(weight=1.0)
    label = (
        forecast.predictions.estimator.iloc[0]
        if estimator is None
        else forecast.label_of(estimator)
    )
    heights = [4, 5.5] if alarms else [4]
    figure = Figure(figsize=(7.5, sum(heights)), layout="constrained")
    upper, *others = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    roc, calibration = upper.subplots(1, 2)
    scored, marks, names = rows.dropna(subset="outcome"), [], []
    styles = zip(cycle(COLOURS), cycle(DASHES))
    for (name, own), (colour, dashes) in zip(
        scored.groupby("estimator", sort=False), styles, strict=False
    ):
        style = {"color": colour, "linestyle": dashes}
        _draw_roc(roc, own, **style)
        marks.append(_draw_calibration(calibration, own, **style))
        area = area_under_curve(*_columns(own))
        names.append(f"{name} (AUC {area:.2f})" if np.isfinite(area) else str(name))
    for axes in (roc, calibration):
        axes.axline((0, 0), slope=1, color="0.8", linewidth=0.8, zorder=0)
    roc.set(xlabel="False-alarm rate", ylabel="Hit rate", title="ROC", xlim=(0, 1), ylim=(0, 1.01))
    calibration.set(xlabel="Mean probability", ylabel="Share of events", title="Calibration")
    if marks:
        for text in upper.legend(marks, names, loc="outside lower center", ncols=3).get_texts():
            text.set_parse_math(False)
    else:
        roc.text(0.5, 0.5, "No outcome is known yet", ha="center")
    for lower in others:
        _draw_alarms(lower.subplots(), rows[rows.estimator == label], label)
        lower.legend(loc="outside lower center", ncols=4)
    return figure


def _columns(rows: pd.DataFrame) -> np.ndarray:
    return rows[["outcome", "probability", "weight"]].to_numpy(float).T


def _draw_roc(axes: Axes, rows: pd.DataFrame, **style: Any) -> None:
    """`rows` have an `outcome` and a `probability`. A curve needs both outcomes."""
    if rows.outcome.nunique() == 2:
        axes.plot(*roc_curve(*_columns(rows))[:2], **style)


def _draw_calibration(axes: Axes, rows: pd.DataFrame, **style: Any) -> Any:
    """In up to ten bins of equal size, with about five of the rarer outcome for each."""
    count = np.clip(min(rows.outcome.sum(), (1 - rows.outcome).sum()) // 5, 2, 10)
    bins = np.ceil(rows.probability.rank(pct=True) * count)
    sums = rows[["probability", "outcome"]].mul(rows.weight, axis=0).groupby(bins).sum()
    means = sums.div(rows.weight.groupby(bins).sum(), axis=0)
    return axes.plot(means.probability, means.outcome, marker="o", markersize=3, **style)[0]


def _draw_alarms(axes: Axes, rows: pd.DataFrame, label: str) -> None:
    period, periods = pd.factorize(rows.period)
    unit, units = pd.factorize(rows.unit, sort=True)
    events, alarms = (rows.outcome == 1).to_numpy(), (rows.alarm == 1).to_numpy()
    interest = np.bincount(unit, events + 0.01 * alarms + 1e-4 * rows.probability)
    shown = np.sort(np.argsort(-interest, kind="stable")[:MOST_UNITS])
    place, kept = np.searchsorted(shown, unit), np.isin(unit, shown)
    unknown = rows.outcome.isna().to_numpy()
    kinds: tuple[tuple[str, np.ndarray, dict[str, Any]], ...] = (
        ("No event", ~events & ~unknown, {"marker": ".", "color": "0.7", "s": 8}),
        ("Not known", unknown, {"marker": "x", "color": "0.5", "s": 10, "linewidths": 0.6}),
        ("Event", events, {"marker": "o", "color": "black", "s": 14}),
        ("Alarm", alarms, {"marker": "s", "facecolors": "none", "edgecolors": "#b2182b", "s": 50}),
    )
    for name, chosen, style in kinds:
        axes.scatter(period[chosen & kept], place[chosen & kept], label=name, **style)
    some = np.arange(0, len(periods), len(periods) // MOST_LABELS + 1)
    axes.set_xticks(
        some, [str(periods[j]).removesuffix(" 00:00:00") for j in some], parse_math=False
    )
    axes.set_yticks(
        range(len(shown)), [str(units[j])[:24] for j in shown], fontsize=7, parse_math=False
    )
    which = (
        f": the {len(shown)} of {len(units):,} units with most events"
        if len(shown) < len(units)
        else ""
    )
    axes.set_title(f"{label}{which}", parse_math=False)
    axes.set(xlim=(-0.5, max(len(periods), 1) - 0.5), ylim=(len(shown), -1))
