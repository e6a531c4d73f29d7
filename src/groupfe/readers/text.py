"""Delimited text: find its encoding and separator, and split it into cells."""

import bz2
import codecs
import csv
import gzip
import io
import re
import warnings
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from groupfe.errors import GroupfeWarning, InputError
from groupfe.readers.grid import to_table
from groupfe.readers.values import type_columns

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
END = "\uffff"  # a last line, which an open quotation would swallow
OTHER_FORMATS = {b"PK\x03\x04": "a zip or Excel", b"PAR1": "a Parquet", b"<stata_dta": "a Stata"}


def read_file(
    path: Path,
    ids: list[str],
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    content = path.read_bytes()
    if path.suffix.lower() in (".gz", ".bz2"):
        content = (gzip if path.suffix.lower() == ".gz" else bz2).decompress(content)
    return read_bytes(content, ids, encoding, separator, decimal)


def read_bytes(
    content: bytes,
    ids: list[str],
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    text = decode(content, encoding).lstrip("\ufeff").rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)  # Excel's own hint
    if separator is None:
        separator = declared[1] if declared else _detect_separator(text)
    separator = "\t" if separator in ("\\t", "tab") else separator
    if len(separator) != 1:
        raise InputError(f"the separator must be one character, or 'tab'; got {separator!r}")
    reader = _split(f"{text}\n{END}", separator)
    rows = {}
    with suppress(csv.Error):  # a field of enormous length, which has the same cause
        for row in reader:
            rows[reader.line_num] = row
    if not rows or rows.popitem()[1] != [END]:
        raise InputError(f"a quotation mark after line {max(rows, default=0)} is never closed")
    return type_columns(to_table(rows, ids), ids, decimal, point_is_usual=separator == ",")


def decode(content: bytes, encoding: str | None) -> str:
    for signature, kind in OTHER_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"this is {kind} file, not text: give it its own ending")
    marked = [name for mark, name in BYTE_ORDER_MARKS.items() if content.startswith(mark)]
    start = content[:400]
    if not marked and start.count(0) > len(start) / 4:
        marked = ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    known = encoding or (marked[0] if marked else None)
    try:
        return content.decode(known or "utf-8")
    except LookupError as error:
        raise InputError(f"unknown encoding {encoding!r}") from error
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if known:
            raise InputError(f"line {line} is not valid {known}") from error
        if 0 in content:
            raise InputError("this is not a text file") from error
    warnings.warn(
        f"line {line} is not UTF-8, so the file is read as Windows-1252; if names look wrong, "
        "give the encoding",
        GroupfeWarning,
        stacklevel=2,
    )
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _split(text: str, separator: str) -> Any:
    lines = io.StringIO(text, newline=None)
    source = (line.strip() for line in lines) if separator == " " else lines
    return csv.reader(source, delimiter=separator, skipinitialspace=True)


def _detect_separator(text: str) -> str:
    """The one that splits most of the first rows alike; spaces only if nothing else does."""

    def fit(separator: str) -> tuple[float, int]:
        widths = Counter(len(row) for row in islice(_split(text[:100_000], separator), 200) if row)
        agreeing, width = max(((n, w) for w, n in widths.items() if w > 1), default=(0, 0))
        return agreeing * width**0.5 * (0.3 if separator == " " else 1), width

    return max("\t;|, ", key=fit)
