"""Fitted models: `base` says what one is, and each family has a folder."""
