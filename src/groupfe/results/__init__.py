"""A fitted model: its tables, its effects and its predictions."""

from groupfe.results.account import SampleAccount
from groupfe.results.fit import Fit, warn

__all__ = ["Fit", "SampleAccount", "warn"]
