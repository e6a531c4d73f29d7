"""Fit several estimators to the same rows."""

import pandas as pd

from groupfe.data.links import get_link
from groupfe.design import Design
from groupfe.errors import GroupfeError, InputError, require_choice
from groupfe.estimators import Several, resolve_several
from groupfe.output.progress import track
from groupfe.results import Fit, warn

USUAL = ("pooled", "fe", "bc", "gfe")
FIGURES = ("sigma", "leftover_z", "autocorrelation", "serial_z", "loglik")  # of some fits only


def fit_several(
    design: Design,
    estimators: Several = USUAL,
    link: str = "logit",
    show: str = "ape",
    se: str | None = None,
    by: str = "term",
    level: float = 0.95,
    progress: bool = False,
) -> tuple[dict[str, Fit], pd.DataFrame]:
    """The fits by label, and a table with a row for each estimator and term.

    An estimator that fails is left out, with its reason in the table's `attrs["failures"]`.
    """
    require_choice("show", show, ("ape", "coef"))
    if show == "coef" and by != "term":
        raise InputError("by applies to APEs, not to coefficients")
    function = get_link(link)
    fits, parts, failures = {}, [], {}
    for label, estimator in track(resolve_several(estimators).items(), "estimators", progress):
        try:
            fit = Fit(design, estimator, function, progress)
            warn(f"{label}: {note}" for note in fit.notes)
            table = fit.ape(se, level, by) if show == "ape" else fit.coef(se, level)
        except GroupfeError as error:
            failures[label] = error
            continue
        fits[label], other_errors = fit, table.attrs.pop("se")
        table = table.rename_axis("term").reset_index()
        table.insert(0, "estimator", label)
        sizes = {"n_obs": fit.n_obs, "dropped_pct": fit.dropped_pct, "groups": fit.n_groups}
        table = table.assign(**sizes, sigma=fit.sigma, leftover_z=fit.leftover_z)
        kind = fit.kind_of_se(se, "cluster" if show == "ape" else "delta")
        more = {"autocorrelation": fit.autocorrelation, "serial_z": fit.serial_z}
        more |= {"units": fit.sample.units, "loglik": fit.loglik}
        parts.append(table.assign(**more, se_kind=[other_errors.get(t, kind) for t in table.term]))
    if not fits:
        label, first = next(iter(failures.items()))
        raise type(first)(f"{label}: {first}") from first
    warn(f"{label} failed: {error}" for label, error in failures.items())
    kinds = {"groups": "Int64"} | dict.fromkeys(FIGURES, "float")
    table = pd.concat([part.astype(kinds) for part in parts], ignore_index=True)
    table.attrs["failures"] = {label: str(error) for label, error in failures.items()}
    return fits, table
