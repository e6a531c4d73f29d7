"""The functions that version 0.1.0 had for showing a fit. `report` now does their work."""

import pandas as pd

from groupfe.parameters import By, ErrorKind
from groupfe.results.fit import Fit
from groupfe.results.report import advice_on, records, table_text

__all__ = ["advice", "as_dict", "as_html", "as_text", "heading", "records", "table_text", "tables"]


def as_text(fit: Fit, se: ErrorKind | None, level: float, by: By, auxiliary: bool) -> str:
    return fit.summary(se, level, by, auxiliary)


def as_dict(fit: Fit, se: ErrorKind | None, level: float, by: By, auxiliary: bool) -> dict:
    return fit.to_dict(se, level, by, auxiliary)


def as_html(fit: Fit) -> str:
    return fit._repr_html_()


def heading(fit: Fit) -> list[str]:
    return fit.report(None, 0.95, "term", False).heading()


def tables(
    fit: Fit, se: ErrorKind | None, level: float, by: By, auxiliary: bool
) -> dict[str, pd.DataFrame]:
    return fit.report(se, level, by, auxiliary).titled()


def advice(fit: Fit, by: By) -> list[str]:
    return advice_on(fit.design, fit.model, by)
