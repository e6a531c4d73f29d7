"""Numbers and lists for print. No number is in scientific notation."""

import math
import re
from collections.abc import Iterable

MOST_DECIMALS = 14  # anything smaller is rounding error
SCIENTIFIC = re.compile(r"(?<![\w.])\d+(?:\.\d*)?e[-+]\d+\b")


def decimals_for(value: float, significant: int) -> int:
    """How many decimals show so many significant digits of this value."""
    if not math.isfinite(value) or abs(value) < 10**-MOST_DECIMALS:
        return 0
    exponent = int(f"{value:.{significant - 1}e}".partition("e")[2])
    return min(max(significant - 1 - exponent, 0), MOST_DECIMALS)


def without_exponents(text: str) -> str:
    """With 0.000020 for 2.0e-05."""

    def written_out(found: re.Match[str]) -> str:
        digits = len(re.sub(r"\D", "", found[0].partition("e")[0]))
        return f"{float(found[0]):.{decimals_for(float(found[0]), digits)}f}"

    return SCIENTIFIC.sub(written_out, text)


def series(items: Iterable[object]) -> str:
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "none"
