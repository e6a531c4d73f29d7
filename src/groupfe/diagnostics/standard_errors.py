"""What the user should know of a table's standard errors."""

import numpy as np
import pandas as pd

from groupfe.data.panel import Panel
from groupfe.diagnostics.evidence import DiagnosticInputs
from groupfe.errors import listing
from groupfe.inference.few_clusters import FEW
from groupfe.inference.standard_errors import JACKKNIFE, NONE
from groupfe.notes import Note
from groupfe.postestimation.questions import row_name, term_of


def on_frequency(fit: DiagnosticInputs) -> list[Note]:
    """Where repeating a unit's rows and repeating the unit are different models."""
    panel = fit.design.panel
    if panel.frequency is None or fit.estimator.frequency_repeats_rows:
        return []
    if panel.frequencies_vary_within_units:  # these can only be repeated rows
        return []
    text = (
        f"{fit.estimator.name} treats a frequency weight as a number of copies of the whole unit. "
        "Clustered standard errors keep those copies in one cluster"
    )
    advice = '; if the copies are independent, give se="delta" (--se delta)'
    return [Note(text, "frequency_copies", advice=advice)]


def on_clusters(fit: DiagnosticInputs) -> list[Note]:
    """For the standard errors of the formula's terms."""
    panel, kinds = fit.design.panel, dict[str, str]()
    for estimates in (fit.model.coefficients, fit.effects):
        # The default standard errors show which estimates rest on few clusters.
        asked = JACKKNIFE if fit.se == JACKKNIFE else None
        found = fit.inference.errors(estimates, asked).kinds[: len(panel.terms)]
        for name, value, kind in zip(estimates.names, estimates.values, found, strict=False):
            if kind in (JACKKNIFE, NONE) and not np.isnan(value) and kinds.get(name) != NONE:
                kinds[name] = kind
    if fit.se == JACKKNIFE:
        return on_few_clusters({row: kind for row, kind in kinds.items() if kind == NONE}, panel)
    return on_few_clusters(kinds, panel, fit.se)


def on_two_ways(fit: DiagnosticInputs) -> list[Note]:
    if len(fit.design.panel.clusters.ways) == 1:
        return []
    found = fit.model.coefficients
    first, second, cells = ((part**2).sum(axis=0) for part in found.variability.parts)
    terms = pd.Index(found.names)[(first + second <= cells) & np.isfinite(found.values)]
    text = (
        f"the two-way variance of {listing(terms)} is not positive, so the sum of the two one-way "
        "variances takes its place"
    )
    return [Note(text, "two_way_variance", terms)] if len(terms) else []


def on_few_clusters(kinds: dict, panel: Panel, se: str | None = None) -> list[Note]:
    """`kinds` are the `attrs["se"]` of a table with the default standard errors.

    `se` is the kind that the user asked for in their place.
    """
    noun, notes = "cluster" if panel.is_clustered else "unit", []
    advice = ". Leave out se to get standard errors that allow for this" if se else ""
    if few := [row for row, kind in kinds.items() if kind == JACKKNIFE]:
        text = (
            f"for {listing(map(row_name, few))}, the estimates rest on fewer than {FEW} effective "
            f"{noun}s, where the {'reported' if se else 'usual'} standard errors are too small"
        )
        if not se:
            text += (
                ". Their standard errors therefore come from the cluster jackknife, and their "
                "intervals from a t distribution"
            )
        notes.append(Note(text, "few_clusters", dict.fromkeys(map(term_of, few)), advice=advice))
    if alone := [row for row, kind in kinds.items() if kind == NONE]:
        fate = "There is no clustered standard error"
        if se:
            fate = "The reported standard errors do not allow for those shocks"
        text = (
            f"for {listing(map(row_name, alone))}, the estimates rest on a single {noun}, whose "
            f"own shocks cannot be told from an effect. {fate}"
        )
        notes.append(Note(text, "single_cluster", dict.fromkeys(map(term_of, alone))))
    return notes


def on_bias_bounds(fit: DiagnosticInputs) -> list[Note]:
    if fit.effects.variability.max_bias is None:
        return []
    tables = {"coefficient": fit.model.coefficients, "effect": fit.effects}
    return [
        note
        for noun, found in tables.items()
        for note in on_wide_bounds(fit.inference.table(found, fit.se, 0.95), noun)
    ]


def on_wide_bounds(table: pd.DataFrame, noun: str = "estimate") -> list[Note]:
    """Where the bias bound exceeds the standard error, and so adds over a third to the interval."""
    if "max_bias" not in table or not len(wide := table[table.max_bias > table.se]):
        return []
    text = (
        f"for {listing(map(row_name, wide.index), 4)}, the {noun}'s interval is wide mainly "
        f"because of possible bias, whose bound is up to {(wide.max_bias / wide.se).max():.1f} "
        "standard errors. The data say little about some units' probabilities at these values of "
        "the regressors. More periods would narrow the interval more than more units would"
    )
    return [Note(text, "wide_bound", dict.fromkeys(map(term_of, wide.index)))]
