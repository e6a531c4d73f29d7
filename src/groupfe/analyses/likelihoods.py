"""Which of several fits have likelihoods that can be compared."""

from collections.abc import Mapping

import numpy as np

from groupfe.errors import counted
from groupfe.notes import Note
from groupfe.results import Fit

LIKELIHOOD_STATISTICS = ("loglik", "aic", "bic", "pseudo_r2")


def notes_on_likelihoods(fits: Mapping[str, Fit]) -> list[Note]:
    """A note, if the likelihoods do not all describe the same observations of one outcome."""
    alike: dict[tuple, list[str]] = {}
    for label, fit in fits.items():
        if fit.loglik is not None:
            rows = np.sort(fit.design.rows[fit.model.outcome_rows])
            key = len(rows), fit.model.is_conditional, fit.design.outcome_name, rows.tobytes()
            alike.setdefault(key, []).append(label)
    if len(alike) < 2:
        return []
    samples = "; ".join(
        f"{', '.join(labels)}: {counted(count, 'observation')}"
        + (", conditional on each unit's number of ones" if is_conditional else "")
        for (count, is_conditional, *_), labels in alike.items()
    )
    text = (
        f"these likelihoods do not describe the same observations ({samples}). The log-likelihood, "
        "AIC, BIC and pseudo-R² cannot be compared across these samples"
    )
    return [Note(text, "incomparable_likelihoods")]
