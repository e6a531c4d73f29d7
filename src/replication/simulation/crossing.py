"""GFE's two biases against the number of groups: from too few, and from too many."""

from pathlib import Path

import numpy as np
import pandas as pd

from groupfe.estimators.group_search import GroupSearch
from groupfe.inference.averages import average_effects
from groupfe.models.fixed.solver import fit_cells
from replication.common.conventions import LOGIT, first_effect, gfe_auto
from replication.simulation.variants import Variant

SHARES = (0.02, 0.06, 0.12, 0.2, 0.3, 0.45, 0.65, 1.0)  # of the units, as groups


def write_crossing(
    crossing: Path, *, design: str, nu: float, units: int, draws: int, seed: int
) -> None:
    """A second fit is given each unit's true effect as an offset. Its groups then miss nothing,
    and its bias is that of their noise alone."""
    variant, rows = Variant.named(design, nu, units), []
    truth = variant.population_ape()
    for replication in range(draws):
        panel, _, index = variant.draw_with_index(seed, replication)
        effect = index.ravel() - panel.x[:, 1:].sum(axis=1)
        x = np.column_stack([panel.x, effect])
        told = panel.with_terms(["effect"], x, offsets=(len(panel.terms),))
        search = GroupSearch(panel, LOGIT, *gfe_auto(replication).partitioner(panel))
        request = first_effect(panel)
        for groups in sorted({max(round(share * units), 1) for share in SHARES}):
            found = search.fit(groups)
            fits = found.solution, fit_cells(told, found.sample.cells, LOGIT)
            bias, noise = (average_effects(fit, request)[0] / truth - 1 for fit in fits)
            rows.append((groups, bias, noise, bias - noise, found.z))
    table = pd.DataFrame(rows, columns=["groups", "bias", "from_noise", "from_missed", "z"])
    by_groups = table.groupby("groups")
    summary = by_groups.mean().join(by_groups.sem().add_suffix("_mcse")).reset_index()
    summary.assign(design=design, n=units, replications=draws).to_csv(crossing, index=False)
