"""Which standard error each estimate gets, and the intervals and tests that follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import special

from groupfe.errors import EstimationError, InputError, require_choice
from groupfe.estimators.base import Estimate
from groupfe.inference.covariance import Maximum, Spread, sandwich
from groupfe.inference.few_clusters import FEW, LEAST, Leverage
from groupfe.postestimation.wald import wald_statistic

JACKKNIFE, NONE = "cr3", "none"


@dataclass(frozen=True, eq=False)
class Estimates:
    names: Sequence[str] | pd.Index
    values: np.ndarray  # missing if not estimated
    spread: Spread
    default: str  # the kind of error, if the sample is a simple one

    def combined(self, names: Sequence[str] | pd.Index, weights: np.ndarray) -> "Estimates":
        unknown = ((weights != 0) & np.isnan(self.values)).any(axis=1)
        values = np.where(unknown, np.nan, weights @ np.nan_to_num(self.values))
        return Estimates(names, values, self.spread.combined(weights), self.default)


@dataclass(frozen=True, eq=False)
class Errors:
    covariance: np.ndarray
    df: np.ndarray  # of each estimate's t distribution; infinite for the normal
    kinds: np.ndarray

    @property
    def se(self) -> np.ndarray:
        return np.sqrt(self.covariance.diagonal())


class Inference:
    def __init__(self, estimate: Estimate, is_sampled: bool) -> None:
        """`is_sampled`: whether sampling weights or clusters were given."""
        self.estimate, self.is_sampled = estimate, is_sampled
        self.leverage = Leverage(estimate.solution)

    def kind(self, se: str | None, default: str) -> str:
        """What is asked for. Without `se`, an estimate that rests on few clusters may differ."""
        available = [*self.estimate.ape_se, JACKKNIFE]
        if se is None:
            usual = "cluster" if self.is_sampled else default
            return "bootstrap" if "bootstrap" in available else usual
        if se == "bootstrap" and se not in available:
            raise InputError("bootstrap standard errors need the jackknife with bootstrap draws")
        require_choice("se", se, available)
        return se

    @cached_property
    def coefficients(self) -> Estimates:
        """Of all the terms, auxiliary ones included, and then any constant."""
        estimate, solution = self.estimate, self.estimate.solution
        sample, k = solution.sample, len(solution.sample.columns)
        values = np.append(estimate.coef, estimate.predictor.estimated_coef[len(estimate.coef) :])
        names, weights = list(sample.panel.terms), np.zeros((len(values), k))
        weights[sample.columns, np.arange(k)] = 1 / sample.scale
        if estimate.with_level is not None:
            solution = estimate.with_level
            constant = np.r_[-sample.means[:, 0] / sample.scale, 0, 1]  # slopes, sigma, level
            weights = np.vstack([np.pad(weights, ((0, 0), (0, 2))), constant])
            names.append("constant" + "_" * ("constant" in names))
            values = np.append(values, estimate.predictor.intercepts)
        size = weights.shape[1]
        covariances = {
            "delta": weights @ solution.parameter_covariance(False)[:size, :size] @ weights.T
        }
        if estimate.bootstrap_covariance is not None:
            covariances["bootstrap"] = estimate.bootstrap_covariance
        spread = Spread(
            partial(_coefficient_pulls, solution, weights),
            weights.T[:k],
            covariances,
            is_level=np.arange(len(names)) >= len(sample.panel.terms),
        )
        return Estimates(names, values, spread, "delta")

    def effective(self, spread: Spread) -> np.ndarray:
        """The effective number of clusters behind each estimate."""
        if spread.effective is None:
            count = min(self.leverage.counts[:2])
            spread.effective = np.fmin(self.leverage.effective(spread), count)
        return spread.effective

    def has_plenty(self, spread: Spread, needed: float = FEW) -> bool:
        return bool(min(self.leverage.least, spread.reach.min(initial=np.inf)) >= needed)

    def errors(self, estimates: Estimates, se: str | None) -> Errors:
        kind, spread = self.kind(se, estimates.default), estimates.spread
        covariance = spread.covariance("cluster" if kind == JACKKNIFE else kind)
        size = len(estimates.values)
        plain = Errors(covariance, np.full(size, np.inf), np.full(size, kind, dtype=object))
        if kind != JACKKNIFE and (se is not None or self.has_plenty(spread)):
            return plain
        effective = self.effective(spread)
        few = np.isfinite(estimates.values) & ((effective < FEW - 1e-9) | (kind == JACKKNIFE))
        if not few.any():
            return plain
        found = self.leverage.jackknife(spread)
        alone = few & (found.alone | (effective < LEAST))
        jackknifed = _cautious(found.parts)
        variance = jackknifed.diagonal()
        if kind == "bootstrap":  # which also has the variance of the estimator's own correction
            variance = np.maximum(variance, covariance.diagonal())
        variance = np.where(few & ~alone, variance, covariance.diagonal())
        plain.kinds[few & ~alone], plain.df[few & ~alone] = JACKKNIFE, effective[few & ~alone] - 1
        if kind != "delta":  # that one needs no clusters
            plain.kinds[alone], variance[alone] = NONE, np.nan
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = np.sqrt(variance / jackknifed.diagonal())
            covariance = np.nan_to_num(jackknifed * np.outer(factor, factor))
        np.fill_diagonal(covariance, variance)
        covariance[np.isnan(variance)] = covariance[:, np.isnan(variance)] = np.nan
        return Errors(covariance, plain.df, plain.kinds)

    def table(self, estimates: Estimates, se: str | None, level: float) -> pd.DataFrame:
        """Its `attrs["se"]` names, by row, any error that is not of the kind asked for."""
        if not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95; got {level!r}")
        errors, values = self.errors(estimates, se), estimates.values
        with np.errstate(divide="ignore", invalid="ignore"):
            z = values / errors.se
        normal, df = np.isinf(errors.df), np.minimum(errors.df, 1e15)
        tail = 0.5 + level / 2
        margin = np.where(normal, special.ndtri(tail), special.stdtrit(df, tail)) * errors.se
        columns = {
            "estimate": values,
            "se": errors.se,
            "z": z,
            "p": 2 * np.where(normal, special.ndtr(-np.abs(z)), special.stdtr(df, -np.abs(z))),
            "lower": values - margin,
            "upper": values + margin,
        }
        names, shown = estimates.names, ~np.isnan(values)
        index = names if isinstance(names, pd.Index) else pd.Index(list(names), name="term")
        table = pd.DataFrame(columns, index)[shown]
        other = shown & (errors.kinds != self.kind(se, estimates.default))
        table.attrs["se"] = dict(zip(index[other], errors.kinds[other], strict=True))
        return table

    def wald(self, gaps: Estimates, se: str | None) -> pd.Series:
        """That all are zero; none may repeat the others. On few clusters it is Hotelling's test."""
        kind, spread, df = self.kind(se, gaps.default), gaps.spread, len(gaps.values)
        errors, df_denominator = self.errors(gaps, se), np.inf
        covariance, few = errors.covariance, JACKKNIFE in errors.kinds
        if NONE in errors.kinds:
            raise EstimationError("there is no clustered test of what rests on a single cluster")
        needed = FEW * (1 if kind == "delta" else df)
        if few or (se is None and df > 1 and not self.has_plenty(spread, needed)):
            effective = self.leverage.effective_together(spread.gradient)
            effective = self.effective(spread)[0] if df == 1 else effective
            if few or effective < needed:
                found = self.leverage.jackknife(spread)
                if kind == "delta" and (effective <= df or found.alone.any()):
                    covariance = spread.covariance(kind)
                elif effective <= df or found.alone.any():
                    raise EstimationError(
                        f"there are too few clusters to test {df} restrictions: they count as "
                        f"{effective:.1f}. Test fewer, or cluster more finely"
                    )
                else:
                    covariance = covariance if df == 1 else _positive(found.parts)
                    df_denominator = effective - df
        if kind == "cluster" and np.isinf(df_denominator):
            covariance = _positive(spread.parts)
        return wald_statistic(gaps.values, covariance, df_denominator)


