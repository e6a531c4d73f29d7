"""A study's tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from groupfe.output.cells import Table
from groupfe.project.exhibits import analysis_tables as shared
from groupfe.project.exhibits.catalogue import FIXED, scale_of
from groupfe.project.exhibits.caveats import ShownEstimate, is_needed
from groupfe.project.exhibits.output import ExhibitWriter
from groupfe.project.exhibits.results import cell_of, read_result
from groupfe.project.exhibits.specifications import (
    estimates_table,
    printed_rows,
    specifications_table,
)
from groupfe.project.exhibits.summaries import summary_table, tests_table, variables_table
from groupfe.project.exhibits.treated import treated_table
from groupfe.project.exhibits.words import Words
from groupfe.project.files import read_json
from groupfe.project.study import QUESTIONS, Study, kind_of, title_of
from groupfe.project.typesetting.exhibit import Exhibit
from groupfe.project.typesetting.text import fitting, number

Facts = Mapping[str, Any]
# Lines of the account that are left out if empty.
OPTIONAL = ("excluded", "not_at_risk", "singletons")
ACCOUNT = {
    "supplied": "Observations in the file",
    "excluded": "– outside the subset",
    "missing": "– with a missing value",
    "lost_to_lags": "– lost to lags",
    "not_at_risk": "– not at risk of the event",
    "singletons": "– alone in their unit",
    "separated": "– separated",
    "used": "Observations used",
    "units": "Units with complete rows",
    "separated_units": "– of which separated",
    "periods": "Period effects",
    "separated_periods": "– of which separated",
    "clusters": "Clusters",
    "second_clusters": "Clusters the other way",
    "counted": "Complete observations, by their frequencies",
}
SCORES = {"auc_within": "Within AUC", "auc": "AUC", "brier": "Brier", "f1": "F1"}
AVERAGES = {
    "effects": "Average partial effects",
    "probabilities": "Average predicted probabilities",
    "transitions": "Entry is the average probability of a 1 when the previous outcome is set "
    "to 0. Exit is "
    "the average probability of a 0 when the previous outcome is set to 1. The steady state "
    "is entry / (entry + exit), and the spell, 1 / exit, is the mean duration in periods for a "
    "unit with the average exit probability. All are",
}


def build_estimates(
    ape: Path,
    coef: Path,
    sample: Path,
    variables: Path,
    facts: Path,
    files: Sequence[Path],
    presentation: Mapping[str, Any],
) -> None:
    output, found = ExhibitWriter(files, presentation), read_json(facts)
    words = Words(presentation["labels"], found)
    tables = {"sample": _account(read_result(sample), words)}
    tables["variables"] = variables_table(read_result(variables), presentation, words)
    said: dict[str, list[str]] = {}
    for name, path, kind in (("estimates", ape, "ape"), ("coefficients", coef, "coef")):
        tables[name] = estimates_table(rows := read_result(path), words)
        seen = [ShownEstimate(row.estimator, row.term, kind) for row in rows.itertuples()]
        said[name] = _caveats(found, words, presentation, seen)
    for titles in FIXED.values():
        for name, title in titles.items():
            output.table(Exhibit("table", name, title), tables[name], caveats=said.get(name, []))


def build_effects(
    ape: Path,
    facts: Path,
    files: Sequence[Path],
    presentation: Mapping[str, Any],
    name: str,
    title: str,
) -> None:
    """The average partial effects alone, with their caveats as its notes: for another paper."""
    found = read_json(facts)
    words = Words(presentation["labels"], found)
    table = estimates_table(read_result(ape), words)
    table.notes = " ".join([table.notes, *_caveats(found, words, presentation, [ShownEstimate()])])
    ExhibitWriter(files, presentation).table(Exhibit("table", name, title), table)


def build_analysis(
    table: Path, facts: Path, files: Sequence[Path], presentation: Mapping[str, Any], study: Study
) -> None:
    """`study` has this analysis alone."""
    found, rows = read_json(facts), read_result(table)
    kind, settings = kind_of(table.stem), {**study, **study["analyses"][table.stem]}
    words = Words(presentation["labels"], found)
    scale = scale_of(study, table.stem)
    seen, kept = [ShownEstimate(kind=scale)], list[str]()
    if kind == "table":
        gaps = read_result(table.with_suffix(".differences.csv"))
        built = specifications_table(rows, gaps, found, settings, words)
        shown = printed_rows(pd.concat([rows, gaps]) if len(gaps) else rows, settings)
        seen = [ShownEstimate(row.estimator, row.term, scale) for row in shown.itertuples()]
        kept = list(shown.term)
    elif kind == "describe":
        built = summary_table(printed_rows(rows, settings), {**presentation, **settings}, words)
    elif kind == "tests":
        built = tests_table(rows, found, words)
    elif kind in QUESTIONS:
        built = _question(kind, rows, found, settings, words)
    elif kind == "forecast":
        overall = read_result(table.with_suffix(".overall.csv"))
        versus = read_result(table.with_suffix(".versus.csv"))
        built = _forecast(overall, versus, found, words)
    elif kind == "did":
        overall = read_result(table.with_suffix(".overall.csv"))
        built = treated_table(overall, rows, found, settings, words)
    elif kind == "persistence":
        built = shared.rivals_table({"": rows}, settings.get("link", "logit"), " in brackets")
        if any(map(settings.get, ("weights", "cluster", "frequency"))):
            built.notes += " That margin is widened for weights and clusters."
    else:
        built = _path(rows, words) if kind == "path" else _check(rows, found, words)
    exhibit = Exhibit("table", table.stem, title_of(study, table.stem))
    built.notes = " ".join(filter(None, [settings.get("notes"), built.notes]))
    ExhibitWriter(files, presentation).table(
        exhibit, built, caveats=_caveats(found, words, presentation, seen, kept)
    )


def _caveats(
    facts: Facts,
    words: Words,
    presentation: Mapping[str, Any],
    seen: Sequence[ShownEstimate],
    kept: Sequence[str] = (),
) -> list[str]:
    open_ = (
        one for one in facts["caveats"] if one["code"] not in presentation.get("acknowledge", ())
    )
    paragraphs = words.paragraphs([one for one in open_ if is_needed(one, seen, kept)], facts)
    return [f"Caveat on {subject}. {text}" if subject else text for subject, text in paragraphs]


def _account(fits: pd.DataFrame, words: Words) -> Table:
    body = [
        [title, *(number(count, 0) for count in fits[name])]
        for name, title in ACCOUNT.items()
        if name in fits and fits[name].notna().any() and (name not in OPTIONAL or fits[name].any())
    ]
    notes = "The observations used are those in the file, less those in the lines between."
    if fits.separated.any():
        notes += (
            " An observation is separated if the estimator predicts it perfectly, as when the "
            "outcome of its unit or group never varies."
        )
    if blank := fits.missing_lags.max():
        notes += (
            f" Of the observations lost to lags, {blank:,} have an earlier observation whose "
            "value is missing."
        )
    cut = 5 + sum(name in fits and fits[name].any() for name in OPTIONAL)
    blocks = [("", body[:cut]), ("", body[cut:])]
    return Table(["", *map(words.estimator, fits.estimator)], blocks, notes)


def _question(kind: str, rows: pd.DataFrame, facts: Facts, settings: Study, words: Words) -> Table:
    blocks: dict[str, list[list[str]]] = {}
    for _, row in rows.iterrows():
        cell = words.settings(cell_of(row, facts))
        measure = words.measure(kind, row["term"]) if "term" in row else ""
        heading, name = (cell, measure) if measure else ("", cell)
        values = (fitting(row[column]) for column in ("estimate", "se", "lower", "upper"))
        blocks.setdefault(heading, []).append([name, *values])
    fixed = [(name, v) for name, v in settings.get("at", {}).items() if not isinstance(v, list)]
    notes = (
        f"{AVERAGES[kind]} from {words.in_prose(facts['estimator'])}, with "
        f"{shared.kinds_of_se(rows)} standard errors."
        + (f" Throughout, {words.settings(fixed)}." if fixed else "")
        + (" A line with “vs” is a difference." if settings.get("differences") else "")
    )
    spans = [("", 3), (f"{100 * facts['level']:g}% interval", 2)]
    return Table(["", "Estimate", "S.e.", "Lower", "Upper"], list(blocks.items()), notes, spans)


def _path(rows: pd.DataFrame, words: Words) -> Table:
    terms, body = list(rows.term.dropna().unique()), []
    for gamma, fit in rows.groupby("gamma", sort=False):
        first, by_term = fit.iloc[0], fit.dropna(subset="term").set_index("term").reindex(terms)
        effects = [f"{fitting(r.estimate)} ({fitting(r.se)})" for r in by_term.itertuples()]
        sizes = number(first.groups, 0), number(first.dropped_pct, 1)
        body.append([f"{gamma:g}", *sizes, *effects])
    notes = "Average partial effects, with standard errors in brackets. K is the number of groups."
    return Table(["γ", "K", "Dropped (%)", *map(words.term, terms)], [("", body)], notes)


def named_statistics(rows: pd.DataFrame, words: Words) -> pd.Series:
    """Of a check: each effect's estimator and term. The other statistics have none."""
    effects = rows.dropna(subset="estimator")
    return effects.estimator.map(words.estimator) + ": " + effects.term.map(words.term)


