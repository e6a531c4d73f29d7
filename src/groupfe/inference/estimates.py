"""Named estimates, with how they vary."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from groupfe.inference.covariance import Variability


@dataclass(frozen=True, eq=False)
class Estimates:
    names: Sequence[str] | pd.Index
    values: np.ndarray  # missing if not estimated
    variability: Variability

    def combined(self, names: Sequence[str] | pd.Index, weights: np.ndarray) -> "Estimates":
        unknown = ((weights != 0) & np.isnan(self.values)).any(axis=1)
        values = np.where(unknown, np.nan, weights @ np.nan_to_num(self.values))
        return Estimates(names, values, self.variability.combined(weights))
