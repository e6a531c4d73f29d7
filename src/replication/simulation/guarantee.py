"""What GFE and CRE gain or lose against the fixed-T estimator, on the same draws."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from replication.simulation.summary import CELL, KEYS, half_widths, read_draws, summarise


def write_guarantee(chunks: Sequence[Path], guarantee: Path, *, replications: int) -> None:
    draws = read_draws(chunks, replications)
    good = draws[draws.failure == ""]
    good = good.assign(
        width=2 * half_widths(good, good.se_cluster, 0.05) / good.truth,
        bound=good.max_bias / good.truth,
        square=(good.ape / good.truth - 1) ** 2,
    )
    own = good.loc[good.estimator == "fixed_t", [*CELL, "replication", "square"]]
    good = good.merge(own, "left", on=[*CELL, "replication"], suffixes=("", "_fixed_t"))
    good["gain"] = (good.square_fixed_t - good.square).mask(good.estimator == "fixed_t", np.nan)
    more = good.groupby(KEYS, dropna=False, as_index=False).agg(
        width_ratio=("width", "mean"),
        max_bias_ratio=("bound", "mean"),
        mse_gain=("gain", "mean"),
        mse_gain_mcse=("gain", "sem"),
    )
    pd.merge(summarise(draws), more, "left", on=KEYS).to_csv(guarantee, index=False)