def _check(rows: pd.DataFrame, facts: Facts, words: Words) -> Table:
    named = rows.assign(estimator=named_statistics(rows, words))
    fit = words.estimator(facts["estimator"])
    return shared.check_table(named.assign(fit=fit), str, "Average partial effects")


def _forecast(overall: pd.DataFrame, versus: pd.DataFrame, facts: Facts, words: Words) -> Table:
    body, metrics = [], list(SCORES) if len(versus) else []
    for row in overall.itertuples():
        counts = row.tp + row.tn + row.fp + row.fn, row.tp, row.fn, row.fp
        cells = [words.estimator(row.estimator), *(number(count, 0) for count in counts)]
        cells += [number(getattr(row, name)) for name in (*SCORES, "skill")]
        gaps = versus[versus.estimator == row.estimator].set_index("metric")
        for _, gap in gaps.reindex(metrics)[["difference", "lower", "upper"]].iterrows():
            cells.append("" if gap.isna().all() else shared.with_interval(*gap, digits=3))
        body.append(cells)
    notes = (
        "All forecast periods together. An event is caught if the method sounded an alarm, and "
        "otherwise missed. The within AUC compares units in the same period, so a forecast "
        "without skill has 0.5; the plain AUC also compares across periods, and has no such "
        "reference point. A lower Brier score is better, and skill is the share of the "
        "historical mean's Brier score that a method saves."
    )
    spans = [("", 2), ("Events", 2), ("", 1), ("Scores", len(SCORES) + 1)]
    if metrics:
        notes += (
            " Differences are computed on the observations that both methods forecast. Their "
            f"{100 * facts['level']:g}% intervals resample "
            f"{'clusters' if facts.get('clustered') else 'units'}, with the forecasts held fixed."
        )
        spans.append((f"Difference from {words.estimator(facts['versus'])}", len(metrics)))
    header = ["", "Scored", "Caught", "Missed", "False alarms", *SCORES.values(), "Skill"]
    return Table([*header, *map(SCORES.__getitem__, metrics)], [("", body)], notes, spans)
