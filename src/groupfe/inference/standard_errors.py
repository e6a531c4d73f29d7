"""Which standard error each estimate gets, and the intervals and tests that follow."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from groupfe.errors import EstimationError, InputError, require_choice, require_level
from groupfe.inference.bounded_bias import critical_value, joint_p_value, p_value
from groupfe.inference.covariance import Estimates, Maximum, Variability, sandwich
from groupfe.inference.few_clusters import FEW, LEAST, Leverage
from groupfe.inference.sign_flips import LEAST_CLUSTERS, flip_test

JACKKNIFE, NONE = "cr3", "none"
FOR_EACH_RESTRICTION = 20  # effective clusters, from which a Wald test has its size
F_KEYS = ("f", "df_denominator")


@dataclass(frozen=True, eq=False)
class StandardErrors:
    covariance: np.ndarray
    df: np.ndarray  # of each estimate's t distribution; infinite for the normal
    kinds: np.ndarray

    @property
    def se(self) -> np.ndarray:
        return np.sqrt(self.covariance.diagonal())


class Inference:
    def __init__(self, solution: Maximum, has_draws: bool = False) -> None:
        self.leverage = Leverage(solution)
        self.kinds = ["cluster", "delta", *["bootstrap"] * has_draws]

    def kind(self, se: str | None) -> str:
        """What is asked for. Without `se`, an estimate that rests on few clusters may differ."""
        available = [*self.kinds, JACKKNIFE, "robust"]
        if se is None:
            return "bootstrap" if "bootstrap" in available else "cluster"
        if se == "bootstrap" and se not in available:
            raise InputError("bootstrap standard errors need the jackknife with bootstrap draws")
        require_choice("se", se, available)
        return se

    def effective(self, variability: Variability) -> np.ndarray:
        """The effective number of clusters behind each estimate."""
        if variability.effective is None:
            count = min(self.leverage.counts[:2])
            variability.effective = np.fmin(self.leverage.effective(variability), count)
        return variability.effective

    def has_plenty(self, variability: Variability, needed: float = FEW) -> bool:
        return bool(min(self.leverage.least, variability.reach.min(initial=np.inf)) >= needed)

    def errors(self, estimates: Estimates, se: str | None) -> StandardErrors:
        kind, variability = self.kind(se), estimates.variability
        covariance = variability.covariance("cluster" if kind == JACKKNIFE else kind)
        size = len(estimates.values)
        plain = StandardErrors(covariance, np.full(size, np.inf), np.full(size, kind, dtype=object))
        if kind != JACKKNIFE and (se is not None or self.has_plenty(variability)):
            return plain
        effective = self.effective(variability)
        few = np.isfinite(estimates.values) & ((effective < FEW - 1e-9) | (kind == JACKKNIFE))
        if not few.any():
            return plain
        found = self.leverage.jackknife(variability)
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
        return StandardErrors(covariance, plain.df, plain.kinds)

    def table(self, estimates: Estimates, se: str | None, level: float) -> pd.DataFrame:
        """Its `attrs["se"]` names, by row, any error that is not of the kind asked for."""
        require_level(level)
        errors, values = self.errors(estimates, se), estimates.values
        columns = interval_columns(
            values, errors.se, errors.df, level, estimates.variability.max_bias
        )
        limit = np.where(estimates.variability.is_change, np.fmax(np.abs(values), 1), np.inf)
        columns |= {end: columns[end].clip(-limit, limit) for end in ("lower", "upper")}
        names, shown = estimates.names, ~np.isnan(values)
        index = names if isinstance(names, pd.Index) else pd.Index(list(names), name="term")
        table = pd.DataFrame(columns, index)
        table = table if shown.all() else table[shown]
        other = shown & (errors.kinds != self.kind(se))
        table.attrs["se"] = dict(zip(index[other], errors.kinds[other], strict=True))
        return table

    def wald(self, gaps: Estimates, se: str | None) -> pd.Series:
        """That all are zero; none may repeat the others. On few clusters p comes from flipping
        their signs, or where that could never reject, from Hotelling's test."""
        kind, variability, df = self.kind(se), gaps.variability, len(gaps.values)
        errors = self.errors(gaps, se)
        covariance, few = errors.covariance, JACKKNIFE in errors.kinds
        if NONE in errors.kinds:
            raise EstimationError("there is no clustered test of what rests on a single cluster")
        needed = max(FEW, FOR_EACH_RESTRICTION * (1 if kind == "delta" else df))
        if few or (se is None and df > 1 and not self.has_plenty(variability, needed)):
            effective = self.leverage.effective_together(variability.gradient)
            effective = self.effective(variability)[0] if df == 1 else effective
            if few or effective < needed:
                return self._on_few_clusters(gaps, se, covariance, effective)
        covariance = _positive(variability.parts) if kind == "cluster" else covariance
        return wald_statistic(gaps.values, covariance, max_bias=variability.max_bias)

    def _on_few_clusters(
        self, gaps: Estimates, se: str | None, covariance: np.ndarray, effective: float
    ) -> pd.Series:
        kind, variability, df = self.kind(se), gaps.variability, len(gaps.values)
        found, hotelling = self.leverage.jackknife(variability), None
        if effective > df and not found.alone.any():
            covariance = covariance if df == 1 else _positive(found.parts)
            hotelling = wald_statistic(
                gaps.values, covariance, effective - df, variability.max_bias
            )
        by_slopes = not (variability.is_level.any() or found.alone.any())
        may_flip = se is None and kind != "bootstrap" and len(variability.parts) == 1 and by_slopes
        may_flip &= variability.max_bias is None  # flipped signs cannot allow for a bias
        if may_flip and df > 1 and self.leverage.fewest_contributing(variability) > LEAST_CLUSTERS:
            scores = self.leverage.scores_at_zero(gaps.values, variability)
            if not self.leverage.solution.has_likelihood:  # whose information is no variance
                scores = scores * np.sqrt(df / (scores**2).sum())
            statistic, p, flips = flip_test(scores)
            result = {"statistic": statistic, "df": df, "p": p}
            result |= {key: np.nan if hotelling is None else hotelling[key] for key in F_KEYS}
            return pd.Series(result | {"flips": flips}, dtype=object, name="Score test")
        if hotelling is not None:
            return hotelling
        if kind == "delta":
            return wald_statistic(
                gaps.values, variability.covariance(kind), max_bias=variability.max_bias
            )
        raise EstimationError(
            f"there are too few clusters to test {df} restrictions: they count as "
            f"{effective:.1f}. Test fewer, or cluster more finely"
        )


