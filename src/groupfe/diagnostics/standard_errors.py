"""What the user should know of a table's standard errors."""

import numpy as np
import pandas as pd

from groupfe.data.panel import Panel
from groupfe.diagnostics.sample import FEW_CLUSTERS
from groupfe.errors import counted, listing
from groupfe.estimators import FE, GFE, Estimator, Pooled
from groupfe.inference.few_clusters import FEW
from groupfe.postestimation.inference import JACKKNIFE, NONE, Estimates, Inference
from groupfe.postestimation.questions import row_name


def notes_on_errors(inference: Inference, tables: list[Estimates], n_terms: int) -> list[str]:
    """For the default errors of the model's own terms."""
    kinds: dict[str, str] = {}
    for estimates in tables:
        found = inference.errors(estimates, None).kinds[:n_terms]
        for name, value, kind in zip(estimates.names, estimates.values, found, strict=False):
            if kind in (JACKKNIFE, NONE) and not np.isnan(value) and kinds.get(name) != NONE:
                kinds[name] = kind
    panel = inference.estimate.solution.sample.panel
    notes = on_few_clusters(kinds, panel)
    if panel.is_clustered and not notes:
        count = min(len(np.unique(codes)) for codes in inference.leverage.codes[:2])
        if count < FEW_CLUSTERS:
            notes.append(
                f"the fit rests on {counted(count, 'cluster')}. With so few, clustered standard "
                'errors tend to be too small; se="cr3" (--se cr3) allows for that'
            )
    if len(panel.clusters.ways) > 1:
        first, second, cells = ((part**2).sum(axis=0) for part in tables[0].spread.parts)
        lost = (first + second <= cells) & np.isfinite(tables[0].values)
        if names := listing(pd.Index(tables[0].names)[lost]):
            notes.append(
                f"the two-way variance of {names} is not positive, so the sum of the two one-way "
                "variances takes its place"
            )
    return notes


def on_few_clusters(kinds: dict, panel: Panel) -> list[str]:
    noun = "cluster" if panel.is_clustered else "unit"
    few, alone = (
        listing(row_name(name) for name, own in kinds.items() if own == kind)
        for kind in (JACKKNIFE, NONE)
    )
    notes = []
    if few:
        notes.append(
            f"{few}: resting on fewer than {FEW} effective {noun}s, where the usual standard "
            "errors can be far too small. These have the cluster jackknife's, with t on that number"
        )
    if alone:
        notes.append(
            f"{alone}: resting on a single {noun}, whose own shocks cannot be told from an effect. "
            "There is no clustered standard error"
        )
    return notes


def notes_on_frequency(panel: Panel, estimator: Estimator) -> list[str]:
    """Where repeating a unit's rows and repeating the unit are different models."""
    if panel.frequency is None or isinstance(estimator, Pooled | FE | GFE):
        return []
    return [
        f"{estimator.name} takes a frequency as so many copies of the whole unit. Clustered errors "
        'keep the copies in one cluster; if they are independent, give se="delta" (--se delta)'
    ]
