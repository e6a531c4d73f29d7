"""Resampled scores as release 0.3.0 offered them, with all resamples in memory at once."""

from typing import Any

import numpy as np

from groupfe.inference.resampling import METRICS, Scorer


def resampled_counts(n_units: int, draws: int, seed: int | list[int]) -> np.ndarray:
    """How often each unit counts: in the sample itself, and then in each resample."""
    counts = np.random.default_rng(seed).multinomial(n_units, np.full(n_units, 1 / n_units), draws)
    return np.vstack([np.ones(n_units), counts])


def resampled_scores(rows: Any, weights: np.ndarray) -> dict[str, np.ndarray]:
    """Of a frame's `outcome`, `probability` and `alarm`, under each row of `weights`."""
    scorer = Scorer(rows, np.arange(len(rows)), len(rows))
    found = scorer.scores(np.ascontiguousarray(np.transpose(weights), float))
    return {name: found[name] for name in METRICS if name != "auc_within"}
