"""Covariances, few clusters, and averages of effects, whatever the model."""
