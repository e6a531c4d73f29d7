"""Recognise an outcome that is an exit: a unit leaves the panel with it, or keeps it for good."""

import numpy as np

from groupfe.data.panel import Panel

LEAST_EVENTS = 10
STRAYS = 0.02  # the share of exceptions that coding errors may explain


def find_exit(panel: Panel) -> tuple[int, bool] | None:
    """The outcome that ends a unit's time at risk, and whether the unit has rows after it."""
    if panel.period is None or not (panel.has_order and panel.is_binary):
        return None
    y, inside = panel.y > 0, panel.unit[1:] == panel.unit[:-1]
    followed, changes = y[:-1] & inside, (y[1:] != y[:-1]) & inside
    n_followed, falls = np.count_nonzero(followed), np.count_nonzero(changes & followed)
    rises = np.count_nonzero(changes) - falls
    for event, onsets, returns, later in (
        (1, rises, falls, n_followed),
        (0, falls, rises, np.count_nonzero(inside) - n_followed),
    ):
        # A record that ends with the event says more than an outcome that does not change back.
        stays = later > STRAYS * onsets
        if onsets < LEAST_EVENTS / (1 if stays else 2) or returns > STRAYS * onsets:
            continue
        if stays:
            return event, True
        # Events in the last period alone would leave no later rows either.
        if np.count_nonzero((y == event) & (panel.period < panel.period.max())) >= LEAST_EVENTS / 2:
            return event, False
    return None
