"""How often the default 95% intervals miss without a note, and what our caution costs.

    python benchmarks/calibration.py [--draws N] [DESIGN ...]

With all designs it writes docs/calibration.png. docs/benchmarks.md explains the measures.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special, stats

import groupfe
from groupfe.data.links import get_link
from groupfe.design import Design
from groupfe.estimators import resolve
from study_arguments import parse_arguments

TARGET = 0.10
SOUND_BIAS = 0.3  # standard errors
Z = special.ndtri(0.975)
FALSE_BY = Z + special.ndtri(0.8)  # spreads: a value that an ideal test rejects in 80% of draws
TOO_WIDE = 1.3  # times the ideal interval, which then has its power cut to 60%
JOINT = ["x", "z", "d"]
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
]
DYNAMIC = [name for name in STATIC if name != "firth"]
SLOW = {"cre:errors=ar1": 0.3}  # with its share of the draws
COEF = {"lag(y)": 0.8, "x": 0.8, "z": -0.4, "d": 0.5}
# Notes that doubt every estimate. Others say which they doubt.
ON_ALL = (
    "exit", "overstated_lag", "serial_errors", "static_serial_errors", "carry_over", "mundlak",
    "initial_conditions", "other_maxima", "too_few_groups", "too_many_groups", "short_for_auto",
)  # fmt: skip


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
    d: str = "coin"  # or fixed by unit, switched on in a few units, or in a few states
    states: int = 0  # clusters, whose effects drift
    weights: bool = False
    rho: float = 0.0  # of the errors, and of z
    drift: float = 1.0  # the unit effect's own autocorrelation
    extra: tuple[str, ...] = ()  # further estimators

    def draw(self, seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
        """A panel, and its true average effects."""
        rng, shape = np.random.default_rng([seed, self.n, self.t]), (self.n, self.t + 1)
        unit, period = np.indices(shape)
        trait, time = _autoregression(rng, shape, self.drift), period - self.t / 2
        state = unit % max(self.states, 1)
        x = rng.normal(size=shape) + self.loading * trait.mean(axis=1)[:, None] + self.trend * time
        z = _autoregression(rng, shape, abs(self.rho))
        d = {
            "coin": rng.integers(2, size=shape),
            "fixed": unit % 2,
            "few units": (unit < 10) & (time > 0),
            "few states": (state < 4) & (time > 0),
        }[self.d] * 1.0
        shocks = _autoregression(rng, shape, self.rho)
        if self.states:
            common = _autoregression(rng, (self.states, shape[1]), 0.5)[state, period]
            shocks = 0.2 * common + np.sqrt(1 - 0.2**2) * shocks
        errors = shocks if self.link == "probit" else special.logit(special.ndtr(shocks))
        values = {"x": x, "z": z, "d": d}
        index = self.level + self.sigma * trait - self.trend * time
        index = self.scale * (index + sum(COEF[name] * v for name, v in values.items()))
        y, lag = np.zeros(shape), np.zeros(shape)
        for t in range(self.t + 1):
            lag[:, t] = y[:, t - 1] * (t > 0)
            index[:, t] += self.dynamic * self.coef["lag(y)"] * lag[:, t]
            y[:, t] = index[:, t] + errors[:, t] > 0
        kept = period <= self.t - np.floor(rng.random((self.n, 1)) * self.missing * self.t)
        weight = np.exp(0.6 * rng.normal(size=(self.n, 1)) * self.weights) + 0 * y
        columns = {"unit": unit, "year": period, "state": state, "y": y, "w": weight, **values}
        rows = kept & (period >= 1 - self.dynamic)
        link, used = get_link(self.link), kept & (period > 0)
        effects = {name: link.density(index) * self.coef[name] for name in ("x", "z")}
        for name, own in (("d", d), ("lag(y)", lag)):
            at_zero = index - self.coef[name] * own
            effects[name] = link.cdf(at_zero + self.coef[name]) - link.cdf(at_zero)
        data = pd.DataFrame({name: column[rows] for name, column in columns.items()})
        return data, {name: effect[used].mean() for name, effect in effects.items()}

    @property
    def scale(self) -> float:
        return 0.57 if self.link == "probit" else 1.0

    @property
    def coef(self) -> dict[str, float]:
        return {name: self.scale * value for name, value in COEF.items()}

    @property
    def estimators(self) -> list[str]:
        return [*(DYNAMIC if self.dynamic else STATIC), *self.extra]

    @property
    def formula(self) -> str:
        return "y ~ " + "lag(y) + " * self.dynamic + "x + z + d" + " + C(year)" * bool(self.trend)


def _autoregression(rng: np.random.Generator, shape: tuple[int, int], rho: float) -> np.ndarray:
    series = rng.normal(size=shape)
    for t in range(1, shape[1]):
        series[:, t] = rho * series[:, t - 1] + np.sqrt(1 - rho**2) * series[:, t]
    return series


AR1 = tuple(SLOW)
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
}


@cache
def population_effects(world: World) -> dict[str, float]:
    copies = -(-1_000_000 // (world.n * world.t))
    return pd.DataFrame([world.draw(10**6 + k)[1] for k in range(copies)]).mean().to_dict()


def is_noted(notes: list[groupfe.Note], kind: str, term: str) -> bool:
    """Whether a note doubts this estimate. One on a method, or on causes, does not."""
    return any(note.code in ON_ALL or term in note.doubts.get(kind, ()) for note in notes)


def one_draw(task: tuple[str, int, list[str]]) -> list[dict]:
    """A row for each interval. A refusal, or an estimate without an error, has none."""
    name, seed, estimators = task
    world, rows = WORLDS[name], []
    truths = {"coef": world.coef, "ape": population_effects(world)}
    options = {
        "cluster": "state" if world.states else None,
        "weights": "w" if world.weights else None,
    }
    design = Design(world.formula, world.draw(seed)[0], "unit", "year", **options)
    for estimator in estimators:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", groupfe.GroupfeWarning)
                fit = groupfe.Fit(design, resolve(estimator), get_link(world.link))
        except groupfe.GroupfeError:
            continue
        tables = {"coef": fit.coef()} | ({"ape": fit.ape()} if fit.model.has_effects else {})
        for kind, table in tables.items():
            for term, row in table[table.index.isin(COEF)].dropna().iterrows():
                key = {"design": name, "estimator": estimator, "kind": kind, "term": term}
                truth = truths[kind][term]
                found = {"error": row.estimate - truth, "se": row.se}
                found |= {"below": row.lower - truth, "above": row.upper - truth}
                found |= {"missed": not row.lower <= truth <= row.upper}
                rows.append(key | found | {"noted": is_noted(fit.notes, kind, term)})
        if joint := joint_tests(fit, tables["coef"], world.coef):
            rows.append({"design": name, "estimator": estimator, "kind": "joint"} | joint)
    return rows


def joint_tests(fit: groupfe.Fit, table: pd.DataFrame, truth: dict[str, float]) -> dict:
    """Of the true coefficients, and of ones that each lie 1.5 model-based errors from them."""
    if table.reindex(JOINT).se.isna().any():
        return {}
    true, shift = np.array([truth[term] for term in JOINT]), 1.5 * fit.coef(se="delta").se[JOINT]
    found = {"errors": (table.estimate[JOINT] - true).to_numpy(), "shift": shift.to_numpy()}
    for measure, values in (("size", true), ("power", true + shift)):
        try:
            test = fit.test(*(f"{t} = {v:.9f}" for t, v in zip(JOINT, values, strict=True)))
        except groupfe.GroupfeError:
            test = None  # a refusal finds nothing
        found[measure] = test is not None and test.p < 0.05
    return found


def caution(intervals: pd.DataFrame) -> pd.Series:
    """One interval's draws against an ideal one, which knows the estimate's spread."""
    spread = intervals.error.std()
    power = (intervals.above < FALSE_BY * spread) * 0.5 + (intervals.below > -FALSE_BY * spread) / 2
    width = (intervals.above - intervals.below).median() / (2 * Z * spread)
    return pd.Series({"width": width, "power": power.mean()})


def summarise_joint(tests: pd.DataFrame) -> pd.Series:
    """The ideal test knows the estimates' covariance."""
    errors = np.stack(tests.errors)
    gaps = errors - np.stack(tests["shift"])
    ideal = (gaps @ np.linalg.inv(np.cov(errors.T)) * gaps).sum(axis=1) > stats.chi2.ppf(0.95, 3)
    rates = tests[["size", "power"]].astype(float).mean()
    return pd.Series({**rates, "ideal": ideal.mean()})


