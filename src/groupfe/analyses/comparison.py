"""Several estimators side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

import pandas as pd

from groupfe.analyses.designs import designer
from groupfe.analyses.likelihoods import LIKELIHOOD_STATISTICS, notes_on_likelihoods
from groupfe.analyses.rows_of_tables import align_terms
from groupfe.analyses.side_by_side import USUAL, fit_several
from groupfe.errors import EstimationError, InputError
from groupfe.estimators import Several, resolve_several
from groupfe.notes import Note, warn
from groupfe.output import html, spreadsheet, tables
from groupfe.output.latex import escape
from groupfe.output.tables import Stars
from groupfe.parameters import (
    By,
    ErrorKind,
    Key,
    LinkName,
    ModelOptions,
    Show,
    documented,
    with_model_options,
)
from groupfe.results import Fit


@dataclass(frozen=True)
class Comparison:
    """Several fits side by side, as `compare` makes them.

    Attributes:
        fits: Each `Fit`, by its label.
        table: A row for each estimator and term.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> found = groupfe.compare("y ~ x", data, unit="id", estimators=["fe", "cre"])
        >>> list(found.fits)
        ['FE', 'CRE']
    """

    fits: dict[str, Fit]
    table: pd.DataFrame

    @property
    def failures(self) -> dict[str, str]:
        """Why each estimator that is in neither `fits` nor `table` failed, by its label.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> found = groupfe.compare("y ~ x", data, unit="id", estimators=["fe", "jackknife"])
            >>> found.failures
            {'Jackknife': 'the jackknife needs a time column'}
        """
        return self.table.attrs.get("failures", {})

    def to_csv(self) -> str:
        """The table, for a spreadsheet.

        Returns:
            CSV, in which text that looks like a formula stays text.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> found = groupfe.compare("y ~ x", data, unit="id", estimators=["fe", "cre"])
            >>> found.to_csv().split(",")[:4]
            ['estimator', 'term', 'estimate', 'se']
        """
        return spreadsheet.to_csv(self.table)

    @documented
    def to_text(
        self, stars: Stars = False, digits: int | None = None, statistics: Sequence[str] = ()
    ) -> str:
        """The table, for reading.

        Returns:
            A column for each fit, with standard errors in brackets, and then any failures.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> found = groupfe.compare("y ~ x", data, unit="id", estimators=["fe", "cre"])
            >>> found.to_text().split()[:3]
            ['FE', 'CRE', 'x']
        """
        text = tables.as_text(self.table, stars, digits, statistics)
        notes = (f"Note: {note}" for note in self._warn_of_likelihoods(statistics))
        return "\n".join([text, *self._failed(), *notes])

    @documented
    def to_latex(
        self, stars: Stars = False, digits: int | None = None, statistics: Sequence[str] = ()
    ) -> str:
        """The table, for a paper.

        Returns:
            A booktabs tabular, in which names and labels are text.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> found = groupfe.compare("y ~ x", data, unit="id", estimators=["fe", "cre"])
            >>> "toprule" in found.to_latex()
            True
        """
        latex = tables.as_latex(self.table, stars, digits, statistics)
        notes = self._warn_of_likelihoods(statistics)
        return latex + "".join(f"\\par{{\\footnotesize Note: {escape(n)}.\\par}}\n" for n in notes)

    def _shows_likelihoods(self, statistics: Sequence[str] = ()) -> bool:
        asked = {statistics} if isinstance(statistics, str) else set(statistics)
        return "formula" in self.table or bool(asked & set(LIKELIHOOD_STATISTICS))

    def _warn_of_likelihoods(self, statistics: Sequence[str]) -> list[Note]:
        """The note matters only to a table that shows such a statistic."""
        notes = notes_on_likelihoods(self.fits) if self._shows_likelihoods(statistics) else []
        warn(notes)
        return notes

    def _repr_html_(self) -> str:
        hidden = "" if self._shows_likelihoods() else "incomparable_likelihoods"
        notes = [note for note in self.table.attrs.get("notes", []) if note.code != hidden]
        table = html.table(*tables.side_by_side(self.table))
        return f"<div>\n{table}{html.paragraphs([*self._failed(), *notes])}</div>"

    def _failed(self) -> list[str]:
        return [f"{label} failed: {why}" for label, why in self.failures.items()]

    def __str__(self) -> str:
        return self.to_text()


@with_model_options
def compare(
    formula: str | Sequence[str] | Mapping[str, str],
    data: pd.DataFrame,
    *,
    unit: Key,
    time: Key | None = None,
    estimators: Several = USUAL,
    link: LinkName = "logit",
    show: Show = "ape",
    se: ErrorKind | None = None,
    by: By = "term",
    level: float = 0.95,
    progress: bool = True,
    constant: bool = False,
    **options: Unpack[ModelOptions],
) -> Comparison:
    """Fit several estimators to the same rows, and set their estimates side by side.

    Args:
        formula: As for `fit`; or several, in a list or by their headings. Each then has a column
            for each estimator, and uses all the rows that it can.
        estimators: Instances, names, or names with options; or a mapping from labels to those.
        show: The average partial effects, or the coefficients.

    Returns:
        The table and the fits. An estimator that fails is reported, and the others go on.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> found = groupfe.compare("y ~ x + d", data, unit="id", time="year")
        >>> found.table.query("term == 'x'").estimate.round(2).tolist()
        [0.2, 0.12, 0.12, 0.13]
    """

    def side_by_side(text: str, by_label: Several) -> tuple[dict[str, Fit], pd.DataFrame]:
        design = designer(unit, time, options)(text, data)
        return fit_several(
            design,
            by_label,
            link,
            show,
            se,
            by,
            level,
            progress,
            constant,
            isinstance(formula, str),
        )

    if isinstance(formula, str):
        fits, table = side_by_side(formula, estimators)
        table.attrs["notes"] += notes_on_likelihoods(fits)
        return Comparison(fits, table)
    chosen, parts, notes = resolve_several(estimators), [], []
    fits, failures = {}, dict[str, str]()
    for heading, text in _by_heading(formula).items():
        by_label = {
            f"{heading} {label}" if len(chosen) > 1 else heading: e for label, e in chosen.items()
        }
        try:
            found, table = side_by_side(text, by_label)
        except EstimationError as error:
            failures |= dict.fromkeys(by_label, str(error))
            warn([Note(f"{heading} failed: {error}", "failed")])
            continue
        fits |= found
        failures |= table.attrs.pop("failures")
        notes += table.attrs.pop("notes")
        parts.append(table.assign(formula=text))
    if not parts:
        raise EstimationError(f"every fit failed; the first: {next(iter(failures.values()))}")
    table, on_rows = align_terms(pd.concat(parts, ignore_index=True), fits)
    warn(on_rows)
    table.attrs |= {"failures": failures, "notes": notes + on_rows + notes_on_likelihoods(fits)}
    return Comparison(fits, table)


def _by_heading(formulas: object) -> dict[str, str]:
    if isinstance(formulas, list | tuple):
        formulas = {f"({number})": text for number, text in enumerate(formulas, start=1)}
    if isinstance(formulas, Mapping) and {type(text) for text in formulas.values()} == {str}:
        return {str(heading): text for heading, text in formulas.items()}
    raise InputError("formula must be text, a list of formulas, or a mapping from headings to them")