def interval_columns(
    values: np.ndarray, se: np.ndarray, df: np.ndarray, level: float, max_bias: np.ndarray | None
) -> dict[str, np.ndarray]:
    """The columns of a table of estimates. `df` is infinite for the normal distribution."""
    # An estimate without noise still has its bound.
    spread = se if max_bias is None else np.maximum(se, 1e-4 * max_bias)
    with np.errstate(divide="ignore", invalid="ignore"):
        z = values / spread
        shift = np.zeros(len(z)) if max_bias is None else np.where(spread > 0, max_bias / spread, 0)
    margin = critical_value(level, shift, df) * spread
    columns = {"estimate": values, "se": se, "z": np.where(se < spread, np.nan, z)}
    columns["p"] = p_value(z, shift, df)
    columns |= {"lower": values - margin, "upper": values + margin}
    return columns if max_bias is None else columns | {"max_bias": max_bias}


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


def wald_statistic(
    gaps: np.ndarray,
    covariance: np.ndarray,
    df_denominator: float = np.inf,
    max_bias: np.ndarray | None = None,
) -> pd.Series:
    """Chi-squared; or, with a finite `df_denominator`, Hotelling's statistic as an F.

    With `max_bias`, the p-value allows for a bias of up to that size in each gap.
    """
    df, scale = len(gaps), np.sqrt(covariance.diagonal())
    correlation, z = covariance / np.outer(scale, scale), gaps / scale
    if np.isnan(correlation).any() or np.linalg.matrix_rank(correlation, 1e-10) < df:
        raise EstimationError(f"there are too few clusters or draws to test {df} restrictions")
    statistic = float(z @ np.linalg.solve(correlation, z))
    result = {"statistic": statistic, "df": df, "p": float(special.chdtrc(df, statistic))}
    if np.isfinite(df_denominator):
        ratio = statistic / df * df_denominator / (df_denominator + df - 1)
        result["p"] = float(special.fdtrc(df, df_denominator, ratio))
        result |= {"f": float(ratio), "df_denominator": float(df_denominator)}
    if max_bias is not None and max_bias.any():
        result["p"] = joint_p_value(statistic, correlation, max_bias / scale, df_denominator)
    return pd.Series(result, dtype=object, name="Wald test")
