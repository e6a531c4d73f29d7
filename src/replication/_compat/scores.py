"""Scores that the library now has."""

from groupfe.inference.scores import interval
from groupfe.inference.scores import resampled_scores as score

__all__ = ["interval", "score"]
