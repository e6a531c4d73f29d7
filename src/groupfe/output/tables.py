"""Lay out several fits' estimates side by side, as a journal prints them."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import pandas as pd

from groupfe.errors import InputError, listing, require_choice, require_count
from groupfe.output.cells import Table
from groupfe.output.labels import Labels
from groupfe.output.numbers import decimals_for
from groupfe.output.table_notes import MARK, describe_table, is_marked, needs_interval, outcomes_of
from groupfe.term_names import find_terms, spelling_free, split_terms

Stars = bool | Sequence[float]
Names = str | Sequence[str]
DUMMIES = re.compile(r"\s*(C\(|i\.)")
USUAL_STARS = (0.1, 0.05, 0.01)
# By the column of `Comparison.table`: the row's title, and its format. These are always shown.
FOOT = {
    "used_obs": ("Observations", ",.0f"),
    "used_units": ("Units", ",.0f"),
    "dropped_pct": ("Separated (%)", ".1f"),
    "outcome_mean": ("Mean of the outcome", ".3f"),
    "groups": ("Groups", ",.0f"),
    "sigma": ("S.d. of the unit effect", ".2f"),
    "autocorrelation": ("Serial correlation", ".2f"),
    "joint_p": ("Joint test of all differences, p", ".3f"),
}
STATISTICS = {
    "units": ("Units, separated ones included", ",.0f"),
    "n_obs": ("Observations, separated ones included", ",.0f"),
    "clusters": ("Clusters", ",.0f"),
    "loglik": ("Log-likelihood", ".1f"),
    "aic": ("AIC", ".1f"),
    "bic": ("BIC", ".1f"),
    "pseudo_r2": ("Pseudo-R²", ".3f"),
    "r2": ("R²", ".3f"),
    "auc": ("AUC", ".3f"),
}
LIKELIHOOD_STATISTICS = ("loglik", "aic", "bic", "pseudo_r2")
# A table that an earlier release saved lacks some of these.
DESCRIPTIVE = (
    "se_kind",
    "shows",
    "link",
    "cluster",
    "specification",
    "time_effects",
    "unit_effects",
    "subset",
    "weights",
    "frequency",
    "level",
    "is_binary",
    "event",
)


@dataclass(frozen=True)
class TableLayout:
    """The options of `Comparison.to_text`, which explains them."""

    stars: Stars = False
    digits: int | None = None
    statistics: Names = ()
    labels: Mapping[str, str] | None = None
    keep: Names | None = None
    drop: Names = ()
    indicators: Mapping[str, Any] | None = None
    spans: Mapping[str, Names] | None = None

    def __post_init__(self) -> None:
        if self.digits is not None:
            require_count("digits", self.digits, 0)
        for name in _listed(self.statistics):
            require_choice("statistics", name, STATISTICS)
        for option in ("labels", "indicators", "spans"):
            if not isinstance(getattr(self, option), Mapping | None):
                raise InputError(f"{option} must be a mapping, like {{'name': 'value'}}")
        star_levels(self.stars)


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def star_levels(stars: Stars) -> list[float]:
    """The largest first."""
    levels = USUAL_STARS * stars if isinstance(stars, bool) else stars
    if not isinstance(levels, list | tuple) or not all(
        isinstance(p, float) and 0 < p < 1 for p in levels
    ):
        raise InputError(f"stars must be True, or levels such as [0.1, 0.05, 0.01]; got {stars!r}")
    return sorted(set(levels), reverse=True)


def star_legend(stars: Stars) -> str:
    levels = enumerate(star_levels(stars), start=1)
    legend = ", ".join(f"{'*' * n} p < {p:.10f}".rstrip("0") for n, p in levels)
    return legend and f"{legend}."


def stars_of(p: float, stars: Stars) -> str:
    return "*" * sum(p < level for level in star_levels(stars))


def decimals_to_show(estimates: pd.Series, standard_errors: pd.Series, digits: int | None) -> int:
    """So many that no standard error is printed as zero. An effect per dollar gets more, too."""
    sizes = standard_errors if standard_errors.notna().any() else estimates.abs()
    smallest, decimals = sizes[sizes > 1e-12].min(), 4 if digits is None else digits
    if digits is None:
        return max(decimals, decimals_for(smallest, 2) if smallest < 5e-4 else 0)
    while round(smallest, decimals) == 0:
        decimals += 1
    return decimals


def shown_terms(table: pd.DataFrame, layout: TableLayout) -> list[str]:
    """In the order of `keep`, or else of the table. An indicator's terms are hidden unless kept."""
    terms = list(table.term.unique())

    def is_in_model(name: str) -> bool:
        formulas = table.get("specification", pd.Series()).dropna().unique()
        return any(
            matching_terms(_terms_in(text), re.sub(r"\[.*?]", "", name)) for text in formulas
        )

    def named(option: str, names: Names) -> list[str]:
        try:
            # A square has no row of its own among the effects, and may still be named.
            names = [n for n in _listed(names) if matching_terms(terms, n) or not is_in_model(n)]
            return [terms[j] for name in names for j in find_terms(terms, name)]
        except InputError as error:
            raise InputError(f"{option}: {error}") from None

    hidden = named("drop", layout.drop)
    if layout.keep is not None:
        terms = list(dict.fromkeys(named("keep", layout.keep)))
    else:
        given = (own for own in (layout.indicators or {}).values() if not _are_answers(own))
        for name in (name for own in given for name in _listed(own)):
            found = matching_terms(terms, name)
            dummies = [term for term in found if term.endswith("]")]
            hidden += dummies if dummies or DUMMIES.match(name) else found
    return [term for term in terms if term not in hidden]


