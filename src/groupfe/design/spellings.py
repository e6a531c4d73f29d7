"""Join the labels that are one level typed in several ways, such as "Public" and "public"."""

import unicodedata
from collections.abc import Collection

import pandas as pd

from groupfe.errors import listing
from groupfe.notes import Note


class Spellings:
    """One spelling for each level of a column. New data take the spellings that were seen first.

    `named` are the labels that a formula writes out, which are kept as they are written.
    """

    def __init__(self, column: pd.Series, named: Collection[str] = ()) -> None:
        counts = column.value_counts()
        labels = sorted((one for one in counts.index if isinstance(one, str)), key=str)
        labels = [*named, *sorted(labels, key=lambda label: -counts[label])]
        # Generated codes, such as aB3 and Ab3, differ by their case.
        odd = sum(" " not in s and s not in (s.lower(), s.upper(), s.title()) for s in labels)
        self._has_case = odd >= max(5, len(labels) / 5)
        self._named, self._usual = set(named), dict[str, str]()
        accented: dict[str, set[str]] = {}
        for label in labels:
            accented.setdefault(_unaccented(key := self._key(label)), set()).add(key)
        # A word without its accents is the same word, unless several words look like it.
        self._with_accents = {
            bare: (keys - {bare}).pop()
            for bare, keys in accented.items()
            if len(keys - {bare}) == 1
        }
        for label in labels:
            self._usual.setdefault(self._level(label), label)
        self.joined = {s: self._of(s) for s in labels if s in counts and self._of(s) != s}

    def _key(self, label: str) -> str:
        plain = "".join(unicodedata.normalize("NFKC", label).split())
        # One letter in either case is a code, as for grades or genes.
        return plain if self._has_case or len(set(plain.casefold())) < 2 else plain.casefold()

    def _level(self, label: str) -> str:
        return self._with_accents.get(key := self._key(label), key)

    def _of(self, label: str) -> str:
        return label if label in self._named else self._usual.get(self._level(label), label)

    def applied(self, column: pd.Series) -> pd.Series:
        is_category = isinstance(column.dtype, pd.CategoricalDtype)
        seen = column.cat.categories if is_category else column.dropna().unique()
        usual = {one: self._of(one) if isinstance(one, str) else one for one in seen}
        if all(one == other for one, other in usual.items()):
            return column
        joined = column.astype(object).map(usual)
        if not is_category:
            return joined
        levels = list(dict.fromkeys(usual.values()))
        is_sorted = seen.is_monotonic_increasing and not column.cat.ordered
        kind = pd.CategoricalDtype(sorted(levels) if is_sorted else levels, column.cat.ordered)
        return joined.astype(kind)

    def notes(self, name: str) -> list[Note]:
        pairs = listing((f"{one!r} as {usual!r}" for one, usual in self.joined.items()), 4)
        text = f"{name} has levels that are typed in several ways, so the model reads {pairs}"
        return [Note(text, "stray_spelling", [name])] if self.joined else []


def _unaccented(text: str) -> str:
    """Only Latin letters have accents that a typist may leave out."""
    letters = unicodedata.normalize("NFD", text)
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return bare if bare.isascii() else text
