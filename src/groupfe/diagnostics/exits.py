"""Recognise an outcome that is an exit: a unit leaves the panel with it, or keeps it for good."""

import numpy as np

from groupfe.data.panel import Panel
from groupfe.notes import Note

LEAST_EVENTS = 10
STRAYS = 0.02  # the share of exceptions that coding errors may explain


def find_exit(panel: Panel) -> tuple[int, bool] | None:
    """The outcome that ends a unit's time at risk, and whether the unit has rows after it."""
    if panel.period is None or not panel.has_order:
        return None
    y, inside = panel.y > 0, panel.unit[1:] == panel.unit[:-1]
    followed, changes = y[:-1] & inside, (y[1:] != y[:-1]) & inside
    n_followed, falls = np.count_nonzero(followed), np.count_nonzero(changes & followed)
    rises = np.count_nonzero(changes) - falls
    for event, onsets, returns, later in (
        (1, rises, falls, n_followed),
        (0, falls, rises, np.count_nonzero(inside) - n_followed),
    ):
        if onsets < LEAST_EVENTS or returns > STRAYS * onsets:
            continue
        if later > STRAYS * onsets:
            return event, True
        # Events in the last period alone would leave no later rows either.
        if np.count_nonzero((y == event) & (panel.period < panel.period.max())) >= LEAST_EVENTS / 2:
            return event, False
    return None


def notes_on_exit(found: tuple[int, bool] | None, is_hazard_model: bool) -> list[Note]:
    if found is None or (is_hazard_model and not found[1]):
        return []
    event, stays = found
    what = f"stays {event} once it is" if stays else f"is {event} only as a unit leaves the panel"
    why = (
        "Later rows are then no new events, and any trend looks like an effect"
        if is_hazard_model
        else "A unit's means and its intercept then depend on when that happened, so these "
        "estimates mislead, above all for terms with a trend"
    )
    rows = f"each unit's rows up to its first {event}" if stays else "these rows at risk"
    text = f"the outcome is an exit: it {what}. {why}"
    advice = (
        f". Fit the hazard instead: the estimator pooled on {rows}, with terms for the time at risk"
    )
    return [Note(text, "exit", advice=advice)]