def _terms_in(formula: str) -> list[str]:
    """As they are written, with each product also as its factors and as an interaction."""
    products = [split_terms(term, "*") for term in split_terms(formula.partition("~")[2])]
    return [
        ":".join(some)
        for own in products
        for some in (own, *combinations(own, 1), *combinations(own, 2))
    ]


def matching_terms(terms: Sequence[str], name: str) -> list[str]:
    try:
        return [terms[j] for j in find_terms(terms, name)]
    except InputError:
        return []


def lay_out(table: pd.DataFrame, layout: TableLayout) -> Table:
    """`table` is a `Comparison`'s."""
    cells, sentences = cells_and_sentences(table, layout)
    return replace(cells, notes=" ".join(sentences))


def _with_all_columns(table: pd.DataFrame) -> pd.DataFrame:
    absent = [name for name in (*DESCRIPTIVE, *FOOT) if name not in table]
    table = table.assign(**dict.fromkeys(absent, pd.Series(index=table.index, dtype=object)))
    if "used_obs" in absent and "n_obs" in table:
        table["used_obs"] = table.n_obs * (1 - table.dropped_pct / 100)
    return table


def cells_and_sentences(
    table: pd.DataFrame, layout: TableLayout, heading: Callable[[str], str] | None = None
) -> tuple[Table, list[str]]:
    """The table without its note, and that note's sentences. `heading` names a column."""
    labels, table = Labels(layout.labels), _with_all_columns(table)
    fits, terms = table.drop_duplicates("estimator"), shown_terms(table, layout)
    named = heading or (
        lambda name: str(name) if name in terms else labels.exact.get(name, str(name))
    )
    table = table.assign(is_marked=is_marked(table), needs_interval=needs_interval(table))
    estimates = []
    for term in terms:
        part = table[table.term == term].set_index("estimator").reindex(fits.estimator)
        style = f".{decimals_to_show(part.estimate, part.se, layout.digits)}f"
        above, below = zip(
            *(_pair(row, style, layout.stars) for row in part.itertuples()), strict=True
        )
        estimates += [[labels.term(term), *above], ["", *below]]
        if any(intervals := [_interval(row, style) for row in part.itertuples()]):
            estimates.append(["", *intervals])
    foot = [*_settings(fits, labels), *_indicators(table, fits, layout), *_statistics(fits, layout)]
    shown = table[table.term.isin(terms)]
    sentences = describe_table(shown, named, labels) if len(shown) else []
    sentences += filter(None, [star_legend(layout.stars)])
    header, spans = ["", *map(named, fits.estimator)], _spans(list(fits.estimator), layout.spans)
    return Table(header, [("", estimates), ("", foot)], "", spans), sentences


def _pair(row: Any, style: str, stars: Stars) -> tuple[str, str]:
    if pd.isna(row.estimate):
        return "", ""
    estimate = format(row.estimate, f"z{style}") + stars_of(row.p, stars)
    if pd.isna(row.se):
        return estimate, "(none)"
    return estimate, f"({row.se:{style}}){MARK if row.is_marked else ''}"


def _interval(row: Any, style: str) -> str:
    is_shown = pd.notna(row.estimate) and row.needs_interval
    return f"[{row.lower:z{style}}, {row.upper:z{style}}]" if is_shown else ""


def _settings(fits: pd.DataFrame, labels: Labels) -> Iterator[list[str]]:
    """Those in which the columns differ. The table's note has what they share."""
    is_fit = fits.specification.notna()
    rows = {"Dependent variable": outcomes_of(fits), "Weights": fits.weights}
    for title, names in (rows | {"Frequency weights": fits.frequency}).items():
        if names[is_fit].nunique(dropna=False) > 1:
            cells = (labels.term(name) if isinstance(name, str) else "None" for name in names)
            yield [title, *(cell if own else "" for cell, own in zip(cells, is_fit, strict=True))]


