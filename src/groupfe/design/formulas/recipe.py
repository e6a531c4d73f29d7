"""Repeat formulaic's encoding of the usual kinds of term, without its overhead.

One average effect by variable encodes changed rows some forty times, and formulaic needs several
milliseconds for each, however few the rows are.
"""

import re
from functools import cache
from types import CodeType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic import ModelSpec
from formulaic.transforms import TRANSFORMS


class Part(NamedTuple):
    """One factor of a term: a variable with its dummies, or else code that gives numbers."""

    code: str
    levels: pd.Index | None = None
    coding: Any = None  # levels by columns


class Recipe:
    """Raises an exception for any formula or rows that it cannot encode exactly."""

    def __init__(self, spec: ModelSpec, dtypes: pd.Series) -> None:
        if spec.transform_state:
            raise NotImplementedError("a transformation that learns from the data")
        self.dtypes = dict(dtypes.items())
        contrasts = {factor.expr: state for factor, state in spec.factor_contrasts.items()}

        def part(code: str, is_reduced: bool) -> Part:
            if code not in contrasts:
                return Part(code)
            found = re.fullmatch(r"(\w+)|C\((\w+)(,.*)?\)", code)
            if not found:
                raise NotImplementedError("categories that are computed")
            coding = contrasts[code].get_coding_matrix(reduced_rank=is_reduced)
            return Part(found[1] or found[2], coding.index, coding.to_numpy(float))

        self.products = [
            (product.scale, [part(one.factor.expr, one.reduced) for one in product.factors])
            for term in spec.structure or ()
            for product in term.scoped_terms
        ][1:]  # after the intercept

    def encode(self, variables: pd.DataFrame) -> np.ndarray:
        columns = {
            name: column if column.dtype == self.dtypes[name] else column.astype(self.dtypes[name])
            for name, column in variables.items()
        }
        blocks = []
        for scale, parts in self.products:
            block = np.full((len(variables), 1), float(scale))
            for part in parts:  # the first factor's columns vary fastest
                values = _columns_of(part, columns)
                block = (values[:, :, None] * block[:, None, :]).reshape(len(block), -1)
            blocks.append(block)
        return np.asfortranarray(np.hstack(blocks))


def _columns_of(part: Part, columns: dict[Any, pd.Series]) -> np.ndarray:
    if part.levels is not None:
        places = part.levels.get_indexer(columns[part.code])
        if (places < 0).any():
            raise LookupError("an unknown level")
        return part.coding[places]
    values = columns.get(part.code)
    if values is None:
        values = eval(_compiled(part.code), {**TRANSFORMS, **columns})
    if np.ndim(values) != 1:
        raise NotImplementedError("a factor with several columns")
    return np.asarray(values, float)[:, None]


@cache
def _compiled(code: str) -> CodeType:
    return compile(code, "<formula>", "eval")
