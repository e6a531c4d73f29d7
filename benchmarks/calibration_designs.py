"""The designs of the calibration study, and the estimators that each is given to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from groupfe.data.links import get_link

STATIC = [
    "pooled",
    "re",
    "fe",
    "bc",
    "jackknife",
    "firth",
    "conditional",
    "gfe",
    "gfe:groups=auto",
    "cre",
    "linear",
    "auto",
]
DYNAMIC = [name for name in STATIC if name != "firth"]
AR1 = ("cre:errors=ar1",)
SHARES = {"auto": 3, "cre:errors=ar1": 0.3}  # of the draws, where that is not 1
COEF = {"lag(y)": 0.8, "x": 0.8, "z": -0.4, "d": 0.5}


@dataclass(frozen=True)
class World:
    """y = 1(0.8 lag(y) + 0.8 x - 0.4 z + 0.5 d + level + effect + error > 0), times `scale`."""

    n: int = 300
    t: int = 8
    dynamic: bool = False
    link: str = "logit"
    level: float = 0.0
    sigma: float = 1.0  # of the unit effect
    loading: float = 0.7  # of x on it
    missing: float = 0.0  # the largest share of its last periods that a unit lacks
    trend: float = 0.0  # in x, and as period effects
    d: str = "coin"  # or fixed by unit, or switched on: in a few units or states, or staggered
    states: int = 0  # clusters, whose effects drift
    weights: bool = False
    rho: float = 0.0  # of the errors, and of z
    drift: float = 1.0  # the unit effect's own autocorrelation
    extra: tuple[str, ...] = ()  # further estimators
    entry: float = 0.0  # how strongly late entry follows the unit effect
    time_effects: bool = False  # for the estimators that absorb them; the others get dummies
    tails: float = 0.0  # the standard deviation of log x, if x is lognormal
    lost_wave: int = -1  # a period that no unit has
    by_wave: bool = False  # whether the weights vary by wave, and with x
    movers: float = 0.0  # the share of units that move to another cluster
    waves: float = 0.0  # the standard deviation of further period effects

    def draw(self, seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
        """A panel, and its true average effects."""
        rng, shape = np.random.default_rng([seed, self.n, self.t]), (self.n, self.t + 1)
        unit, period = np.indices(shape)
        trait, time = _autoregression(rng, shape, self.drift), period - self.t / 2
        state = unit % max(self.states, 1)
        if self.movers:
            has_moved = (rng.random((self.n, 1)) < self.movers) & (
                period > rng.integers(self.t, size=(self.n, 1))
            )
            state = np.where(has_moved, rng.integers(self.states, size=(self.n, 1)), state)
        x = rng.normal(size=shape)
        x = np.exp(self.tails * x) - 1 if self.tails else x
        x = x + self.loading * trait.mean(axis=1)[:, None] + self.trend * time
        z = _autoregression(rng, shape, abs(self.rho))
        d = {
            "coin": rng.integers(2, size=shape),
            "fixed": unit % 2,
            "few units": (unit < 10) & (time > 0),
            "few states": (state < 4) & (time > 0),
            "staggered": (unit % 3 == 0) & (period > 1 + unit % (self.t - 1)),
        }[self.d] * 1.0
        shocks = _autoregression(rng, shape, self.rho)
        if self.states:
            common = _autoregression(rng, (self.states, shape[1]), 0.5)[state, period]
            shocks = 0.2 * common + np.sqrt(1 - 0.2**2) * shocks
        errors = shocks if self.link == "probit" else special.logit(special.ndtr(shocks))
        values = {"x": x, "z": z, "d": d}
        index = self.level + self.sigma * trait - self.trend * time
        index = index + self.waves * np.sqrt(2) * np.sin(2.0 * period)
        index = self.scale * (index + sum(COEF[name] * v for name, v in values.items()))
        y, lag = np.zeros(shape), np.zeros(shape)
        for t in range(self.t + 1):
            lag[:, t] = y[:, t - 1] * (t > 0)
            index[:, t] += self.dynamic * self.coef["lag(y)"] * lag[:, t]
            y[:, t] = index[:, t] + errors[:, t] > 0
        kept = period <= self.t - np.floor(rng.random((self.n, 1)) * self.missing * self.t)
        weight = np.exp(0.6 * rng.normal(size=(self.n, 1)) * self.weights) + 0 * y
        if self.by_wave:
            weight = weight * np.exp(
                0.4 * rng.normal(size=shape) + 0.3 * x.clip(-2, 2) + time / self.t
            )
        kept = kept & (period != self.lost_wave)
        columns = {"unit": unit, "year": period, "state": state, "y": y, "w": weight, **values}
        first = np.zeros((self.n, 1))
        if self.entry:
            is_late = rng.random((self.n, 1)) < special.expit(self.entry * trait[:, :1])
            first = is_late * rng.integers(1, self.t - 2, (self.n, 1))
        rows = kept & (period >= first + 1 - self.dynamic)
        link, used = get_link(self.link), kept & (period > first)
        used &= (period != self.lost_wave + 1) | (not self.dynamic)
        effects = {name: link.density(index) * self.coef[name] for name in ("x", "z")}
        for name, own in (("d", d), ("lag(y)", lag)):
            at_zero = index - self.coef[name] * own
            effects[name] = link.cdf(at_zero + self.coef[name]) - link.cdf(at_zero)
        data = pd.DataFrame({name: column[rows] for name, column in columns.items()})
        return data, {
            name: np.average(own[used], weights=weight[used] if self.by_wave else None)
            for name, own in effects.items()
        }

    @property
    def scale(self) -> float:
        return 0.57 if self.link == "probit" else 1.0

    @property
    def coef(self) -> dict[str, float]:
        return {name: self.scale * value for name, value in COEF.items()}

    @property
    def is_true(self) -> bool:
        """Whether the fitted model holds: no serial correlation, and no drift in the effects."""
        return not self.rho and self.drift == 1

    @property
    def estimators(self) -> list[str]:
        if self.t > 30:  # the others would need a dummy, or a refit, for each period
            return ["pooled", "fe", "bc", "gfe", "linear", "auto"]
        return [*(DYNAMIC if self.dynamic else STATIC), *self.extra]

    @property
    def formula(self) -> str:
        terms = ["lag(y)", "x", "z", "d"] if self.dynamic else ["x", "z", "d"]
        has_dummies = self.trend and not self.time_effects
        return "y ~ " + " + ".join([*terms, "C(year)"] if has_dummies else terms)


@dataclass(frozen=True)
class Policy(World):
    """A static logit in a policy d alone, which a few units adopt for good, at different times.

    With `entry`, untreated units that have a high unit effect join the panel later.
    """

    treated: float = 0.05  # the share of units
    effect: float = 0.0  # the policy's coefficient

    def draw(self, seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
        rng, (unit, period) = np.random.default_rng([seed, self.n]), np.indices((self.n, self.t))
        index = rng.normal(self.level, self.sigma, (self.n, 1)) + 0 * period
        is_treated = rng.random((self.n, 1)) < self.treated
        d = 1.0 * (is_treated & (period >= rng.integers(1, self.t, (self.n, 1))))
        is_late = ~is_treated & (rng.random((self.n, 1)) < self.entry * special.expit(index[:, :1]))
        rows = period >= is_late * rng.integers(1, self.t - 1, (self.n, 1))
        y = 1.0 * (index + self.effect * d + rng.logistic(size=d.shape) > 0)
        effects = special.expit(index + self.effect) - special.expit(index)
        columns = {"unit": unit, "year": period, "y": y, "d": d}
        return pd.DataFrame({k: v[rows] for k, v in columns.items()}), {"d": effects[rows].mean()}

    @property
    def coef(self) -> dict[str, float]:
        return {"d": self.effect}

    @property
    def formula(self) -> str:
        return "y ~ d"


@dataclass(frozen=True)
class MoversAndStayers(World):
    """A dynamic logit in x, in which two fifths of the units have an effect of plus or minus 9."""

    dynamic: bool = True

    def draw(self, seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
        rng, shape = np.random.default_rng([seed, self.n]), (self.n, self.t + 1)
        (unit, period), (kind, trait) = np.indices(shape), rng.normal(size=(2, self.n, 1))
        x = rng.normal(size=shape) + 0.3 * trait
        index = np.where(np.abs(kind) > 0.8, 9 * np.sign(kind), 0.5 * trait) + x
        y, lag, errors = np.zeros(shape), np.full(shape, 0.5), rng.logistic(size=shape)
        for t in range(shape[1]):
            lag[:, t] = y[:, t - 1] if t else 0.5
            y[:, t] = index[:, t] + self.coef["lag(y)"] * lag[:, t] + errors[:, t] > 0
        effects = {
            "lag(y)": special.expit(index + self.coef["lag(y)"]) - special.expit(index),
            "x": get_link("logit").density(index + self.coef["lag(y)"] * lag),
        }
        columns = {"unit": unit, "year": period, "y": y, "x": x}
        data = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
        return data, {name: effect[:, 1:].mean() for name, effect in effects.items()}

    @property
    def coef(self) -> dict[str, float]:
        return {"lag(y)": 1.5, "x": 1.0}

    @property
    def formula(self) -> str:
        return "y ~ lag(y) + x"


@dataclass(frozen=True)
class Failures(World):
    """A hazard in x, with a term z that has a trend and no effect. Units leave when they fail, or
    stay on with an outcome of 1."""

    stays: bool = False

    def draw(self, seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
        rng, shape = np.random.default_rng([seed, self.n]), (self.n, self.t)
        (unit, period), x = np.indices(shape), rng.normal(size=shape) + rng.normal(size=(self.n, 1))
        index = self.level + self.coef["x"] * x
        events = (index + rng.logistic(size=shape) > 0).cumsum(axis=1)
        y = np.minimum(events, 1)
        at_risk = y.cumsum(axis=1) <= 1
        columns = {
            "unit": unit,
            "year": period,
            "y": y,
            "x": x,
            "z": period + rng.normal(size=shape),
        }
        data = pd.DataFrame({name: own[at_risk | self.stays] for name, own in columns.items()})
        return data, {
            "x": self.coef["x"] * get_link("logit").density(index)[at_risk].mean(),
            "z": 0,
        }

    @property
    def coef(self) -> dict[str, float]:
        return {"x": 0.5, "z": 0.0}

    @property
    def formula(self) -> str:
        return "y ~ x + z"


def _autoregression(rng: np.random.Generator, shape: tuple[int, int], rho: float) -> np.ndarray:
    series = rng.normal(size=shape)
    for t in range(1, shape[1]):
        series[:, t] = rho * series[:, t - 1] + np.sqrt(1 - rho**2) * series[:, t]
    return series


WORLDS = {
    "N 300, T 8": World(),
    "N 40": World(n=40),
    "N 2,000": World(n=2000),
    "T 3": World(t=3),
    "T 3, N 2,000": World(n=2000, t=3),
    "T 30, N 100": World(n=100, t=30),
    "probit": World(link="probit"),
    "rare outcome": World(n=600, level=-3.5),
    "no unit effect": World(sigma=0),
    "hidden unit effect": World(sigma=1.5, loading=0),
    "unbalanced": World(missing=0.8),
    "trend, year dummies": World(trend=0.15),
    "time-invariant term": World(d="fixed"),
    "10 units switch": World(d="few units"),
    "40 clusters": World(n=400, states=40),
    "4 of 40 clusters switch": World(n=400, states=40, d="few states"),
    "8 clusters": World(n=400, states=8),
    "weights": World(weights=True),
    "serial errors": World(rho=0.5, extra=AR1),
    "dynamic": World(dynamic=True, extra=AR1),
    "dynamic, N 2,000": World(n=2000, dynamic=True),
    "dynamic, T 4": World(n=600, t=4, dynamic=True),
    "dynamic, T 30, N 100": World(n=100, t=30, dynamic=True),
    "dynamic, probit": World(dynamic=True, link="probit"),
    "dynamic, rare outcome": World(n=600, dynamic=True, level=-3.5),
    "dynamic, no unit effect": World(dynamic=True, sigma=0),
    "dynamic, unbalanced": World(dynamic=True, missing=0.6),
    "dynamic, weights, clusters": World(n=400, dynamic=True, states=40, weights=True),
    "dynamic, serial errors": World(n=600, dynamic=True, rho=0.4, extra=AR1),
    "dynamic, drifting effect": World(n=600, dynamic=True, drift=0.8),
    "placebo policy, selective entry": Policy(
        3000, 5, level=0.5, sigma=4, treated=0.06, entry=0.6, time_effects=True
    ),
    "rare treatment": Policy(4000, 4, level=2.5, sigma=5, effect=-2.5),
    "movers and stayers": MoversAndStayers(20_000, 5),
    "movers and stayers, N 2,000": MoversAndStayers(2000, 5),
    "selective entry": World(n=1000, sigma=2, loading=0, entry=2, d="staggered"),
    "selective entry, period effects": World(
        n=1000, sigma=2, loading=0, entry=2, d="staggered", trend=0.15, time_effects=True
    ),
    "dynamic, selective entry": World(
        n=1000, dynamic=True, sigma=2, loading=0, entry=2, d="staggered", time_effects=True
    ),
    "heavy tails": World(tails=2),
    "heavy tails, probit": World(tails=2, link="probit"),
    "dynamic, heavy tails": World(tails=2, dynamic=True),
    "missing wave, period effects": World(t=10, lost_wave=5, waves=0.5, time_effects=True),
    "dynamic, missing wave": World(t=10, dynamic=True, lost_wave=5, waves=0.5, time_effects=True),
    "weights by wave": World(weights=True, by_wave=True),
    "dynamic, weights by wave": World(dynamic=True, weights=True, by_wave=True),
    "half move between 40 clusters": World(n=800, states=40, movers=0.5),
    "units leave with the event": Failures(600, level=-2.5),
    "units stay after the event": Failures(600, level=-2.5, stays=True),
    "T 200, N 100, period effects": World(n=100, t=200, waves=0.5, time_effects=True),
    "dynamic, T 60, N 100, rare": World(100, 60, True, level=-4, waves=0.5, time_effects=True),
    "dynamic, T 4, N 100": World(n=100, t=4, dynamic=True),
    "dynamic, T 40, N 30": World(n=30, t=40, dynamic=True, waves=0.5, time_effects=True),
}
