"""What the user should know of the rows and terms that a fit set aside."""

import numpy as np

from groupfe.data.sample import PERIODS, Sample
from groupfe.design import Design
from groupfe.errors import counted, listing

FEW_CLUSTERS = 30  # below which the sandwich is somewhat small, even where it is kept


def notes_on_sample(sample: Sample, design: Design) -> list[str]:
    panel, rank = sample.panel, sample.rank
    n_terms = len(design.panel.terms)  # any others are the estimator's own affair
    notes = _on_periods(sample, design)
    if limits := [limit for limit in sample.limits if limit.culprit != PERIODS]:
        period = panel.period_codes[0] if sample.periods else None
        sides = [limit.side(panel.x, sample.cells.of_row, period) for limit in limits]
        notes.append(
            f"{counted(int(np.any(sides, axis=0).sum()), 'row')} dropped, and counted as separated:"
            f" predicted perfectly by {listing(limit.culprit for limit in limits)}"
        )
    by_reason: dict[str, list[str]] = {}
    for column, term in enumerate(panel.terms[:n_terms]):
        if term in sample.omitted:
            rest = "; their estimates include its effect" * (column in rank.redundant)
            by_reason.setdefault(sample.omitted[term] + rest, []).append(term)
    notes += _on_omitted(by_reason)
    if rank.withheld:
        notes.append(
            f"no estimate is shown for {listing(panel.terms[j] for j in rank.withheld)}: the data "
            "cannot tell these effects apart, so any value would follow from the order of the terms"
        )
    return notes


def _on_periods(sample: Sample, design: Design) -> list[str]:
    if sample.periods is None or not (dropped := sample.periods.components < 0).any():
        return []
    return [
        f"{counted(int(dropped.sum()), 'period')} dropped, and counted as separated, for an "
        f"outcome that does not vary: {listing(design.period_labels[dropped].astype(str))}"
    ]


def _on_omitted(by_reason: dict[str, list[str]]) -> list[str]:
    tied = [reason for reason in by_reason if reason.startswith("it is collinear")]
    if len(tied) > 2:
        terms = [term for reason in tied for term in by_reason.pop(reason)]
        by_reason["it is collinear with other terms, which `omitted` names"] = terms
    return [
        f"{terms[0]} is left out: {reason}"
        if len(terms) == 1
        else f"{listing(terms)} are left out, each as {reason}"
        for reason, terms in by_reason.items()
    ]
