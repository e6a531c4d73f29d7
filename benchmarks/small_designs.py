"""What the default estimator does with thousands of small and untidy panels, drawn at random.

    python benchmarks/small_designs.py [--draws N]

It reports the share that is refused, and checks each refusal's cause without the library: by a
linear program for perfect prediction, and by a matrix's rank for terms that are not identified.
"""

import re
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, stats
from threadpoolctl import threadpool_limits

import groupfe
from study_arguments import parse_arguments

UNITS, PERIODS = (8, 15, 30, 60, 120), (2, 3, 4, 6, 9, 14, 25)
EXTREME = 4.0  # an index that all but settles the outcome
CAUSES = (
    "predicted perfectly", "likelihood is flat", "only one period", "sigma grows", "never varies",
    "no row is left", "no regressor is identified",
)  # fmt: skip
REGRESSORS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "lognormal": lambda rng, shape: np.exp(2 * rng.normal(size=shape)),
    "t with 2 degrees": lambda rng, shape: rng.standard_t(2, size=shape),
    "trending": lambda rng, shape: rng.normal(size=shape) / 2 + np.linspace(-1, 1, shape[1]),
}


@dataclass(frozen=True)
class Draw:
    data: pd.DataFrame  # with each term as a column too
    terms: dict[str, float]  # with the true coefficients
    effects: dict[str, float]  # the true ones in these rows
    options: dict

    @property
    def formula(self) -> str:
        return "y ~ " + " + ".join(self.terms)


