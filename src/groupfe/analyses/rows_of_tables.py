"""Which estimates of several fits share a row: those of one term, with one base level."""

from collections.abc import Mapping

import pandas as pd

from groupfe.errors import listing
from groupfe.notes import Note
from groupfe.results import Fit
from groupfe.term_names import spelling_free, split_terms


def align_terms(table: pd.DataFrame, fits: Mapping[str, Fit]) -> tuple[pd.DataFrame, list[Note]]:
    return align_rows(table, {label: fit._bases for label, fit in fits.items()})


def align_rows(
    table: pd.DataFrame, base_levels: Mapping[str, Mapping[str, str]]
) -> tuple[pd.DataFrame, list[Note]]:
    """A term takes its first spelling. Where a category's base differs, its terms say theirs."""
    bases = {
        label: {spelling_free(name, False): base for name, base in own.items()}
        for label, own in base_levels.items()
    }
    seen: dict[tuple[str, ...], dict[str, None]] = {}
    for own in bases.values():
        for key, base in own.items():
            seen.setdefault(key, {})[base] = None
    mixed = {factor for factor, levels in seen.items() if len(levels) > 1}
    spellings: dict[tuple[str, ...], tuple[str, str]] = {}
    terms, renamed = [], {}
    for label, term in zip(table.estimator, table.term, strict=True):
        factors = split_terms(term, ":")
        for place, factor in enumerate(factors):
            key = spelling_free(factor, False)
            if key in mixed and key in bases[label] and "[T." in factor:
                factors[place] = f"{factor[:-1]} vs {bases[label][key]}]"
                renamed[factor.rpartition("[T.")[0]] = seen[key]
        written = term if factors == split_terms(term, ":") else ":".join(factors)
        first, owner = spellings.setdefault(spelling_free(written), (written, label))
        # Two terms of one fit stay two, even if they differ only in case.
        is_taken = first != written and (
            owner == label or first in set(table.term[table.estimator == label])
        )
        terms.append(written if is_taken else first)
    notes = [
        Note(
            f"the columns have different base levels of {name} ({listing(levels)}), so its rows "
            "name theirs. A term that it interacts with is taken at that base too",
            "different_bases",
            [name],
        )
        for name, levels in renamed.items()
    ]
    return table.assign(term=terms), notes
