"""Intervals and p-values for an estimate whose bias is unknown, but at most a given size.

The worst case is a bias of exactly that size, under which the t statistic is shifted by the bound
over the standard error (Armstrong and Kolesár 2018). A bound of zero gives the usual results.
"""

import numpy as np
from scipy import special


def _upper_tail(value: np.ndarray, df: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(df), special.ndtr(-value), special.stdtr(np.minimum(df, 1e15), -value))


def p_value(z: np.ndarray, shift: np.ndarray, df: np.ndarray) -> np.ndarray:
    """Two-sided. `shift` is the bound in standard errors, and `df` is infinite for the normal."""
    return _upper_tail(np.abs(z) - shift, df) + _upper_tail(np.abs(z) + shift, df)


def critical_value(level: float, shift: np.ndarray, df: np.ndarray) -> np.ndarray:
    """The half-width of an interval, in standard errors."""
    tail = 0.5 + level / 2
    usual = np.where(np.isinf(df), special.ndtri(tail), special.stdtrit(np.minimum(df, 1e15), tail))
    if not np.any(shift):
        return usual
    low, high = usual, usual + shift
    for _ in range(60):
        middle = (low + high) / 2
        is_short = p_value(middle, shift, df) > 1 - level
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return high


def z_allowing_for(z: float, shift: float) -> float:
    """The unbiased z statistic, of the same sign, that would have the same p-value."""
    log_p = np.logaddexp(special.log_ndtr(shift - abs(z)), special.log_ndtr(-shift - abs(z)))
    return float(np.copysign(special.ndtri_exp(log_p - np.log(2)), z))


def joint_p_value(
    statistic: float, covariance: np.ndarray, max_bias: np.ndarray, df_denominator: float
) -> float:
    """Of a Wald statistic, at a noncentrality that no biases within their bounds can exceed.

    With a finite `df_denominator` the statistic is Hotelling's.
    """
    df, noncentrality = len(max_bias), max_bias @ np.abs(np.linalg.inv(covariance)) @ max_bias
    if np.isinf(df_denominator):
        return float(1 - special.chndtr(statistic, df, noncentrality))
    ratio = statistic / df * df_denominator / (df_denominator + df - 1)
    return float(1 - special.ncfdtr(df, df_denominator, noncentrality, ratio))
