"""Delimited text: find its encoding and separator, and split it into cells."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import pandas as pd

from groupfe.errors import InputError
from groupfe.notes import Note, warn
from groupfe.readers.grid import Row, filled_rows, find_header, to_table
from groupfe.readers.plain import read_plain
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
OTHER_FORMATS |= {b"\xd0\xcf\x11\xe0": "an Excel (.xls)", b"\x1f\x8b": "a gzip or R"}


def read_file(
    path: Path,
    ids: list[str],
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    return read_bytes(path.read_bytes(), ids, encoding, separator, decimal)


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
    header = find_header(filled_rows(_numbered_rows(text[:1_000_000], separator)), ids)
    table = read_plain(text, separator, *header)
    if table is None:
        rows = dict(_numbered_rows(f"{text}\n{END}", separator))
        if rows.popitem()[1] != [END]:
            raise InputError(f"a quotation mark after line {max(rows, default=0)} is never closed")
        table = to_table(rows, ids)
    return type_columns(table, ids, decimal, point_is_usual=separator == ",")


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
    message = f"line {line} is not UTF-8, so the file is read as Windows-1252"
    advice = "; if names look wrong, give the encoding"
    warn([Note(message, "encoding", advice=advice)])
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _numbered_rows(text: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(text, newline=None)
    source = (line.strip() for line in lines) if separator == " " else lines
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):  # an enormous field: the rows stop short, as at an open quotation
        for row in reader:
            yield reader.line_num, row


def _detect_separator(text: str) -> str:
    """The one that splits most of the first rows alike; spaces only if nothing else does."""

    def fit(separator: str) -> tuple[float, int]:
        rows = islice(_numbered_rows(text[:100_000], separator), 200)
        widths = Counter(len(row) for _, row in rows if row)
        agreeing, width = max(((n, w) for w, n in widths.items() if w > 1), default=(0, 0))
        return agreeing * width**0.5 * (0.3 if separator == " " else 1), width

    return max("\t;|, ", key=fit)
