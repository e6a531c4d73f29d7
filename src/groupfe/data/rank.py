"""Which terms a sample can tell apart, and what becomes of the others."""

from dataclasses import dataclass, field

import numpy as np

from groupfe.data.panel import Panel
from groupfe.kernels.cells import independent_columns

NEGLIGIBLE = 1e-6


@dataclass(eq=False)
class Rank:
    """A term that leaves is constant, is a category's new base, or combines its `partners`.

    Such a term is merely `redundant` if it repeats other numbers in the data: the model without it
    is the natural one. Otherwise nothing says which term should have left, and the partners'
    estimates are withheld, since they would follow the order of the formula.
    """

    keep: np.ndarray
    bases: dict[int, tuple[int, ...]] = field(default_factory=dict)  # with their categories
    partners: dict[int, list[int]] = field(default_factory=dict)
    redundant: set[int] = field(default_factory=set)
    by_periods: set[int] = field(default_factory=set)  # that leave only with period effects
    # By term that leaves: a change of all coefficients that the intercepts would undo.
    null: dict[int, np.ndarray] = field(default_factory=dict)

    @property
    def withheld(self) -> list[int]:
        tied = (
            j for column, js in self.partners.items() if column not in self.redundant for j in js
        )
        return sorted(set(tied))

    def identifies(self, columns: np.ndarray, change: np.ndarray) -> bool:
        """Whether this change of some terms moves the index alike in all solutions."""
        for column, null in self.null.items():
            weights = (columns == column) * 1.0 if column in self.redundant else null[columns]
            if (np.abs(change @ weights) > 1e-4 * np.abs(change) @ np.abs(weights)).any():
                return False
        return True


def find_rank(
    panel: Panel,
    rows: np.ndarray,
    bounds: np.ndarray,
    gram: np.ndarray,
    scale: np.ndarray,
    means: np.ndarray,
    absorbed: np.ndarray | None = None,
) -> Rank:
    """`gram` is of these rows' terms, less the intercepts and over `scale`; `means` are by cell.

    `absorbed` is the part of `gram` that period effects explain.
    """
    within = gram
    if absorbed is not None:
        gram = gram - absorbed
        vanishes = gram.diagonal() < 1e-9 * within.diagonal()
        gram[vanishes] = gram[:, vanishes] = 0
    rank = Rank(independent_columns(gram))
    if rank.keep.all():
        return rank
    gram = gram.copy()
    for category in panel.categories:
        dummies = panel.x[:, category]
        levels = dummies.sum(axis=1)
        varying = [j for j in category if gram[j, j]]
        if varying and levels[rows].all() and not levels.all():  # the base level has left
            rank.bases[varying[0]] = category
            rank.null[varying[0]] = np.isin(np.arange(len(gram)), category) * 1.0
            gram[varying[0]] = gram[:, varying[0]] = 0
    rank.keep = independent_columns(gram)
    kept = np.flatnonzero(rank.keep)
    for column in sorted(set(np.flatnonzero(~rank.keep).tolist()) - set(rank.bases)):
        rank.null[column] = null = (np.arange(len(gram)) == column) * 1.0
        if not gram[column, column]:
            rank.by_periods |= {column} if scale[column] else set()
            continue
        weights = np.linalg.solve(gram[np.ix_(kept, kept)], gram[kept, column])
        weights[np.abs(weights) < NEGLIGIBLE] = 0
        null[kept] = -weights * scale[column] / scale[kept]
        rank.partners[column] = kept[weights != 0].tolist()
        involved = {column, *rank.partners[column]}
        mixes_a_category = any(
            involved & set(category) and not involved <= set(category)
            for category in panel.categories
        )
        needs_intercepts = np.ptp((null @ means)[np.diff(bounds) > 0]) > NEGLIGIBLE * scale[column]
        if (
            absorbed is not None
            and (null * scale) @ absorbed @ (null * scale) > 1e-9 * within[column, column]
        ):
            needs_intercepts = True
            rank.by_periods.add(column)
        auxiliary = column >= len(gram) - panel.n_auxiliary
        if auxiliary or not (mixes_a_category or needs_intercepts):
            rank.redundant.add(column)
    return rank
