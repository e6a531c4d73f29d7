"""The date of a release of the World Development Indicators, as a download states it."""

import re
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

FIRST_DAY_IN_EXCEL = date(1899, 12, 30)


def date_in_row(row: list[str]) -> str:
    """In ISO's form; only the year if day and month cannot be told apart; or else empty."""
    found = re.match(r"(?i)\s*last updated( date|:)\s*(\S+)", " ".join(row[:2]))
    if not found:
        return ""
    is_databank, text = found[1] == ":", found[2]
    with suppress(ValueError):
        if parts := re.match(r"(\d{4})-(\d\d)-(\d\d)", text):
            return date(*map(int, parts.groups())).isoformat()
        if re.fullmatch(r"\d{5}", text):
            return (FIRST_DAY_IN_EXCEL + timedelta(int(text))).isoformat()
        if is_databank and (parts := re.match(r"(\d\d?)/(\d\d?)/(\d{4})", text)):
            return date(int(parts[3]), int(parts[1]), int(parts[2])).isoformat()
    # A spreadsheet that saved the file again has written the date in its own way.
    year = re.search(r"\b(19|20)\d\d\b", text)
    return year[0] if year else ""


def date_in_name(path: Path) -> str:
    """The Bank's archives have their date only in a name like WDI_excel_2017_09_19.zip."""
    for name in (path.name, path.parent.name):
        if parts := re.match(r"(?i)WDI\w*?_(\d{4})_(\d\d)(?:_(\d\d))?(?!\d)", name):
            with suppress(ValueError):
                day = date(int(parts[1]), int(parts[2]), int(parts[3] or 1)).isoformat()
                return day if parts[3] else day[:7]
    return ""


def in_words(released: str) -> str:
    """Such as "1 February 2017", "February 2017" or "2017"."""
    year, *others = map(int, released.split("-"))
    month = [f"{date(year, others[0], 1):%B}"] if others else []
    return " ".join(map(str, [*others[1:], *month, year]))
