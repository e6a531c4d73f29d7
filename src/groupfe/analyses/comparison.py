"""Several estimators side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from groupfe.analyses.side_by_side import USUAL, fit_several
from groupfe.design import Design
from groupfe.design.names import Key
from groupfe.errors import EstimationError, InputError
from groupfe.estimators import Several, resolve_several
from groupfe.output import html, spreadsheet, tables
from groupfe.results import Fit, warn


@dataclass(frozen=True)
class Comparison:
    """`table` has a row for each estimator and term; `fits` holds the fits by label.

    An estimator that failed is in neither; `failures` has the reason, by label.
    """

    fits: dict[str, Fit]
    table: pd.DataFrame

    @property
    def failures(self) -> dict[str, str]:
        return self.table.attrs.get("failures", {})

    def to_csv(self) -> str:
        return spreadsheet.to_csv(self.table)

    def to_text(self) -> str:
        return "\n".join([tables.as_text(self.table), *self._failed()])

    def to_latex(self) -> str:
        """A booktabs tabular, in which names and labels are text."""
        return tables.as_latex(self.table)

    def _repr_html_(self) -> str:
        notes = [f"{label}: {note}" for label, fit in self.fits.items() for note in fit.notes]
        table = html.table(*tables.side_by_side(self.table))
        return f"<div>\n{table}{html.paragraphs([*self._failed(), *notes])}</div>"

    def _failed(self) -> list[str]:
        return [f"{label} failed: {why}" for label, why in self.failures.items()]

    def __str__(self) -> str:
        return self.to_text()


def compare(
    formula: str | Sequence[str] | Mapping[str, str],
    data: pd.DataFrame,
    *,
    unit: Key,
    time: Key | None = None,
    estimators: Several = USUAL,
    link: str = "logit",
    show: str = "ape",
    se: str | None = None,
    by: str = "term",
    level: float = 0.95,
    progress: bool = True,
    time_effects: bool = False,
    weights: str | None = None,
    cluster: Key | None = None,
    separation: str = "error",
    frequency: str | None = None,
) -> Comparison:
    """Fit each estimator to the same rows, and tabulate the APEs (or, by `show`, the "coef").

    Several formulas, in a list or by their headings, give a column for each and each estimator.
    Each uses all the rows that it can.
    """

    def side_by_side(text: str, labelled: Several) -> tuple[dict[str, Fit], pd.DataFrame]:
        design = Design(
            text,
            data,
            unit,
            time,
            time_effects=time_effects,
            weights=weights,
            cluster=cluster,
            separation=separation,
            frequency=frequency,
        )
        return fit_several(design, labelled, link, show, se, by, level, progress)

    if isinstance(formula, str):
        return Comparison(*side_by_side(formula, estimators))
    chosen, parts = resolve_several(estimators), []
    fits, failures = dict[str, Fit](), dict[str, str]()
    for heading, text in _by_heading(formula).items():
        labelled = {
            f"{heading} {label}" if len(chosen) > 1 else heading: e for label, e in chosen.items()
        }
        try:
            found, table = side_by_side(text, labelled)
        except EstimationError as error:
            failures |= dict.fromkeys(labelled, str(error))
            warn([f"{heading} failed: {error}"])
            continue
        fits |= found
        failures |= table.attrs.pop("failures")
        parts.append(table.assign(formula=text))
    if not parts:
        raise EstimationError(f"every fit failed; the first: {next(iter(failures.values()))}")
    table = pd.concat(parts, ignore_index=True)
    table.attrs["failures"] = failures
    return Comparison(fits, table)


def _by_heading(formulas: object) -> dict[str, str]:
    if isinstance(formulas, list | tuple):
        formulas = {f"({number})": text for number, text in enumerate(formulas, start=1)}
    if isinstance(formulas, Mapping) and {type(text) for text in formulas.values()} == {str}:
        return {str(heading): text for heading, text in formulas.items()}
    raise InputError("formula must be text, a list of formulas, or a mapping from headings to them")