def tasks(names: list[str], draws: int) -> list[tuple[str, int, list[str]]]:
    return [
        (name, seed, [e for e in WORLDS[name].estimators if seed < draws * SLOW.get(e, 1)])
        for name, seed in product(names, range(draws))
    ]


def summarise(intervals: pd.DataFrame) -> pd.DataFrame:
    """A row for each design and estimator, with its worst interval on each measure."""
    intervals = intervals[intervals.kind != "joint"].astype({"missed": bool, "noted": bool})
    intervals = intervals.assign(silent=intervals.missed & ~intervals.noted)
    grouped = intervals.groupby(["design", "estimator", "kind", "term"], sort=False)
    rates = (
        grouped[["missed", "silent", "noted", "error", "se"]].mean().assign(draws=grouped.size())
    )
    rates["sound"] = (rates.error.abs() < SOUND_BIAS * rates.se) & (rates.missed <= TARGET)
    rates = rates.join(grouped[["error", "below", "above"]].apply(caution).where(rates.sound))
    cells = rates.groupby(["design", "estimator"], sort=False)
    table = cells.agg(
        missed=("missed", "max"),
        silent=("silent", "max"),
        needless=("noted", "max"),
        width=("width", "max"),
        power=("power", "min"),
        draws=("draws", "max"),
        intervals=("draws", "size"),
    )
    table["needless"] = table.needless.where(cells.sound.all())
    table["worst"] = cells.silent.idxmax().map(lambda key: f"{key[2]} of {key[3]}")
    # The most that chance gives the worst of a cell's intervals, if each is exactly on target.
    table["limit"] = stats.binom.ppf(1 - 0.05 / table.intervals, table.draws, TARGET) / table.draws
    return table