def _coefficient_pulls(solution: Maximum, weights: np.ndarray) -> list[np.ndarray]:
    return [part[:, : weights.shape[1]] @ weights.T for part in solution.cluster_pulls()]


def as_spread(errors: Mapping[str, np.ndarray], n_slopes: int) -> Spread:
    """An estimator of the user's own may give only the standard errors."""
    if isinstance(errors, Spread):
        return errors
    others = {kind: np.diag(se**2) for kind, se in errors.items() if kind != "cluster"}
    own = np.diag(np.nan_to_num(errors["cluster"]))
    spread = Spread([own].copy, np.zeros((n_slopes, len(own))), others)
    spread.effective = np.full(len(own), np.inf)
    return spread


def _cautious(parts: list[np.ndarray]) -> np.ndarray:
    """With few clusters a two-way variance is noisy, so it may not fall below a one-way one."""
    covariance = sandwich(parts)
    least = np.max([(part**2).sum(axis=0) for part in parts[:2]], axis=0)
    return covariance + np.diag(np.fmax(least - covariance.diagonal(), 0))


def _positive(parts: list[np.ndarray]) -> np.ndarray:
    """For a joint test. Where two ways give no positive matrix, their plain sum serves."""
    covariance = sandwich(parts)
    if len(parts) == 1 or np.linalg.eigvalsh(covariance)[0] > 0:
        return covariance
    return sandwich(parts[:1]) + sandwich(parts[1:2])
