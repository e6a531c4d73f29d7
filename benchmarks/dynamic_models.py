"""Two checks that need more draws than the pipeline has time for.

python benchmarks/dynamic_models.py
"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np

import groupfe
from groupfe.data.links import get_link
from groupfe.inference.effects import Request, term_effects
from replication.simulation.designs import STATE_DEPENDENCE
from replication.simulation.variants import Variant

DRAWS, LOGIT = 200, get_link("logit")


def ar1_estimate(draw):
    panel = Variant.named("normal", -1, 1000).draw(0, draw)[0]
    found = groupfe.CRE(errors="ar1").fit_to(panel, LOGIT, Request(term_effects(panel)[:1]))
    return found.ape[0], found.ape_se["cluster"][0]


if __name__ == "__main__":
    for name in ("normal", "unrelated", "short", "skewed", "curved", "serial"):
        panel = Variant.named(name, -1, 200_000).draw(0, 0)[0]
        found = groupfe.Conditional().fit_to(panel, LOGIT, Request([]))
        bias, error = (
            found.coef[0] - STATE_DEPENDENCE,
            found.solution.covariance(False)[0, 0] ** 0.5,
        )
        print(f"dynamic conditional logit, {name}: the lag's bias is {bias:.3f} ({error:.3f})")
    with ProcessPoolExecutor() as pool:
        ape, se = np.transpose(list(pool.map(ar1_estimate, range(DRAWS))))
    covers = np.abs(ape - Variant.named("normal", -1, 1000).population_ape()) < 1.96 * se
    print(
        f"AR(1) fits, independent errors: {covers.mean():.1%} of {DRAWS} intervals cover; the "
        f"mean standard error is {se.mean() / ape.std():.2f} times the estimates' spread"
    )
