"""A study's tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from groupfe.output.tables import side_by_side
from groupfe.project.exhibits import analysis_tables as shared
from groupfe.project.exhibits.catalogue import FIXED
from groupfe.project.exhibits.output import Output
from groupfe.project.exhibits.results import cell_of, read_result
from groupfe.project.exhibits.words import Words
from groupfe.project.files import read_json
from groupfe.project.study import QUESTIONS, Study, kind_of, title_of
from groupfe.project.typesetting.exhibit import Exhibit
from groupfe.project.typesetting.table import Table
from groupfe.project.typesetting.text import fitting, number

Facts = Mapping[str, Any]
ACCOUNT = {
    "supplied": "Rows in the file",
    "missing": "– with a missing value",
    "lost_to_lags": "– lost to lags",
    "separated": "– separated",
    "used": "Rows used",
    "units": "Units with complete rows",
    "separated_units": "– of which separated",
    "periods": "Period effects",
    "separated_periods": "– of which separated",
    "clusters": "Clusters",
    "second_clusters": "Clusters the other way",
    "counted": "Complete rows, by their frequencies",
}
MOMENTS = {
    "mean": "Mean",
    "sd": "S.d.",
    "sd_within": "Within s.d.",
    "least": "Least",
    "most": "Most",
}
SCORES = {"auc_within": "Within AUC", "auc": "AUC", "brier": "Brier", "f1": "F1"}
AVERAGES = {
    "effects": "Average partial effects",
    "probabilities": "Average predicted probabilities",
    "transitions": "Entry is the average chance of a 1 after a period set to 0, and exit that of a "
    "0 after one set to 1. The steady state is entry over their sum, and the spell, in periods, is "
    "one over exit. All are",
}


def build_estimates(
    ape: Path,
    coef: Path,
    sample: Path,
    variables: Path,
    facts: Path,
    files: Sequence[Path],
    look: Mapping[str, Any],
) -> None:
    output, found = Output(files, look), read_json(facts)
    words = Words(look["labels"], found)
    tables = {"sample": _account(read_result(sample), words)}
    tables["variables"] = _moments(read_result(variables), words)
    tables["estimates"] = estimates_table(read_result(ape), words)
    tables["coefficients"] = estimates_table(read_result(coef), words)
    for part, titles in FIXED.items():
        for name, title in titles.items():
            caveats = _caveats(found, words) if part == "estimates" else []
            output.table(Exhibit("table", name, title), tables[name], caveats=caveats)


def build_effects(
    ape: Path, facts: Path, files: Sequence[Path], look: Mapping[str, Any], name: str, title: str
) -> None:
    """The average partial effects alone, with their caveats as its notes: for another paper."""
    found = read_json(facts)
    words = Words(look["labels"], found)
    table = estimates_table(read_result(ape), words)
    table.notes = " ".join([table.notes, *_caveats(found, words)])
    Output(files, look).table(Exhibit("table", name, title), table)


def estimates_table(rows: pd.DataFrame, words: Words) -> Table:
    if rows.empty:
        return Table(["None of these estimators has average partial effects"], [], "")
    header, estimates, sizes = side_by_side(rows)
    body = [
        [words.term(term), *(cell.replace("-", "−") for cell in cells)]
        for term, *cells in estimates
    ]
    notes = f"In parentheses are {shared.kinds_of_se(rows)} standard errors."
    notes += " Dropped rows are the separated ones." * bool(rows.dropped_pct.any())
    return Table(["", *map(words.estimator, header[1:])], [("", body), ("", sizes)], notes)


def build_analysis(
    table: Path, facts: Path, files: Sequence[Path], look: Mapping[str, Any], study: Study
) -> None:
    """`study` has this analysis alone."""
    found, rows = read_json(facts), read_result(table)
    words = Words(look["labels"], found)
    kind, settings = kind_of(table.stem), {**study, **study["analyses"][table.stem]}
    if kind in QUESTIONS:
        built = _question(kind, rows, found, settings, words)
    elif kind == "forecast":
        parts = (read_result(table.with_suffix(f".{part}.csv")) for part in ("overall", "versus"))
        built = _forecast(*parts, found, words)  # type: ignore[call-arg]
    elif kind == "persistence":
        built = shared.rivals_table({"": rows}, settings.get("link", "logit"), " in brackets")
        if {"weights", "cluster", "frequency"} & settings.keys():
            built.notes += " That margin is widened for weights and clusters."
    else:
        built = _path(rows, words) if kind == "path" else _check(rows, found, words)
    exhibit = Exhibit("table", table.stem, title_of(study, table.stem))
    Output(files, look).table(exhibit, built, caveats=_caveats(found, words))


def _caveats(facts: Facts, words: Words) -> list[str]:
    paragraphs = words.paragraphs(facts["caveats"], facts.get("names", ()))
    return [f"{subject}. {text}" if subject else text for subject, text in paragraphs]


def _account(fits: pd.DataFrame, words: Words) -> Table:
    body = [
        [title, *(number(count, 0) for count in fits[name])]
        for name, title in ACCOUNT.items()
        if fits[name].notna().any()
    ]
    notes = (
        "The rows in the file, less the next three lines, are the rows used. A row is separated if "
        "the estimator predicts it perfectly, as where its unit's or group's outcome never varies."
    )
    if blank := fits.missing_lags.max():
        notes += f" Of the rows lost to lags, {blank:,} have an earlier row whose value is missing."
    return Table(
        ["", *map(words.estimator, fits.estimator)], [("", body[:5]), ("", body[5:])], notes
    )


def _moments(rows: pd.DataFrame, words: Words) -> Table:
    body = [
        [
            words.term(term),
            *(fitting(value, 0 if values.abs().max() >= 1e4 else 2) for value in values),
        ]
        for term, values in rows.set_index("term")[list(MOMENTS)].iterrows()
    ]
    notes = "In the complete rows, unweighted. Within is about each unit's own mean."
    return Table(["", *MOMENTS.values()], [("", body)], notes)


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
        f"{AVERAGES[kind]} by {words.estimator(facts['estimator'])}, with "
        f"{shared.kinds_of_se(rows)} standard errors."
        + f" Throughout, {words.settings(fixed)}." * bool(fixed)
        + " A line with “vs” is a difference." * bool(settings.get("differences"))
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
        "All forecast periods together. Events are caught by an alarm, or missed. The within AUC "
        "compares units in the same period, so a forecast without skill has 0.5; the plain AUC "
        "also compares across periods, and has no such reference point. A lower Brier score is "
        "better, and skill is the share of the historical mean's Brier score that a method saves."
    )
    spans = [("", 2), ("Events", 2), ("", 1), ("Scores", len(SCORES) + 1)]
    if metrics:
        notes += (
            f" Differences are on the rows that both methods forecast. Their "
            f"{100 * facts['level']:g}% intervals resample "
            f"{'clusters' if facts.get('clustered') else 'units'}, with the forecasts held fixed."
        )
        spans.append((f"Difference from {words.estimator(facts['versus'])}", len(metrics)))
    header = ["", "Scored", "Caught", "Missed", "False alarms", *SCORES.values(), "Skill"]
    return Table([*header, *map(SCORES.__getitem__, metrics)], [("", body)], notes, spans)
