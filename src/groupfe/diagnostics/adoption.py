"""Say when a two-way regression misses the effect of a treatment that is adopted in stages."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from groupfe.data.panel import Panel
from groupfe.data.sample import Cells
from groupfe.diagnostics.evidence import DiagnosticInputs
from groupfe.errors import EstimationError
from groupfe.inference.differences import Side, difference_table
from groupfe.inference.standard_errors import Inference
from groupfe.models.fixed.linear import LinearModel, fit_linear
from groupfe.models.imputation.effects import EffectsOnTreated
from groupfe.notes import Note

ALARM = 0.002  # a p-value; and the gap must exceed the two-way estimate's own standard error
MOST_TERMS = 3  # that are examined, since each takes a fit


def on_staggered_adoption(fit: DiagnosticInputs) -> list[Note]:
    """Both estimates are by least squares, so that they agree if the effect is constant."""
    panel = fit.design.panel
    if (
        panel.dynamic
        or panel.period is None
        or not panel.has_order
        or fit.estimator.is_hazard_model
    ):
        return []
    terms = [j for j in range(len(panel.terms)) if _is_staggered(panel, j)][:MOST_TERMS]
    if not terms or not _has_period_effects(panel):
        return []
    panel, notes = replace(panel, time_effects=True, has_whole_units=True), []
    if panel.has_clusters_across_units:
        panel = replace(panel, crossed=())
    with suppress(EstimationError):
        two_way = LinearModel(fit_linear(panel, Cells.of_units(panel)))
        for term in terms:
            notes += _on_term(panel, two_way, term) if np.isfinite(two_way.coef[term]) else []
    return notes


def _is_staggered(panel: Panel, term: int) -> bool:
    """It never switches off, and switches on in several periods. A category's dummy is not one."""
    assert panel.period is not None
    if not panel.binary[term] or any(term in category for category in panel.categories):
        return False
    changes = np.diff(panel.x[:, term]) * (np.diff(panel.unit) == 0)
    return changes.min() == 0 and len(np.unique(panel.period[1:][changes > 0])) > 1


def _has_period_effects(panel: Panel) -> bool:
    """They may be dummies in the formula."""
    return panel.time_effects or len(panel.period_dummies) >= len(panel.period_codes[1]) - 1


def _on_term(panel: Panel, two_way: LinearModel, term: int) -> list[Note]:
    name, is_treated = panel.terms[term], panel.x[:, term] == 1
    chosen = np.arange(len(panel.terms)) == term
    effects = EffectsOnTreated(replace(panel, x=panel.x * ~chosen), ~is_treated, is_treated)
    if not len(effects.rows):
        return []
    imputed = effects.averaged(["linear"], pd.Index([name])).sides["linear"]
    usual = Side(
        Inference(two_way.solution), two_way.coefficients.combined([name], 1.0 * chosen[None])
    )
    gap = difference_table(usual, imputed, 0.95).iloc[0]
    usual_se, se = (side.inference.errors(side.estimates, None).se[0] for side in (usual, imputed))
    if not (gap.p < ALARM and abs(gap.estimate) > usual_se):
        return []
    text = (
        f"units adopt {name} at different times, and its effect varies. A regression with period "
        "effects then uses treated units as controls, and can miss the effect by far. By least "
        f"squares it gives {usual.estimates.values[0]:.3g}, where the average effect on the "
        f"treated is {imputed.estimates.values[0]:.3g} (standard error {se:.2g})"
    )
    return [Note(text, "staggered_adoption", [name], advice=". Use the function or command did")]
