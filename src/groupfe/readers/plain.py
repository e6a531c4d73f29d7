"""A fast way through delimited text whose rows are all alike. Anything else is left to `grid`."""

import pandas as pd
import pyarrow as pa
from pyarrow import csv

from groupfe.readers.grid import is_remark, name_columns


def read_plain(
    text: str, separator: str, header_line: int, header: list[str]
) -> pd.DataFrame | None:
    """What `grid.to_table` would give, or None if the rows below the header need its care."""
    if separator == " " or not separator.isascii():
        return None
    names = [str(place) for place in range(len(header))]
    try:
        cells = csv.read_csv(
            pa.BufferReader(text.encode()),
            csv.ReadOptions(skip_rows=header_line, column_names=names),
            csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    table = cells.to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow"))
    if '"' in text and any(column.str.contains('["\r\n]').any() for _, column in table.items()):
        return None
    table = table.apply(lambda column: column.str.strip())
    table.index += header_line + 1
    table = table[(table != "").any(axis=1) & (table != header).any(axis=1)]
    if table.empty or is_remark(table.iloc[-1].tolist(), len(header)):
        return None
    return name_columns(table, header)
