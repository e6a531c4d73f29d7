"""Terms' names, however they were written."""

import re
from collections.abc import Sequence

from groupfe.errors import InputError, listing

# A factor, in an optional C(), and then any level.
FACTOR = re.compile(r"(?s)(?P<name>.*?)(?P<level>\[[^[]*\])?")
WRAPPED = re.compile(r"c\(([^,]*)(,.*)?\)")
STATA_FACTOR = re.compile(r"(?P<level>i|\d+)\.(?P<name>[^\W\d]\w*)")  # as in 1987.year and i.year


def split_terms(text: str, separator: str = "+") -> list[str]:
    """At each separator that is not inside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == separator and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def spelling_free(term: str, levels: bool = True, contrasts: bool = True) -> tuple[str, ...]:
    """Equal for `x:C(k)[T.b]` and `k[T.b] : X`. It may leave out levels, and C()'s options."""
    factors = []
    for parts in filter(None, map(FACTOR.fullmatch, split_terms(term, ":"))):
        name = re.sub(r"[ `]", "", parts["name"]).casefold()
        name = re.sub(r"((?:lag|lead|diff)\([^,]*),1\)", r"\1)", name)
        if (inner := WRAPPED.fullmatch(name)) and not (contrasts and inner[2]):
            name = inner[1]
        factors.append(name + (parts["level"] or "") if levels else name)
    return tuple(sorted(factors))


def levels_of(terms: Sequence[str], variable: str) -> dict[int, str]:
    """The places of a categorical variable's own dummies, each with its level in brackets."""
    return {
        j: term[term.rindex("[") :]
        for j, term in enumerate(terms)
        if term.endswith("]") and spelling_free(term, False, False) == spelling_free(variable)
    }


def find_terms(terms: Sequence[str], name: str) -> list[int]:
    """The places of the term with this name; a category's or a spline's name stands for all its."""
    if name in terms:
        return [terms.index(name)]
    if (stata := STATA_FACTOR.fullmatch(name)) and (levels := levels_of(terms, stata["name"])):
        if stata["level"] == "i":
            return list(levels)
        wanted_level = re.compile(rf"\[(T\.)?{stata['level']}(\.0)?\]")
        if found := [j for j, level in levels.items() if wanted_level.fullmatch(level)]:
            return found
        raise InputError(
            f"the model has no term for {name}. Either that is the base level, whose coefficient "
            f"is zero, or it does not occur. The model has {listing(terms[j] for j in levels)}"
        )
    for contrasts in (True, False):
        wanted = spelling_free(name, True, contrasts)
        found = [
            j
            for j, term in enumerate(terms)
            if spelling_free(term, "[" in name, contrasts) == wanted
        ]
        if found:
            return found
    raise InputError(f"the model has no term {name!r}; it has {listing(terms, 12)}")