def picture(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(15, 9), layout="constrained")
    columns, designs = [*STATIC, *SLOW], table.index.unique("design")
    titles = {"silent": "Misses without a note (%)", "needless": "Notes where it is sound (%)"}
    titles |= {"excess": "Widest interval, beyond the ideal (%)"}
    table = table.assign(excess=table.width - 1)
    panels = figure.subplots(1, len(titles), sharey=True)
    for axes, (measure, title) in zip(panels, titles.items(), strict=True):
        rates, limits = (
            table[c].unstack().reindex(designs, columns=columns) for c in (measure, "limit")
        )
        axes.imshow(rates.clip(upper=0.4), cmap="Oranges", vmin=0, vmax=0.6, aspect="auto")
        for (row, column), rate in np.ndenumerate(rates.to_numpy(float)):
            if not np.isnan(rate):
                limit = TOO_WIDE - 1 if measure == "excess" else limits.iloc[row, column]
                weight = "bold" if rate > limit else "normal"
                axes.text(
                    column, row, str(round(100 * rate)), ha="center", va="center", weight=weight
                )
        axes.set_xticks(range(len(columns)), columns, rotation=40, ha="right")
        axes.set_yticks(range(len(designs)), designs)
        axes.set_title(title)
    return figure


def main() -> None:
    arguments = parse_arguments(__doc__, WORLDS, draws=150)
    with ProcessPoolExecutor() as pool:
        found = pool.map(
            one_draw, tasks(arguments.designs or list(WORLDS), arguments.draws), chunksize=10
        )
        draws = pd.DataFrame([row for rows in found for row in rows])
    table = summarise(draws)
    beyond = table[["silent", "needless"]].gt(table.limit, axis=0)
    print(table[beyond.any(axis=1)].round(2).to_string())
    for measure, name in (("silent", "silent misses"), ("needless", "needless notes")):
        rates = table[measure].dropna()
        print(f"{name}: {beyond[measure].sum()} of {len(rates)} cells beyond chance")
    print(f"misses, with a note or not: {(table.missed > table.limit).sum()} cells beyond chance")
    print(f"widest sound interval: {table.width.median():.2f} of the ideal in the median cell")
    print(f"least power, where 0.80 is ideal: {table.power.median():.2f} in the median cell")
    print(table.loc[table.width > TOO_WIDE, ["width", "power"]].round(2).to_string())
    tests = draws[draws.kind == "joint"].groupby(["design", "estimator"], sort=False)
    joint = tests[["errors", "shift", "size", "power"]].apply(summarise_joint)
    joint = joint[table.needless.notna().reindex(joint.index)]  # where no estimate is biased
    print(f"joint tests in {len(joint)} sound cells:", joint.mean().round(3).to_dict())
    print(joint[(joint["size"] > TARGET) | (joint.power < 0.75 * joint.ideal)].round(2).to_string())
    if not arguments.designs:
        picture(table).savefig(Path(__file__).parents[1] / "docs/calibration.png", dpi=80)


if __name__ == "__main__":
    main()
