"""Which of several fits have likelihoods that can be compared."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from groupfe.errors import counted
from groupfe.notes import Note
from groupfe.results import Fit


def likelihood_sample(fit: Fit) -> list[Any] | None:
    """Equal for fits whose likelihoods can be compared; None without a likelihood."""
    if fit.loglik is None:
        return None
    rows = np.sort(fit.design.rows[fit.model.outcome_rows])
    checksum = hashlib.sha256(rows.astype(np.int64).tobytes()).hexdigest()
    return [len(rows), fit.model.is_conditional, fit.design.outcome_name, checksum]


def notes_on_likelihoods(fits: Mapping[str, Fit]) -> list[Note]:
    return notes_on_samples({label: likelihood_sample(fit) for label, fit in fits.items()})


def notes_on_samples(by_label: Mapping[str, list[Any] | None]) -> list[Note]:
    """A note, if the likelihoods do not all describe the same observations of one outcome."""
    alike: dict[tuple, list[str]] = {}
    for label, sample in by_label.items():
        if sample:
            alike.setdefault(tuple(sample), []).append(label)
    if len(alike) < 2:
        return []
    samples = "; ".join(
        f"{', '.join(labels)}: {counted(count, 'observation')}"
        + (" in a conditional likelihood" if is_conditional else "")
        for (count, is_conditional, *_), labels in alike.items()
    )
    text = (
        f"these likelihoods do not describe the same observations ({samples}). The log-likelihood, "
        "AIC, BIC and pseudo-R² cannot be compared across these samples"
    )
    return [Note(text, "incomparable_likelihoods")]
