"""The paper's two small examples, computed."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit


def write_illustrations(curves: Path, example: Path) -> None:
    # Two periods, with a binary regressor that is 0 and then 1, and a coefficient of 1.
    alpha = np.linspace(-6, 5.5, 231)
    first, second = expit(alpha), expit(alpha + 1)
    separated = first * second + (1 - first) * (1 - second)
    table = pd.DataFrame({"alpha": alpha, "separated": separated, "effect": second - first})
    table.to_csv(curves, index=False)

    # Without regressors, an intercept's estimate is the log odds of its cell's mean outcome.
    rows = pd.DataFrame({"id": [1, 1, 2, 2], "wave": [1, 2, 1, 2], "y": [1, 0, 1, 1], "group": 1})
    for name, cell in (("unit_intercept", "id"), ("group_intercept", "group")):
        rows[name] = logit(rows.groupby(cell).y.transform("mean"))
    rows.to_csv(example, index=False)
