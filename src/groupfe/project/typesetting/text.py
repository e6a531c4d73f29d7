"""Numbers and comparisons in words."""

from collections.abc import Iterable
from typing import Any

from groupfe.output.numbers import decimals_for, without_exponents
from groupfe.output.numbers import series as series


def is_missing(value: Any) -> bool:
    """As pandas has it. Planning a run loads this module, and should not wait for pandas."""
    return value is None or str(value) in ("nan", "<NA>", "NaT")


def number(value: Any, digits: int = 3) -> str:
    if is_missing(value):
        return "–"
    if abs(value) == float("inf"):
        return "∞" if value > 0 else "−∞"
    text = f"{value:,.{digits}f}"
    return text.lstrip("-") if not text.strip("-0.") else text.replace("-", "−")


def fitting(value: Any, digits: int = 3) -> str:
    """An effect per dollar is not 0.000."""
    is_tiny = not is_missing(value) and 1e-14 < abs(value) < 5 / 10 ** (digits + 1)
    return number(value, decimals_for(value, 2) if is_tiny else digits)


def p_value(value: float) -> str:
    """To follow the letter p in a sentence."""
    return "< 0.001" if value < 0.001 else f"= {value:.3f}"


def general(value: float) -> str:
    return without_exponents(f"{value:g}").replace("-", "−")


def span(values: Iterable[Any], digits: int = 2) -> str:
    known = [float(value) for value in values if not is_missing(value)]
    low, high = (number(end(known, default=None), digits) for end in (min, max))
    return low if low == high else f"{low} to {high}"


def than(first: float, second: float, digits: int = 2) -> str:
    """How two numbers compare, as they are printed."""
    if is_missing(first) or is_missing(second):
        return "not comparable with"
    if number(first, digits) == number(second, digits):
        return "the same as"
    return "higher than" if first > second else "lower than"


def left_out(failures: int) -> str:
    """A sentence to end a note with, if any fit failed."""
    return f" Failed fits, left out: {failures:,}." if failures else ""
