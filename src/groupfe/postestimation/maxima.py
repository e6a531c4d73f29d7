"""A likelihood's several maxima, side by side."""

import numpy as np
import pandas as pd

from groupfe.data.panel import Panel
from groupfe.models.base import FittedModel


def leading_term(panel: Panel, model: FittedModel) -> int:
    """The first lag, or in a static model the first term with an estimate."""
    known = np.isfinite(model.ape)
    first_lag = next(iter(panel.first_lags().values()), panel.y)
    is_lag = [np.array_equal(values, first_lag) for values in panel.x[panel.first_rows].T]
    return int(np.lexsort((~np.array(is_lag), ~np.array(panel.from_outcome), ~known))[0])


def table_of_maxima(panel: Panel, model: FittedModel) -> pd.DataFrame:
    place = leading_term(panel, model) if panel.terms else None
    return pd.DataFrame(
        {
            "autocorrelation": found.autocorrelation,
            "loglik": panel.copies * (found.loglik or 0),
            "sigma": found.sigma,
            "term": "" if place is None else panel.terms[place],
            "estimate": np.nan if place is None else found.ape[place],
            "se": np.nan if place is None else found.ape_se["cluster"][place],
        }
        for found in (model, *model.other_maxima)
    )
