"""What the user should know of the rows and terms that a fit set aside, or should have."""

import numpy as np

from groupfe.data.sample import Sample
from groupfe.design import Design
from groupfe.errors import counted, listing
from groupfe.notes import Note


def notes_on_sample(sample: Sample, design: Design) -> list[Note]:
    own = design.panel.terms  # any others are the estimator's own affair
    notes = _on_periods(sample, design) + _on_predicted_rows(sample, own)
    implied = {
        j for j, code in enumerate(design.encoder.term_codes) if code in design.formula.implied
    }
    notes += _on_omitted(sample, own, implied, design.n_not_at_risk > 0)
    if withheld := [own[j] for j in sample.rank.withheld if j < len(own)]:
        text = (
            f"no estimate is shown for {listing(withheld)}: they are collinear, so any value "
            "would depend on which term is dropped"
        )
        advice = ". To get estimates, leave one of them out yourself"
        notes.append(Note(text, "withheld_terms", withheld, advice=advice))
    return notes


def _on_periods(sample: Sample, design: Design) -> list[Note]:
    counts = design.rows_by_period(sample.rows)
    if counts is None or not (dropped := counts == 0).any():
        return []
    text = (
        f"{counted(int(dropped.sum()), 'period')} dropped, and counted as separated, for an "
        f"outcome that does not vary: {listing(design.period_labels[dropped].astype(str))}"
    )
    return [Note(text, "separated_periods")]


def _on_predicted_rows(sample: Sample, own: tuple[str, ...]) -> list[Note]:
    dummies = set(sample.panel.terms[len(own) : len(sample.panel.terms) - sample.panel.n_auxiliary])
    perfect_predictors = [
        one
        for one in sample.perfect_predictors
        if not (one.of_constant_periods or (dummies and set(one.terms) <= dummies))
    ]
    if not perfect_predictors:
        return []
    period = sample.panel.period_codes[0] if sample.periods else None
    sides = [
        predictor.side(sample.panel.x, sample.cells.of_row, period)
        for predictor in perfect_predictors
    ]
    text = (
        f"{counted(int(np.any(sides, axis=0).sum()), 'observation')} dropped, and counted as "
        f"separated: predicted perfectly by {listing(one.culprit for one in perfect_predictors)}"
    )
    terms = dict.fromkeys(term for predictor in perfect_predictors for term in predictor.terms)
    return [Note(text, "separated_rows", terms)]


def _on_omitted(
    sample: Sample, own: tuple[str, ...], implied: set[int], only_at_risk: bool
) -> list[Note]:
    """The `implied` terms are not the user's, so nobody misses them."""
    by_reason: dict[str, list[int]] = {}
    for column, term in enumerate(own):
        if term in sample.omitted and column not in implied:
            rest = (
                "; the estimates of those terms include its effect"
                if column in sample.rank.redundant
                else ""
            )
            if only_at_risk and np.ptp(sample.panel.x[:, column]) == 0:
                rest = " in the observations at risk, which are all that this hazard model uses"
            by_reason.setdefault(sample.omitted[term] + rest, []).append(column)
    tied = [reason for reason, columns in by_reason.items() if columns[0] in sample.rank.partners]
    if len(tied) > 2:
        columns = [column for reason in tied for column in by_reason.pop(reason)]
        by_reason["it is collinear with other terms"] = columns
    notes = []
    for reason, columns in by_reason.items():
        terms = [own[column] for column in columns]
        fate = "is left out:" if len(terms) == 1 else ("are left out, each because")
        is_trait = sample.cells.are_units and sample.panel.time_invariant[columns].all()
        advice = (
            '. For the effect of such a term, give estimator="cre"'
            if is_trait and np.ptp(sample.panel.x[:, columns], axis=0).all()
            else ""
        )
        notes.append(
            Note(f"{listing(terms)} {fate} {reason}", "omitted_terms", terms, advice=advice)
        )
    return notes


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
