"""Read a table from a file, as people save them."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from groupfe.errors import GroupfeError, InputError
from groupfe.readers import binary, text


def read(
    file: str | PathLike[str],
    *,
    ids: Sequence[str] = (),
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read delimited text, Excel, Stata, Parquet or R data.

    ids: columns to keep as written (001 is not 01); they also show which row is the header.
    encoding, separator, decimal: for text files, where detection is not enough.
    sheet: an Excel sheet, or a data frame in an R file, where there are several.
    """
    path = Path(file)
    if not path.exists() or path.is_dir():
        raise InputError(f"{path} is a folder" if path.is_dir() else f"there is no file {path}")
    ids = [ids] if isinstance(ids, str) else list(ids)
    given = {"encoding": encoding, "separator": separator, "decimal": decimal, "sheet": sheet}
    options = {name: value for name, value in given.items() if value is not None}
    kind, reader, applicable = binary.FORMATS.get(
        path.suffix.lower(), ("text", text.read_file, ("encoding", "separator", "decimal"))
    )
    for option in options:
        if option not in applicable:
            raise InputError(f"{option} does not apply to {kind} files such as {path.name}")
    try:
        return reader(path, ids, **options)
    except GroupfeError as error:
        raise InputError(f"{path.name}: {error}") from error
    except Exception as error:  # each format's library has its own ways to report damage
        raise InputError(f"{path.name} cannot be read as {kind} data: {error}") from error
