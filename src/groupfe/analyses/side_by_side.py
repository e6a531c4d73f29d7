"""Fit several estimators to the same rows."""

from typing import get_args

import numpy as np
import pandas as pd

from groupfe.analyses.rows_of_tables import align_terms
from groupfe.data.exits import find_exit
from groupfe.data.links import get_link
from groupfe.design import Design
from groupfe.design.names import key_columns
from groupfe.design.sampling import cluster_ways
from groupfe.errors import GroupfeError, InputError, require_choice
from groupfe.estimators import CRE, Auto, Estimator, Linear, Several, resolve_several
from groupfe.inference.covariance import Estimates
from groupfe.notes import Note, labelled, said_of, warn, warning_once
from groupfe.output.progress import track
from groupfe.parameters import (
    By,
    ErrorKind,
    LinkName,
    Show,
)
from groupfe.results import Fit, estimate
from groupfe.results.estimation import settle
from groupfe.results.fit import exponentiated

MEASURES = ("aic", "bic", "pseudo_r2", "auc")
FIGURES = (
    "sigma",
    "leftover_z",
    "autocorrelation",
    "serial_z",
    "loglik",
    *MEASURES,
)  # of some fits only


def usual_estimators(design: Design, show: Show) -> list[Estimator]:
    """The default one, and then those that are a sound check on it for this model."""
    own, chosen, _ = settle(design, Auto())
    found: list[Estimator] = [Auto(), *([CRE()] if chosen.name == "fixed_t" else [])]
    if show == "ape" and own is design and not design.panel.dynamic and design.panel.terms:
        has_unit_effects = chosen.name in ("fixed_t", "bc")
        found.append(Linear("unit" if has_unit_effects else "none"))
    return found


def with_labels_of_choices(
    design: Design, estimators: dict[str, Estimator]
) -> dict[str, Estimator]:
    """`auto` takes the label of the estimator that it picks, which is then not fitted twice."""
    found = dict[str, Estimator]()
    for label, estimator in estimators.items():
        if isinstance(estimator, Auto) and label.endswith(Auto.title):
            own, chosen, _ = settle(design, estimator)
            label = label.removesuffix(Auto.title) + chosen.label
            is_other = label in estimators and (own is not design or estimators[label] != chosen)
            found[f"{label} (auto)" if is_other else label] = estimator
        else:
            found.setdefault(label, estimator)
    return found


@warning_once
def fit_several(
    design: Design,
    estimators: Several | None = None,
    link: LinkName = "logit",
    show: Show = "ape",
    se: ErrorKind | None = None,
    by: By | None = None,
    level: float = 0.95,
    progress: bool = False,
    constant: bool = False,
    aligned: bool = True,
    fitted: dict[str, Fit | GroupfeError] | None = None,
    auxiliary: bool = False,
) -> tuple[dict[str, Fit], pd.DataFrame]:
    """The fits by label, and a table with a row for each estimator and term.

    An estimator that fails is left out, with its reason in the table's `attrs["failures"]`.
    `attrs["notes"]` has the others' notes, each after its label. `fitted` keeps each fit, or
    its error, for a later call.
    """
    require_choice("show", show, get_args(Show))
    if show != "ape" and by == "variable":
        raise InputError("by applies to APEs, not to coefficients")
    if auxiliary and show == "ape":
        raise InputError('auxiliary terms have no APE: give show="coef" (--show coef) with them')
    if constant and show == "ape":
        raise InputError('a constant has no APE: give show="coef" (--show coef) with it')
    function, fitted = get_link(link), {} if fitted is None else fitted
    fits, parts, failures, notes = {}, [], {}, list[Note]()
    chosen = resolve_several(usual_estimators(design, show) if estimators is None else estimators)
    for label, estimator in track(
        with_labels_of_choices(design, chosen).items(), "estimators", progress
    ):
        try:
            fit = fitted.get(label) or estimate(design, estimator, function, progress, se)
            if isinstance(fit, GroupfeError):
                raise fit
            fitted[label] = fit
            warn(labelled(label, fit._notes_for(se)))
            table, on_table = column_of(label, fit, show, se, by, level, constant, auxiliary)
        except GroupfeError as error:
            failures[label] = error
            fitted.setdefault(label, error)
            continue
        fits[label] = fit
        warn(labelled(label, on_table))
        notes += labelled(label, fit._notes_for(se) + on_table)
        parts.append(table)
    if not fits:
        label, first = next(iter(failures.items()))
        raise type(first)(f"{label}: {first}") from first
    warn(said_of([label], Note(str(error), "failed")) for label, error in failures.items())
    table = pd.concat(parts, ignore_index=True)
    table, on_rows = align_terms(table, fits) if aligned else (table, [])
    warn(on_rows)
    table.attrs["failures"] = {label: str(error) for label, error in failures.items()}
    table.attrs["notes"] = notes + on_rows
    return fits, table


