"""Summary statistics of the observations that a model can use."""

from typing import Unpack

import numpy as np
import pandas as pd
from scipy import special

from groupfe.analyses.designs import designer
from groupfe.data.panel import Panel
from groupfe.design import Design
from groupfe.inference.covariance import sandwich
from groupfe.inference.few_clusters import FEW
from groupfe.notes import Note, warn
from groupfe.parameters import Key, ModelOptions, with_model_options
from groupfe.postestimation.scenarios import read_scenarios

ALL = "All"


@with_model_options
def describe(
    formula: str,
    data: pd.DataFrame,
    *,
    unit: Key,
    time: Key | None = None,
    within: str | None = None,
    **options: Unpack[ModelOptions],
) -> pd.DataFrame:
    """Summary statistics of the outcome and the terms, in the estimation sample.

    The estimation sample is the complete observations that `subset` selects, before any estimator
    drops some as separated. Means and standard deviations use any weights and frequencies.

    Args:
        within: A column whose values define groups. The statistics are then given for the whole
            sample and for each group, with each group's difference from the first.

    Returns:
        A row for each `term`, or with `within` for each `group` and `term`. Its columns are `mean`,
        `sd`, `sd_within` (around each unit's own mean), `minimum`, `maximum`, `observations` and
        `units`. With `within` it also has the `difference` in means, and that difference's
        cluster-robust `se` and `p`.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> groupfe.describe("y ~ x", data, unit="id")[["mean", "sd"]].round(2)
              mean   sd
        term
        y     0.51  0.5
        x    -0.01  1.1
    """
    design = designer(unit, time, options)(formula, data)
    table = summary_statistics(design, design.panel.counted_weight, within)
    table.attrs["notes"] = design.notes + table.attrs.get("notes", [])
    warn(table.attrs["notes"])
    return table


def summary_statistics(
    design: Design, weight: np.ndarray | None, within: str | None = None
) -> pd.DataFrame:
    panel, names = design.panel, pd.Index([design.outcome_name, *design.panel.terms], name="term")
    values = np.column_stack([panel.y, panel.x])
    weight = np.ones(panel.n_obs) if weight is None else weight
    whole = _moments(values, panel.unit, weight).set_axis(names)
    if within is None:
        return whole
    scenarios = read_scenarios(design, None, within)
    groups = {label: rows for (label,), rows in scenarios.subgroups if rows is not None}
    first, parts, notes = next(iter(groups.values())), [whole], scenarios.notes
    fewest: list[int] = []
    for rows in groups.values():
        part = _moments(values[rows], panel.unit[rows], weight[rows]).set_axis(names)
        if rows is not first:
            columns, clusters = _differences(panel, values, weight * rows, weight * first)
            part, fewest = part.assign(**columns), [*fewest, clusters]
        parts.append(part)
    if min(fewest, default=FEW) < FEW:
        text = (
            f"a group of {within} has observations in only {min(fewest)} clusters, so the standard "
            "errors of its differences may be too small"
        )
        notes.append(Note(text, "small_sandwich"))
    labels = [f"{ALL} groups" if ALL in groups else ALL, *groups]
    table = pd.concat(parts, keys=pd.Index(labels, dtype=object), names=["group", "term"])
    table = table.reindex(columns=[*whole.columns, "difference", "se", "p"])
    table.attrs["notes"] = notes
    return table


def _moments(values: np.ndarray, unit: np.ndarray, weight: np.ndarray) -> pd.DataFrame:
    unit, total = np.unique(unit, return_inverse=True)[1], weight.sum()
    mean = weight @ values / total
    by_unit = np.array([np.bincount(unit, weight * column) for column in values.T]).T
    deviations = values - mean, values - (by_unit / np.bincount(unit, weight)[:, None])[unit]
    count = max(total, len(values))  # frequencies add observations, and sampling weights do not
    with np.errstate(divide="ignore", invalid="ignore"):
        sd, within = (np.sqrt(weight @ d**2 / total * count / (count - 1)) for d in deviations)
    within[within < 1e-9 * np.abs(values).max(axis=0)] = 0  # rounding error
    columns = {"mean": mean, "sd": sd, "sd_within": within}
    columns |= {"minimum": values.min(axis=0), "maximum": values.max(axis=0)}
    return pd.DataFrame(columns | {"observations": len(values), "units": unit.max() + 1})


def _differences(
    panel: Panel, values: np.ndarray, own: np.ndarray, first: np.ndarray
) -> tuple[dict[str, np.ndarray], int]:
    """`own` and `first` are each group's weights, and zero outside it. Also the fewest clusters
    that either group has."""
    means = [weight @ values / weight.sum() for weight in (own, first)]
    influence = [
        w[:, None] * (values - m) / w.sum() for w, m in zip((own, first), means, strict=True)
    ]
    rows = np.arange(panel.n_obs)
    se = np.sqrt(sandwich(panel.clusters.add_up_rows(rows, influence[0] - influence[1])).diagonal())
    se = np.where(se > 1e-12 * np.abs(values).max(axis=0), se, np.nan)  # the groups' own variable
    ways = panel.clusters.by_row()[:2]
    clusters = min(len(np.unique(way[weight > 0])) for way in ways for weight in (own, first))
    difference = means[0] - means[1]
    p = 2 * special.stdtr(max(clusters - 1, 1), -np.abs(difference / se))
    return {"difference": difference, "se": se, "p": p}, clusters
