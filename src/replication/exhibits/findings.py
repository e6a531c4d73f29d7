"""What the paper may say in words. Each finding is decided here, from the results.

A finding is a word. It is None if the results are made up, too few or absent, and the text then
gives the numbers and draws no conclusion.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from replication.exhibits.selection import one, where
from replication.simulation.variant_list import BEYOND, LASTING, VARIANTS
from replication.verification.verdicts import CORRECTED, DIFFERS, FAR, SMALL_BIAS, UNCOMPARED, Z

LEAST_DRAWS = 100  # with fewer, nearly anything is within simulation error
LEAST_SLOW_DRAWS = 30  # for findings on the AR(1) model, which need no such precision
LARGE_BIAS = 0.15
LOW_COVERAGE = 0.90
DYNAMIC = ["dynamic", "trending"]


@dataclass(frozen=True)
class Findings:
    results: Mapping[str, Any]
    synthetic: Sequence[str] = ()
    draft: bool = False

    def reproduction(self, study: str) -> str | None:
        """all, but_jackknife or partly."""
        numbers = where(self.results["verification"], study=study)
        few = study == "simulation" and not _enough(self.results["simulation/summary"])
        if self.draft or few or (numbers.verdict == UNCOMPARED).all():
            return None
        different = set(where(numbers, verdict=DIFFERS).estimator)
        return "partly" if different - {"jackknife"} else "but_jackknife" if different else "all"

    @property
    def sizes_explained(self) -> bool:
        """Whether the sample's APE reproduces the sizes that the population's does not."""
        sizes = where(self.results["verification"], statistic=["size_05", "size_10"])
        sizes = sizes[sizes.estimator != "jackknife"]
        mended = DIFFERS in set(sizes.verdict_population) - set(sizes.verdict)
        return mended and self.reproduction("simulation") is not None

    @property
    def needs_clustering(self) -> bool:
        """Whether static GFE's tests of the population's APE keep their size only if clustered."""
        rows = where(self.results["simulation/summary"], design="static", estimator="gfe")
        too_often = rows.size_05_delta - Z * rows.size_05_delta_mcse > 0.05
        return _enough(rows) and too_often.all() and (1 - rows.size_05 >= LOW_COVERAGE).all()

    @property
    def static(self) -> str | None:
        """GFE, in the paper's designs and at every loading."""
        both = pd.concat([self.results["robustness/rivals"], self.results["robustness/signal"]])
        return _quality(where(both, design="static", estimator="gfe"))

    @property
    def leads_in_own_designs(self) -> bool:
        """Whether dynamic GFE averages less bias and better coverage than any correction."""
        rows = where(self.results["robustness/rivals"], design=DYNAMIC)
        corrected = where(rows, estimator=CORRECTED).groupby("estimator")
        leads = corrected[["bias_lead", "coverage_lead"]].mean()
        return _enough(where(rows, estimator="gfe")) and bool((leads > 0).all(axis=None))

    @property
    def weakest(self) -> pd.DataFrame:
        """Dynamic GFE at the least loading, under the first link."""
        rows = where(self.results["robustness/signal"], design="dynamic", estimator="gfe")
        return rows[rows.loading == rows.loading.min()].head(1)

    @property
    def dynamic(self) -> str | None:
        """GFE with the least informative regressors: good, overstates or poor."""
        quality = _quality(self.weakest)
        return "overstates" if quality == "poor" and _too_high(self.weakest) else quality

    def variants(self, family: str, estimator: str) -> pd.DataFrame:
        """At the largest sample size."""
        rows = self.results["robustness/variants"]
        names = [name for name, setting in VARIANTS.items() if setting.family == family]
        return where(rows, design=names, estimator=estimator, n=rows.n.max())

    @property
    def cre(self) -> str | None:
        """CRE with groups, where unit effects last."""
        return _quality(self.variants(LASTING, "cre_groups"))

    @property
    def auto(self) -> str | None:
        """GFE with K from the data, where unit effects last."""
        return _quality(self.variants(LASTING, "gfe_auto"))

    @property
    def fixed_t(self) -> str | None:
        """The fixed-T estimator, in every design that it is tried in."""
        return _quality(where(self.results["robustness/guarantee"], estimator="fixed_t"))

    def as_good(self, estimator: str, *designs: str) -> bool:
        """Whether in all these it covers, and is not clearly less precise than fixed-T."""
        rows = where(self.results["robustness/guarantee"], estimator=estimator, design=[*designs])
        is_precise = (rows.mse_gain + Z * rows.mse_gain_mcse > 0).all()
        return len(rows) == len(designs) and _quality(rows) == "good" and bool(is_precise)

    def misled_by_stayers(self, estimator: str) -> bool:
        """Whether it clearly overstates state dependence there, and covers too seldom."""
        rows = where(self.results["robustness/guarantee"], estimator=estimator, design="stayers")
        is_too_high = rows.mean_ratio - Z * rows.mean_ratio_mcse > 1 + SMALL_BIAS
        return _enough(rows) and bool((is_too_high & (1 - rows.size_05 < LOW_COVERAGE)).all())

    def needs_two_lags(self, study: str) -> bool:
        """Whether fixed-T's tests reject one lag, and none of them rejects two."""
        lags = where(self.results[f"{study}/state_dependence"], lag=1)
        first, second = (one(lags, estimator=name) for name in ("fixed_t", "fixed_t_two_lags"))
        tests = second.further_lag_z, second.serial_z, second.carry_over_z
        passes = all(abs(z) < Z for z in tests)
        return study not in self.synthetic and bool(first.further_lag_z > Z) and passes

    @property
    def cre_otherwise(self) -> str | None:
        """CRE with groups, where persistence has other sources."""
        return _quality(self.variants(BEYOND, "cre_groups"))

    @property
    def misled_by_serial_errors(self) -> bool:
        rows = self.results["robustness/variants"]
        rows = where(rows, design="serial", n=rows.n.max())
        return _enough(rows) and _too_high(rows)

    def checked(self, study: str, fit: str) -> str | None:
        """Whether panels drawn from a fit give the data's estimates: passes or rejected."""
        rows = where(self.results[f"{study}/check"], fit=fit).dropna(subset=["estimator", "z"])
        if study in self.synthetic or rows.empty:
            return None
        if not rows.reproduced.all():
            return "rejected"
        return "passes" if rows.z.abs().max() < Z else None

    def state_dependence(self, study: str) -> str | None:
        """overstated (by GFE), gfe (it is upheld, and CRE is not), both, or open."""
        if study in self.synthetic:
            return None
        lags = where(self.results[f"{study}/state_dependence"], lag=1)
        gfe, cre = one(lags, estimator="gfe"), one(lags, estimator="cre")
        match self.checked(study, "gfe"), self.checked(study, "cre"):
            case "rejected", "passes" if gfe.ape - cre.ape > Z * (gfe.se + cre.se):
                return "overstated"
            case "passes", "rejected":
                return "gfe"
            case "passes", "passes":
                return "both"
        return "open"

    def rivals(self, study: str) -> str | None:
        """Whether the models of the errors agree on the lag's effect, or disagree."""
        rows = self.results[f"{study}/persistence"]
        if study in self.synthetic or not rows.is_whole.all():
            return None
        return "agree" if rows.lower.max() <= rows.upper.min() else "disagree"

    def below_gfe(self, study: str) -> bool:
        """Whether each of them lies clearly and far below GFE."""
        gfe = one(self.results[f"{study}/state_dependence"], estimator="gfe", lag=1)
        highest = self.results[f"{study}/persistence"].upper.max()
        return self.rivals(study) is not None and bool(highest < gfe.ape - FAR)

    def best_rivals(self, study: str) -> str | None:
        """What those that fit best find: none, some, or an open size."""
        rows = where(self.results[f"{study}/persistence"], supported=True)
        if self.rivals(study) is None:
            return None
        if max(rows.upper.max(), -rows.lower.min()) < FAR and (rows.lower <= 0).any():
            return "none"
        return "some" if (rows.lower > 0).all() else "open"

    @property
    def ar1_repairs(self) -> bool:
        """Whether it removes most of CRE's bias in each design with AR(1) errors."""
        rows = self.results["robustness/serial"]
        rows = where(rows, design=[name for name, own in VARIANTS.items() if own.correlation])
        if rows.empty or (rows.replications - rows.failures).min() < LEAST_SLOW_DRAWS:
            return False
        plain, own = (where(rows, estimator=e).set_index("design") for e in ("cre", "cre_ar1"))
        return bool((own.bias.abs() + Z * own.bias_mcse < plain.bias.abs() / 2).all())

    @property
    def crisis_sample(self) -> str | None:
        """How we came by the paper's own: inferred or supplied."""
        search = self.results["crises/reconstructed/facts"]
        return None if search["reason"] else search["sample"]

    def replayed(self, *rivals: str) -> str | None:
        """GFE's F1 on that sample: clearly ahead of all these, of some, or of none."""
        rows = where(self.results["crises/reconstructed/scores"], estimator=list(rivals))
        wins = rows.lead_lower.dropna() > 0
        return None if wins.empty else "all" if wins.all() else "some" if wins.any() else "none"

    def forecasts(self, *rivals: str) -> str | None:
        """How often GFE's F1 is clearly higher, over all samples: always, sometimes or never."""
        scores = self.results["robustness/forecasts"]
        rows = where(scores, metric="f1", subset="all", estimator=list(rivals))
        wins = rows.lead_lower.dropna() > 0
        if "crises" in self.synthetic or wins.empty:
            return None
        return "always" if wins.all() else "sometimes" if wins.any() else "never"


def _enough(rows: pd.DataFrame) -> bool:
    return len(rows) > 0 and bool((rows.replications - rows.failures).min() >= LEAST_DRAWS)


def _too_high(rows: pd.DataFrame) -> bool:
    return bool((rows.mean_ratio - Z * rows.mean_ratio_mcse > 1 + LARGE_BIAS).all())


def _quality(rows: pd.DataFrame) -> str | None:
    """good if bias and coverage are so in every row, and poor if a bias is clearly large."""
    if not _enough(rows):
        return None
    bias = (rows.mean_ratio - 1).abs()
    if ((bias < LARGE_BIAS) & (1 - rows.size_05 >= LOW_COVERAGE)).all():
        return "good"
    return "poor" if (bias - Z * rows.mean_ratio_mcse > LARGE_BIAS).any() else None
