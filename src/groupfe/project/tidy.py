"""Result tables that hold a user's own ids or names, which a spreadsheet must not run."""

from pathlib import Path

import pandas as pd

from groupfe.output import spreadsheet


def write_csv(path: Path, table: pd.DataFrame) -> None:
    path.write_text(spreadsheet.to_csv(table), encoding="utf-8")


def read_csv(path: Path, text: str) -> pd.DataFrame:
    """The column `text` is text even if it looks like a number, or like a missing value."""
    table = pd.read_csv(path, dtype={text: str}, keep_default_na=False, na_values=[""])
    return spreadsheet.as_written(table)
