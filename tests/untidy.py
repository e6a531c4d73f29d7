"""Panels as they really come, drawn from a logit whose true effects are known."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

FIRST_YEAR = 2001
# Each kind of untidiness, as arguments of `untidy`. None of them depends on the error term.
KINDS = {
    "late entry": {"late": 0.5},
    "random exit": {"exit_rate": 0.12},
    "exit by a regressor": {"exit_rate": 0.12, "exit_slope": 1.0},
    "holes": {"holes": 0.15},
    "blank values": {"blanks": 0.08},
    "rotation": {"rotation": 5},
    "dates": {"dates": True, "late": 0.3},
    "selective entry": {"late": 0.6, "entry_slope": 1.5},
    "everything": {"late": 0.4, "exit_rate": 0.05, "holes": 0.05, "blanks": 0.03, "dates": True},
}
FAILING_FIRMS = {"exit_after_event": True, "exit_rate": 0.12}


@dataclass(frozen=True)
class Untidy:
    data: pd.DataFrame  # what the researcher has, in a random order
    whole: pd.DataFrame  # every unit in every period, with its true `index`
    slope: float
    lag: float
    dates: bool

    def period(self, number):
        """The value of the time column for the period of this number, from 0."""
        year = FIRST_YEAR + number
        return pd.Timestamp(year, 12, 31) if self.dates else year

    def effects(self, rows):
        """The true average partial effects of x and of the lag, over these rows of `data`."""
        true = self.whole.loc[rows]
        chance, without_lag = expit(true["index"]), true["index"] - self.lag * true.before
        return {
            "x": self.slope * (chance * (1 - chance)).mean(),
            "lag(y)": (expit(without_lag + self.lag) - expit(without_lag)).mean(),
        }

    def events(self, horizon):
        """By unit and period: whether a 1 truly comes within the horizon, seen or not."""
        ahead = [self.whole.groupby("unit").y.shift(-later) for later in range(horizon)]
        event = pd.concat(ahead, axis=1).max(axis=1, skipna=False)
        return event.set_axis(pd.MultiIndex.from_frame(self.whole[["unit", "year"]]))


def untidy(
    n_units=600,
    periods=10,
    seed=0,
    *,
    level=-0.5,
    slope=0.8,
    lag=0.0,
    sigma=1.0,
    late=0.0,
    entry_slope=0.0,
    exit_rate=0.0,
    exit_slope=0.0,
    exit_after_event=False,
    holes=0.0,
    blanks=0.0,
    rotation=None,
    dates=False,
):
    """`late` is the share of units that enter late, and `entry_slope` how that follows the unit
    effect. `exit_rate` is the chance of leaving in each period, and `exit_slope` how that follows
    the unit's constant regressor `size`. `rotation` keeps each unit for so many periods."""
    rng, shape = np.random.default_rng(seed), (n_units, periods)
    effect, size = sigma * rng.normal(size=(n_units, 1)), rng.normal(size=(n_units, 1))
    x = rng.normal(size=shape) + 0.5 * effect
    index, y = level + effect + slope * x + 0.5 * size, np.zeros(shape, dtype=int)
    before = np.zeros(shape)
    for period in range(periods):
        before[:, period] = y[:, period - 1] if period else rng.random(n_units) < expit(index[:, 0])
        index[:, period] += lag * before[:, period]
        y[:, period] = rng.random(n_units) < expit(index[:, period])

    unit, period = np.indices(shape)
    is_late = rng.random((n_units, 1)) < late * 2 * expit(entry_slope * effect)
    first = is_late * rng.integers(1, periods - 2, (n_units, 1))
    seen = np.ones(shape, dtype=bool)
    if rotation:
        first = rng.integers(1 - rotation, periods, (n_units, 1))
        seen = period < first + rotation
    seen &= period >= first
    leaves = rng.random(shape) < exit_rate * 2 * expit(exit_slope * size)
    leaves = (leaves | (exit_after_event & (y == 1))) & seen
    seen &= (leaves.cumsum(axis=1) - leaves == 0) & (rng.random(shape) >= holes)

    columns = {"unit": unit, "year": FIRST_YEAR + period, "y": y, "x": x, "size": size + 0 * x}
    columns |= {"state": unit % 40, "index": index, "before": before}
    whole = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    if dates:
        whole["year"] = pd.to_datetime(whole.year.astype(str) + "-12-31")
    data = whole[seen.ravel()].drop(columns=["index", "before"])
    for name in ("x", "y") if blanks else ():
        data[name] = data[name].mask(rng.random(len(data)) < blanks)
    return Untidy(data.sample(frac=1, random_state=seed), whole, slope, lag, dates)
