"""Fit one model."""

import pandas as pd

from groupfe.data.links import get_link
from groupfe.design import Design
from groupfe.design.names import Key
from groupfe.estimators import Estimator, resolve
from groupfe.results import Fit, warn


def fit(
    formula: str,
    data: pd.DataFrame,
    *,
    unit: Key,
    time: Key | None = None,
    estimator: Estimator | str = "gfe",
    link: str = "logit",
    progress: bool = True,
    time_effects: bool = False,
    weights: str | None = None,
    cluster: Key | None = None,
    separation: str = "error",
    frequency: str | None = None,
) -> Fit:
    """Fit a binary choice model to a panel in long form.

    The formula is code: take it only from someone you trust. `estimator` is an instance such
    as `GFE(gamma=0.6)`, a name such as "fe", or a name with options such as "gfe:gamma=0.6".

    time_effects: give each period an intercept too.
    weights: a column of sampling weights.
    frequency: a column that says how many times each row counts.
    cluster: a column that clustered errors sum over, or two ways as in "state+year".
    separation: "drop" drops and counts the rows that the regressors predict perfectly.
    """
    chosen, function = resolve(estimator), get_link(link)
    design = Design(
        formula,
        data,
        unit,
        time,
        time_effects=time_effects,
        weights=weights,
        cluster=cluster,
        separation=separation,
        frequency=frequency,
    )
    result = Fit(design, chosen, function, progress)
    warn(result.notes)
    return result
