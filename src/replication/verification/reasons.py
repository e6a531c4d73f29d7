"""Why a replicated number differs from the published one, as far as is known."""

from typing import Any

import pandas as pd

UNKNOWN = "No reason is known."


def why_different(row: Any) -> str:
    """`row` is a published number with its replicated row's columns. Reasons go by kind."""
    if pd.isna(row.replicated):
        return "The replication has no value here: the fits failed, or nothing was to be scored."
    if row.study == "crises" and hasattr(row, "replicated_low"):
        return _on_inferred_samples(row)
    if row.study != "simulation":
        return UNKNOWN
    if (row.design, row.estimator) == ("static", "jackknife") and row.statistic != "dropped_pct":
        return (
            "We use the standard delete-one jackknife. The paper's iterated jackknife is not "
            "defined there, and we know of no variant that gives its numbers."
        )
    if row.estimator == "jackknife" and row.statistic.startswith("size"):
        return (
            "No reason is known. We test with ML's delta error; the paper does not say which "
            "error its half-panel jackknife has."
        )
    return UNKNOWN


def _on_inferred_samples(row: Any) -> str:
    if row.statistic == "groups":
        return (
            "K depends on how the means are scaled and the regressors defined, and the paper "
            "says neither."
        )
    if row.estimator == "gfe":
        return "Our groups are not the paper's, and nor are our data quite the same."
    return (
        "No groups are involved, so the data are the likely cause: ours are another vintage, "
        "and the regressors' definitions are our own."
    )
