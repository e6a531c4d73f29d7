"""Arrow tables, and frames of other libraries that can become one."""

from typing import Any

import pandas as pd
import pyarrow as pa

from groupfe.errors import InputError


def to_pandas(table: pa.Table) -> pd.DataFrame:
    """Long integers stay exact, though pandas would turn them into floats beside a null."""
    patchy = any(c.null_count and c.type in (pa.int64(), pa.uint64()) for c in table.columns)
    exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()} if patchy else {}
    frame = table.to_pandas(types_mapper=exact.get)
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index()
    for place, (_, column) in enumerate(frame.items()):
        if column.dtype in exact.values() and not (column.abs() >= 2**53).any():
            frame.isetitem(
                place, column.astype(float if column.hasnans else column.dtype.numpy_dtype)
            )
        # Unless pandas stored them, unordered levels come in the order of their first rows.
        labels = isinstance(column.dtype, pd.CategoricalDtype) and not column.cat.ordered
        if labels and not table.schema.pandas_metadata:
            frame.isetitem(place, column.cat.reorder_categories(sorted(column.cat.categories)))
    return frame.reset_index(drop=True)


def _within_arrow(data: Any) -> Any:
    """Arrow has no type for polars' 128-bit integers. They become 64-bit ones, or else text."""
    if not type(data).__module__.startswith("polars"):
        return data
    for name, kind in getattr(data, "schema", {}).items():
        if str(kind).endswith("Int128"):
            narrow = data[name].cast(int, strict=False)
            fits = narrow.null_count() == data[name].null_count()
            data = data.with_columns(narrow if fits else data[name].cast(str))
    return data


def foreign_frame(data: Any) -> pd.DataFrame:
    kind = f"{type(data).__module__.partition('.')[0]}.{type(data).__name__}"
    if not isinstance(data, pd.Series):
        try:
            if hasattr(data, "to_arrow"):
                return to_pandas(pa.table(_within_arrow(data).to_arrow()))
            if hasattr(data, "__arrow_c_stream__") or isinstance(data, pa.RecordBatch):
                return to_pandas(pa.table(data))
        except (pa.ArrowException, TypeError) as error:
            raise InputError(f"cannot convert this {kind}: {error}") from error
    remedy = ": call .collect() first" if hasattr(data, "collect") else ""
    raise InputError(
        f"data must be a pandas DataFrame, or a polars or Arrow one; got {kind}{remedy}"
    )