def _are_answers(given: Any) -> bool:
    return not isinstance(given, str) and all(isinstance(one, bool) for one in given)


def _found_in(table: pd.DataFrame, fit: Any, name: str) -> str:
    """How a column has a term: as "dummies", as a plain "term", as "random" effects, as "written"
    in its formula, or not at all."""
    rows = matching_terms(list(table.term[table.estimator == fit.estimator]), name)
    absorbed = [own for own in (fit.time_effects, fit.unit_effects) if isinstance(own, str)]
    if effects := matching_terms(absorbed, name):
        return "random" if effects == [fit.unit_effects] and pd.notna(fit.sigma) else "dummies"
    if rows:
        return "dummies" if rows[0].endswith("]") else "term"
    # The formula has the terms that an estimator absorbs, too.
    written = _terms_in(fit.specification) if isinstance(fit.specification, str) else []
    return "written" if matching_terms(written, name) else ""


def lacks_indicator(table: pd.DataFrame, given: Any) -> bool:
    """Whether an indicator names a term that no column has."""
    table = _with_all_columns(table)
    fits = list(table.drop_duplicates("estimator").itertuples())
    names = [] if _are_answers(given) else _listed(given)
    return not all(any(_found_in(table, fit, name) for fit in fits) for name in names)


def _indicators(
    table: pd.DataFrame, fits: pd.DataFrame, layout: TableLayout
) -> Iterator[list[str]]:
    """Rows of Yes and No. `time_effects` and `unit_effects` name the column that has intercepts."""

    def answers_for(name: str) -> list[bool | str]:
        """Where dummies are meant, a linear trend in the same variable is not what was asked."""
        found = [_found_in(table, fit, name) for fit in fits.itertuples()]
        if not any(found):
            raise InputError(
                f"indicators: no column has the term {name!r}; they have "
                f"{listing(table.term.unique(), 12)}"
            )
        lacking = ("", "term") if "dummies" in found or DUMMIES.match(name) else ("",)
        return ["Random" if one == "random" else one not in lacking for one in found]

    def line(title: str, answers: Sequence[Any]) -> list[str]:
        """A column of differences has no answer."""
        words = (_yes_or_no([one]) if isinstance(one, bool) else one for one in answers)
        return [str(title), *words, *[""] * n_differences]

    n_differences = int(fits.used_obs.isna().sum())
    fits = fits[fits.used_obs.notna()]
    periods, is_covered = {spelling_free(name) for name in fits.time_effects.dropna()}, False
    for title, given in (layout.indicators or {}).items():
        if _are_answers(given):
            if len(answers := list(given)) != len(fits):
                raise InputError(
                    f"indicators: {title} needs true or false for each of {len(fits)} columns"
                )
        else:
            names = _listed(given)
            is_covered |= any(spelling_free(name, contrasts=False) in periods for name in names)
            answers = [_yes_or_no(own) for own in zip(*map(answers_for, names), strict=True)]
        yield line(title, answers)
    if periods and not is_covered:
        yield line("Period effects", fits.time_effects.notna().tolist())


def _yes_or_no(answers: Sequence[bool | str]) -> str:
    if "Random" in answers:
        return "Random" if len(answers) == 1 else "Some"
    return "Yes" if all(answers) else "Some" if any(answers) else "No"


def _statistics(fits: pd.DataFrame, layout: TableLayout) -> Iterator[list[str]]:
    usual = [name for name in FOOT if fits[name].notna().any()]
    usual = [name for name in usual if name != "dropped_pct" or (fits.dropped_pct > 0).any()]
    asked = [name for name in _listed(layout.statistics) if name in fits]
    if "units" in asked and fits.units.equals(fits.used_units):
        asked.remove("units")
    if "formula" in fits and fits.loglik.notna().any():  # a list of formulas has always shown it
        asked.insert(0, "loglik")
    for name in dict.fromkeys([*usual, *asked]):
        title, style = (FOOT | STATISTICS)[name]
        yield [title, *("" if pd.isna(value) else format(value, style) for value in fits[name])]


def _spans(columns: list[str], given: Mapping[str, Names] | None) -> list[tuple[str, int]]:
    owners = dict.fromkeys(columns, "")
    for title, names in (given or {}).items():
        for name in _listed(names):
            require_choice("a column in spans", name, columns)
            owners[name] = str(title)
    spans = [("", 1)]
    for title in owners.values():
        if title and title == spans[-1][0]:
            spans[-1] = title, spans[-1][1] + 1
        else:
            spans.append((title, 1))
    return spans if given else []
