"""Fit several estimators to the same rows."""

from typing import get_args

import pandas as pd

from groupfe.analyses.rows_of_tables import align_terms
from groupfe.data.links import get_link
from groupfe.design import Design
from groupfe.errors import GroupfeError, InputError, require_choice
from groupfe.estimators import Several, resolve_several
from groupfe.notes import Note, labelled, said_of, warn
from groupfe.output.progress import track
from groupfe.parameters import (
    By,
    ErrorKind,
    LinkName,
    Show,
)
from groupfe.results import Fit

USUAL = ("pooled", "fe", "bc", "gfe")
MEASURES = ("aic", "bic", "pseudo_r2", "auc")
FIGURES = (
    "sigma",
    "leftover_z",
    "autocorrelation",
    "serial_z",
    "loglik",
    *MEASURES,
)  # of some fits only


def fit_several(
    design: Design,
    estimators: Several = USUAL,
    link: LinkName = "logit",
    show: Show = "ape",
    se: ErrorKind | None = None,
    by: By = "term",
    level: float = 0.95,
    progress: bool = False,
    constant: bool = False,
    aligned: bool = True,
    fitted: dict[str, Fit | GroupfeError] | None = None,
) -> tuple[dict[str, Fit], pd.DataFrame]:
    """The fits by label, and a table with a row for each estimator and term.

    An estimator that fails is left out, with its reason in the table's `attrs["failures"]`.
    `attrs["notes"]` has the others' notes, each after its label. `fitted` keeps each fit, or
    its error, for a later call.
    """
    require_choice("show", show, get_args(Show))
    if show == "coef" and by != "term":
        raise InputError("by applies to APEs, not to coefficients")
    if constant and show != "coef":
        raise InputError('a constant has no APE: give show="coef" (--show coef) with it')
    function, fitted = get_link(link), {} if fitted is None else fitted
    fits, parts, failures, notes = {}, [], {}, list[Note]()
    for label, estimator in track(resolve_several(estimators).items(), "estimators", progress):
        try:
            fit = fitted.get(label) or Fit(design, estimator, function, progress, se=se)
            if isinstance(fit, GroupfeError):
                raise fit
            fitted[label] = fit
            warn(labelled(label, fit._notes_for(se)))
            table = (
                fit.ape(se, level, by)
                if show == "ape"
                else fit.coef(se, level, constant=constant and fit.model.has_constant)
            )
        except GroupfeError as error:
            failures[label] = error
            fitted.setdefault(label, error)
            continue
        fits[label], other_errors = fit, table.attrs.pop("se")
        notes += labelled(label, fit._notes_for(se) + table.attrs.pop("notes", []))
        table = table.rename_axis("term").reset_index()
        table.insert(0, "estimator", label)
        sizes = {"n_obs": fit.n_obs, "dropped_pct": fit.dropped_pct, "groups": fit.n_groups}
        table = table.assign(**sizes, sigma=fit.sigma, leftover_z=fit.leftover_z)
        kind = fit.kind_of_se(se, "cluster" if show == "ape" else "delta")
        more = {"autocorrelation": fit.autocorrelation, "serial_z": fit.serial_z}
        more |= {"units": fit.sample.units, "loglik": fit.loglik}
        table = table.assign(**more, se_kind=[other_errors.get(t, kind) for t in table.term])
        parts.append(table.assign(**{name: getattr(fit, name) for name in MEASURES}))
    if not fits:
        label, first = next(iter(failures.items()))
        raise type(first)(f"{label}: {first}") from first
    warn(said_of([label], Note(str(error), "failed")) for label, error in failures.items())
    kinds = {"groups": "Int64"} | dict.fromkeys(FIGURES, "float")
    table = pd.concat([part.astype(kinds) for part in parts], ignore_index=True)
    table, on_rows = align_terms(table, fits) if aligned else (table, [])
    warn(on_rows)
    table.attrs["failures"] = {label: str(error) for label, error in failures.items()}
    table.attrs["notes"] = notes + on_rows
    return fits, table
