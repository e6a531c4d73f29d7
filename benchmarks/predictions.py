"""The squared error of next period's forecast, against the true probability.

    python benchmarks/predictions.py [--draws N] [DESIGN ...]

Each figure is 1,000 times the mean over units and draws.
"""

import warnings

import numpy as np
import pandas as pd
from scipy import special

import groupfe
from study_arguments import parse_arguments

ESTIMATORS = ("fe", "gfe", "pooled", "cre", "fixed_t")
# The unit effect, from the normal trait that the regressor follows and an independent one.
SHAPES = {
    "normal": lambda trait, other: 0.8 * trait + 0.6 * other,
    "movers and stayers": lambda trait, other: np.where(
        abs(other) > 0.8, 9 * np.sign(other), 0.5 * trait
    ),
    "two types": lambda trait, other: 2.5 * np.sign(other) + 0.3 * trait,
    "skewed": lambda trait, other: trait**2 + other**2 - 2,
}
SIZES = (2000, 200)
PERIODS = 6  # that are fitted


def one_draw(shape: str, n_units: int, seed: int) -> dict[str, float]:
    rng = np.random.default_rng([seed, n_units])
    trait, other = rng.normal(size=(2, n_units, 1))
    x = rng.normal(size=(n_units, PERIODS + 1)) + 0.4 * trait
    index, y = SHAPES[shape](trait, other) - 0.5 + 0.8 * x, np.zeros(x.shape)
    for period in range(PERIODS + 1):
        index[:, period] += y[:, period - 1]
        y[:, period] = rng.random(n_units) < special.expit(index[:, period])
    unit, year = np.indices(x.shape)
    data = pd.DataFrame(
        {"unit": unit.ravel(), "year": year.ravel(), "x": x.ravel(), "y": y.ravel()}
    )
    past, new, found = data[data.year < PERIODS], data[data.year == PERIODS], {}
    for name in ESTIMATORS:
        fit = groupfe.fit("y ~ lag(y) + x", past, unit="unit", time="year", estimator=name)
        found[name] = 1000 * np.mean((fit.predict(new) - special.expit(index[:, -1])) ** 2)
    return found


def main() -> None:
    arguments = parse_arguments(__doc__, SHAPES, draws=40)
    warnings.simplefilter("ignore", groupfe.GroupfeWarning)
    means = {
        (size, shape): pd.DataFrame(
            [one_draw(shape, size, seed) for seed in range(arguments.draws)]
        ).mean()
        for size in SIZES
        for shape in arguments.designs or SHAPES
    }
    table = pd.DataFrame(means).T
    print(table.round(1).assign(over_cre=(table.fixed_t / table.cre).round(2)).to_string())


if __name__ == "__main__":
    main()