def column_of(
    label: str,
    fit: Fit,
    show: Show,
    se: ErrorKind | None,
    by: By | None,
    level: float,
    constant: bool = False,
    auxiliary: bool = False,
) -> tuple[pd.DataFrame, list[Note]]:
    """One fit's rows of a table, and the notes on those rows."""
    if show == "ape":
        fit.model.require_effects()
        table, notes = fit._ape_with_notes(se, level, by)
    else:
        table, notes = (
            fit.coef(se, level, auxiliary, constant=constant and fit.model.has_constant),
            [],
        )
    if show == "odds_ratios":
        fit.odds_ratios(se, level)  # which refuses all but a logit
        table = exponentiated(table)
    other_errors, table.attrs = table.attrs["se"], {}
    table = table.rename_axis("term").reset_index()
    table.insert(0, "estimator", label)
    kind = fit.kind_of_se(se)
    design, sample, account = fit.design, fit.model.sample, fit.sample
    ways = cluster_ways(design.options.cluster, design.frame) or [key_columns(design.unit)]
    counted = fit.model.informative
    has_units = sample.cells.are_units or fit.sigma is not None
    found_exit = find_exit(design.panel) if fit.estimator.is_hazard_model else None
    event, stays = found_exit or (None, False)
    columns = {
        **{"n_obs": fit.n_obs, "dropped_pct": fit.dropped_pct, "groups": fit.n_groups},
        **{
            name: getattr(fit, name)
            for name in ("sigma", "leftover_z", "autocorrelation", "serial_z")
        },
        **{"units": account.units, "loglik": fit.loglik},
        "se_kind": [other_errors.get(term, kind) for term in table.term],
        **{name: fit._at_hand(name) for name in MEASURES},
        "used_obs": account.used
        if design.panel.frequency is None
        else int(design.panel.frequency[sample.rows[counted]].sum()),
        "used_units": account.units - account.separated_units - account.singletons,
        "outcome_mean": np.average(
            sample.y[counted], weights=None if sample.weight is None else sample.weight[counted]
        ),
        "r2": fit.r2,
        "clusters": account.clusters or account.units - account.singletons,
        "shows": show,
        "link": fit.link.name,
        "cluster": "+".join(" by ".join(way) for way in ways),
        "specification": design.formula.text,
        "subset": design.options.subset,
        "time_effects": design.row_keys.time_name if design.panel.time_effects else None,
        "unit_effects": key_columns(design.unit)[0] if has_units else None,
        "weights": design.options.weights,
        "frequency": design.options.frequency,
        "level": level,
        "is_binary": design.panel.is_binary,
        "event": None if stays else event,
    }
    kinds = {"groups": "Int64", "event": "Int64"} | dict.fromkeys([*FIGURES, "r2"], "float")
    kinds |= dict.fromkeys(
        ["subset", "time_effects", "unit_effects", "weights", "frequency"], "object"
    )
    typed = {name: pd.Series([columns[name]] * len(table), dtype=kinds[name]) for name in kinds}
    return pd.DataFrame({**table, **columns, **typed}), notes


def estimates_of(fit: Fit, show: Show, by: By | None, constant: bool, auxiliary: bool) -> Estimates:
    """What a column shows, with its influence. Odds ratios are given as their logarithms."""
    if show == "ape":
        return fit._average_effects(by)[0]
    return fit._coefficients(auxiliary, constant and fit.model.has_constant)
