"""What stands behind a study's number of groups from the data."""

from pathlib import Path

import numpy as np
import pandas as pd

from groupfe.data.links import get_link
from groupfe.data.panel import Panel
from groupfe.design import Design
from groupfe.errors import EstimationError
from groupfe.estimators import CRE, GFE
from groupfe.estimators.group_search import GroupSearch
from groupfe.inference.effects import Request, term_effects
from groupfe.postestimation.simulate import OutcomeSimulator
from replication.applications.state_dependence import STUDIES

POINTS = 25
SEEDS = 10


def write_search(
    panel: Path, curve: Path, refits: Path, *, study: str, draws: int, seed: int
) -> None:
    """The rule's statistic along K; and the rule under other seeds, and on draws from CRE."""
    module, link = STUDIES[study], get_link("logit")
    design = Design(module.FORMULA, pd.read_csv(panel), **module.KEYS)
    data, request = design.panel, Request(term_effects(design.panel)[:1])
    search = GroupSearch(data, link, *GFE(groups="auto", seed=seed).partitioner(data))
    for groups in np.unique(np.linspace(1, search.partitioner.n_distinct, POINTS).round()):
        search.fit(int(groups))
    columns = ["groups", "z", "estimate", "dropped_pct"]
    pd.DataFrame(search.tried, columns=columns).to_csv(curve, index=False)

    def refit(rows: Panel, own_seed: int) -> dict[str, object]:
        try:
            model = GFE(groups="auto", seed=own_seed).fit_to(rows, link, request)
        except EstimationError as error:
            return {"failure": str(error)}
        assert model.grouping is not None
        found = {"ape": model.ape[0], "se": model.ape_se["cluster"][0], "coef": model.coef[0]}
        return found | {"groups": model.grouping.partition.n_groups}

    rows = [{"kind": "seed", **refit(data, seed + number)} for number in range(SEEDS)]
    cre = CRE().fit_to(data, link, request)
    simulator, truth = (
        OutcomeSimulator(design, cre),
        {"truth": cre.ape[0], "true_coef": cre.coef[0]},
    )
    for number in range(draws):
        drawn = simulator.draw(np.random.default_rng([seed, number]))
        rows.append({"kind": "cre", **refit(drawn, seed), **truth})
    columns = ["kind", "ape", "se", "coef", "groups", "truth", "true_coef", "failure"]
    pd.DataFrame(rows, columns=columns).to_csv(refits, index=False)