def draw(seed: int) -> Draw:
    rng = np.random.default_rng(seed)
    depth, link = rng.choice([0, 0, 1, 1, 2]), rng.choice(["logit", "logit", "probit"])
    shape = rng.choice(UNITS), rng.choice(PERIODS) + depth
    curve, scale = (stats.logistic, 1) if link == "logit" else (stats.norm, 0.57)
    trait, (unit, period) = rng.normal(size=(shape[0], 1)), np.indices(shape)
    x = REGRESSORS[rng.choice(list(REGRESSORS))](rng, shape) + 0.4 * trait
    values = {"x": x, "d": 1.0 * (rng.random(shape) < rng.choice([0.1, 0.5]))}
    lags = {f"lag(y, {back})": scale * 0.9 / back for back in range(1, depth + 1)}
    terms = lags | {"x": scale * 0.7, "d": scale * rng.choice([-0.5, 1.0])}
    options = {"link": link, "time_effects": bool(rng.random() < 0.25)}
    index = scale * (rng.choice([0, -1, -2.5]) + rng.choice([0.3, 1, 2.5]) * trait)
    index = index + terms["x"] * x + terms["d"] * values["d"]
    index += options["time_effects"] * scale * 0.4 * rng.normal(size=shape[1])
    y, errors = np.zeros(shape), curve.rvs(size=shape, random_state=rng)
    for t in range(shape[1]):
        for back, coef in enumerate(list(lags.values())[:t], start=1):
            index[:, t] += coef * y[:, t - back]
        y[:, t] = index[:, t] + errors[:, t] > 0
    kept = rng.random(shape) >= rng.choice([0, 0, 0.1])
    if shape[1] > 5 and rng.random() < 0.15:
        kept[:, shape[1] // 2] = False
    is_used = kept.copy()
    for back, name in enumerate(lags, start=1):
        values[name] = np.roll(y, back, axis=1)
        is_used &= np.roll(kept, back, axis=1) & (period >= back)
    with np.errstate(all="ignore"):
        effects = {"x": terms["x"] * np.nan_to_num(curve.pdf(index))}
    for name in terms.keys() - {"x"}:
        at_zero = index - terms[name] * values[name]
        effects[name] = curve.cdf(at_zero + terms[name]) - curve.cdf(at_zero)
    columns = {"unit": unit, "year": period, "y": y, "is_used": is_used, "index": index, **values}
    columns["w"] = np.exp(0.4 * rng.normal(size=shape))
    options["weights"] = "w" if rng.random() < 0.15 else None
    data = pd.DataFrame({name: column[kept] for name, column in columns.items()})
    return Draw(data, terms, {name: own[is_used].mean() for name, own in effects.items()}, options)


def matrices(
    found: Draw, by_run: bool, reach: float = np.inf
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The outcomes, terms and intercepts, less any intercept's rows whose outcome never varies.

    Rows whose true index lies beyond `reach` are left out too.
    """
    rows = found.data[found.data.is_used]
    has_lags, keys = len(found.terms) > 2, ["year"] * found.options["time_effects"]
    starts = (rows.unit.diff() != 0) | (has_lags & (rows.year.diff() != 1))
    rows = rows.assign(run=starts.cumsum() * by_run)[rows["index"].abs() < reach]
    for key in [*keys, "run"] * 10:
        rows = rows[rows.groupby(key).y.transform("nunique") > 1]
    dummies = (
        pd.get_dummies(rows[[*keys, "run"]].astype(str)).to_numpy(float) if len(rows) else rows
    )
    return rows.y.to_numpy(), rows[list(found.terms)].to_numpy(), np.asarray(dummies, float)


def is_true_cause(found: Draw, error: groupfe.GroupfeError, by_run: bool) -> bool | None:
    """None for a cause that has no check here."""
    is_flat = "likelihood is flat" in str(error)
    if "only one period" in str(error):
        return found.data[found.data.is_used].unit.is_unique
    y, x, intercepts = matrices(found, by_run, EXTREME if is_flat else np.inf)
    if re.search("never varies|no row is left", str(error)) and not error.__dict__.get("terms"):
        return not len(y)
    if "predicted perfectly" in str(error) or "sigma grows" in str(error) or is_flat:
        if not len(y):
            return True
        towards = (2 * y - 1)[:, None] * np.hstack([x, intercepts])
        best = optimize.linprog(-towards.sum(axis=0), -towards, 0 * y, bounds=(-1, 1))
        return bool(best.fun < -1e-7)
    if "no regressor is identified" in str(error):
        return np.linalg.matrix_rank(np.hstack([x, intercepts])) == np.linalg.matrix_rank(
            intercepts
        )
    return None


def one_draw(seed: int) -> dict:
    found = draw(seed)
    row = {"seed": seed, "units": found.data.unit.nunique(), "is_dynamic": len(found.terms) > 2}
    data, keys = found.data[["unit", "year", "y", "x", "d", "w"]], {"unit": "unit", "time": "year"}
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # any other warning counts as a crash
        warnings.simplefilter("ignore", groupfe.GroupfeWarning)
        try:
            fit = groupfe.fit(found.formula, data, **keys, **found.options, progress=False)
            table, fitted = fit.ape(), fit.fitted.dropna()
            fit.summary()
        except groupfe.GroupfeError as error:
            cause = next((one for one in CAUSES if one in str(error)), str(error)[:60])
            checks = [is_true_cause(found, error, by_run) for by_run in (True, False)]
            return row | {"refusal": cause, "is_true": checks[0] or checks[1]}
        except Exception as error:
            return row | {"crash": repr(error)}
    table = table.dropna(subset="se")
    truth, dummies = pd.Series(found.effects)[table.index], table.drop("x", errors="ignore")
    return row | {
        "estimator": fit.estimator.name,
        "covers": ((table.lower <= truth) & (truth <= table.upper)).mean(),
        "largest": dummies.estimate.abs().max(),
        "predicts": fitted.between(0, 1).all() and len(fitted) > 0,
    }


def main() -> None:
    draws = parse_arguments(__doc__, (), draws=4000).draws
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        rows = list(pool.map(one_draw, range(draws), chunksize=20))
    columns = dict.fromkeys([*(key for row in rows for key in row), "crash", "refusal", "is_true"])
    table = pd.DataFrame(rows, columns=list(columns))
    table["size"] = pd.cut(table.units, [0, *UNITS], labels=UNITS)
    by_size = table.groupby("size", observed=True).agg(
        draws=("seed", "size"),
        refused=("refusal", lambda causes: causes.notna().mean()),
        covers=("covers", "mean"),
        largest_effect_of_a_dummy=("largest", "max"),
    )
    print(by_size.round(3).to_string(), table.estimator.value_counts().to_string(), sep="\n")
    causes = table.groupby("refusal").is_true
    print(causes.agg(count="size", confirmed=lambda own: own.eq(True).sum()).to_string())
    print(f"refused: {table.refusal.notna().mean():.1%}; crashes: {table.crash.count()}")
    wrong = (
        table.crash.notna()
        | table.predicts.eq(False)
        | (table.refusal.notna() & table.is_true.ne(True))
    )
    print(table.loc[wrong, ["seed", "units", "refusal", "crash"]].to_string())


if __name__ == "__main__":
    main()
