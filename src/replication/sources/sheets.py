"""The rows of every table in a file, one at a time, so that a large one needs little memory."""

import codecs
import csv
import io
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from groupfe.project.errors import ProjectError

WORKBOOKS = (".xlsx", ".xlsm", ".xls")
TEXTS = (".csv", ".txt", ".tsv")
HEADER_WITHIN = 30  # rows
MOST_UNPACKED = 2_000_000_000  # bytes; rows are streamed, so this guards time and not memory


class Sheet(NamedTuple):
    name: str
    rows: Iterator[list[str]]
    separator: str = ""  # if it is text


def is_data_file(name: str) -> bool:
    return not name.startswith(".") and "metadata" not in name.lower()


def sheets_of(path: Path) -> Iterator[Sheet]:
    """Read each sheet's rows before asking for the next."""
    with path.open("rb") as stream:
        yield from _sheets(stream, path.name)


def _sheets(stream: IO[bytes], name: str) -> Iterator[Sheet]:
    """By content: a download's ending is not always true."""
    start = stream.read(8192)
    stream.seek(0)
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        yield from _old_workbook(stream.read(), name)
    elif start.startswith(b"PK") or name.lower().endswith((".zip", ".xlsx", ".xlsm")):
        try:
            with zipfile.ZipFile(stream) as archive:
                if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
                    limit = f"{MOST_UNPACKED / 1e9:g} GB"
                    raise ProjectError(f"{name} unpacks to more than the limit of {limit}")
                if "xl/workbook.xml" in archive.namelist():
                    yield from _workbook(stream)
                    return
                for member in map(PurePosixPath, archive.namelist()):
                    if is_data_file(member.name) and member.suffix.lower() in TEXTS + WORKBOOKS:
                        with archive.open(str(member)) as inner:
                            yield from _sheets(inner, member.name)
        except zipfile.BadZipFile as error:
            raise ProjectError(f"{name} is damaged or unfinished: {error}") from error
    else:
        wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        encoding = "utf-16" if wide else "utf-8-sig" if _is_utf8(start) else "cp1252"
        separator = max(",;\t", key=start.decode(encoding, "replace")[:600].count)
        text = io.TextIOWrapper(stream, encoding, "replace", newline="")
        yield Sheet(name, _text_rows(text, separator), separator)


def _is_utf8(start: bytes) -> bool:
    return "\ufffd" not in start.decode("utf-8", "replace")[:-1]


def _text_rows(text: IO[str], separator: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader(text, delimiter=separator, strict=True)
    except csv.Error as error:
        raise ProjectError(f"it is not a whole table of text ({error})") from error


def _workbook(stream: IO[bytes]) -> Iterator[Sheet]:
    import openpyxl

    for sheet in openpyxl.load_workbook(stream, read_only=True, data_only=True):
        sheet.reset_dimensions()  # some programs state them wrongly
        yield Sheet(
            sheet.title, (list(map(_text, row)) for row in sheet.iter_rows(values_only=True))
        )


def _old_workbook(content: bytes, name: str) -> Iterator[Sheet]:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
    except Exception as error:  # xlrd has many ways to report damage
        raise ProjectError(f"{name} is damaged or unfinished: {error}") from error
    for sheet in book.sheets():
        yield Sheet(sheet.name, ([_text(cell.value) for cell in row] for row in sheet.get_rows()))


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).removesuffix(".0")
