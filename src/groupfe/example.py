"""A small simulated panel, for trying things out."""

import numpy as np
import pandas as pd


def example_data() -> pd.DataFrame:
    """Return a simulated panel of 400 people in the years 2001 to 2008, for trying things out.

    The outcome follows a logit with the index 0.8 lag(y) + 0.8 x - 0.5 d plus a standard normal
    unit effect. The regressor x is correlated with that unit effect.

    Returns:
        A pandas data frame with the columns `id`, `year`, `y`, `x`, `d` and `female`.

    Example:
        >>> import groupfe
        >>> groupfe.example_data().shape
        (3200, 6)
    """
    rng, shape = np.random.default_rng(0), (400, 8)
    unit, period = np.indices(shape)
    effect, d = rng.normal(size=(shape[0], 1)), rng.integers(2, size=shape)
    x = 0.5 * effect + rng.normal(size=shape)
    latent, y = 0.8 * x - 0.5 * d + effect + rng.logistic(size=shape), np.zeros(shape, dtype=int)
    for t in range(shape[1]):
        y[:, t] = latent[:, t] + 0.8 * y[:, t - 1] * (t > 0) > 0
    columns = {"id": unit + 1, "year": 2001 + period, "y": y, "x": x, "d": d, "female": unit % 2}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})
