"""What a fit says of an outcome that is an exit."""

from groupfe.notes import Note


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
    text = f"the outcome is an exit: it {what}. {why}"
    advice = ". Use the estimator auto, which fits the hazard to the observations at risk"
    return [Note(text, "exit", advice=advice)]
