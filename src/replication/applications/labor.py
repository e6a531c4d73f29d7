"""Married women's labor force participation in the PSID."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groupfe.analyses.sensitivity import path as gamma_path
from groupfe.analyses.sensitivity import spread
from groupfe.data.links import get_link
from groupfe.design import Design
from groupfe.errors import InputError, listing
from groupfe.estimators import FE, GFE, BiasCorrected, Estimator, Jackknife, Pooled
from groupfe.project.files import write_json
from groupfe.readers import read
from groupfe.results import Fit
from replication.sources.stand_ins import source_folder

REGRESSORS = ["kids_0_2", "kids_3_5", "kids_6_17", "log_husband_income", "age", "age_squared"]
FORMULA = "lfp ~ lag(lfp) + " + " + ".join(REGRESSORS)
KEYS: dict[str, Any] = {"unit": "id", "time": "wave"}
TERMS = {"lag(lfp)": "lag_lfp"}
SOURCE_COLUMNS = ["ID", "TIME", "LFP", "KID1", "KID2", "KID3", "INCH", "AGE"]


def tidy(source: Path) -> pd.DataFrame:
    raw = read(source)
    absent = [name for name in SOURCE_COLUMNS if name not in raw]
    if absent:
        raise InputError(f"{source.name} lacks the column(s) {listing(absent)}")
    if (raw.INCH <= 0).any():
        woman = raw.ID[raw.INCH <= 0].iloc[0]
        raise InputError(f"{source.name}: INCH must be positive, and is not for ID {woman}")
    values = [raw.KID1, raw.KID2, raw.KID3, np.log(raw.INCH), raw.AGE / 10, raw.AGE**2 / 100]
    regressors = dict(zip(REGRESSORS, values, strict=True))
    return pd.DataFrame({"id": raw.ID, "wave": raw.TIME, "lfp": raw.LFP, **regressors})


def write_panel(panel: Path, facts: Path, *, source: Mapping[str, Any]) -> None:
    with source_folder(source) as folder:
        data = tidy(folder / "psid.rda")
    data.to_csv(panel, index=False)
    usable = Design(FORMULA, data, **KEYS).panel
    share = np.bincount(usable.unit, usable.y) / usable.lengths
    counts = {"units": usable.n_units, "rows": usable.n_obs, "periods": int(usable.lengths.max())}
    extremes = {"never": int((share == 0).sum()), "always": int((share == 1).sum())}
    write_json(facts, {"source": source, **counts, **extremes})


def write_table(
    panel: Path,
    ape: Path,
    *,
    gammas: Sequence[float],
    fixed: Mapping[str, Any],
    kmeans: Mapping[str, Any],
    bootstrap: int,
    seed: int,
) -> None:
    design = Design(FORMULA, pd.read_csv(panel), **KEYS)
    estimators: list[Estimator] = [Pooled(), FE(), BiasCorrected(bias_over="used")]
    estimators.append(Jackknife(bootstrap=bootstrap, seed=seed, errors_of="fe"))
    estimators += _gfe_columns(gammas, fixed, kmeans, seed)
    tables = []
    for estimator in estimators:
        result = Fit(design, estimator, get_link("logit"))
        effects = result.ape("bootstrap" if estimator.name == "jackknife" else "delta", by="term")
        columns = {
            **_key(estimator),
            "term": effects.rename(TERMS).index,
            "ape": effects.estimate,
            "se": effects.se,
            "dropped_pct": result.dropped_pct,
            "groups": result.n_groups,
            "se_cluster": result.ape("cluster", by="term").se,
            "bootstrap": getattr(estimator, "bootstrap", None),
        }
        tables.append(pd.DataFrame(columns))
        print(f"{estimator.label}: done.", *result.notes)
    whole = dict.fromkeys(["fixed_groups", "groups", "bootstrap"], "Int64")
    pd.concat(tables).astype(whole).to_csv(ape, index=False)


def write_path(
    panel: Path, path: Path, *, points: int, kmeans: Mapping[str, Any], seed: int
) -> None:
    gammas = [step / points for step in range(1, points + 1)]
    table = gamma_path(
        FORMULA,
        pd.read_csv(panel),
        **KEYS,
        gammas=gammas,
        se="delta",
        by="term",
        seed=seed,
        **kmeans,
    )
    table.replace({"term": TERMS}).to_csv(path, index=False)


def write_seeds(
    panel: Path,
    seeds: Path,
    *,
    gammas: Sequence[float],
    fixed: Mapping[str, Any],
    kmeans: Mapping[str, Any],
    seed: int,
    count: int,
) -> None:
    """The GFE columns under other k-means seeds: how far two correct runs can differ."""
    design, tables = Design(FORMULA, pd.read_csv(panel), **KEYS), []
    for estimator in _gfe_columns(gammas, fixed, kmeans, seed):
        result = Fit(design, estimator, get_link("logit"))  # on one design, gammas share k-means
        refits = spread(
            result, seeds=range(seed, seed + count), se="delta", by="term", progress=False
        )
        tables.append(refits.assign(**_key(estimator)))
    table = pd.concat(tables).replace({"term": TERMS}).rename(columns={"estimate": "ape"})
    columns = ["estimator", "gamma", "fixed_groups", "term", "seed", "ape", "se", "dropped_pct"]
    table[[*columns, "groups"]].to_csv(seeds, index=False)


def _gfe_columns(
    gammas: Sequence[float], fixed: Mapping[str, Any], kmeans: Mapping[str, Any], seed: int
) -> list[GFE]:
    choices: list[Mapping[str, Any]] = [*({"gamma": gamma} for gamma in gammas), fixed]
    return [GFE(**{**kmeans, **choice, "seed": seed}) for choice in choices]


def _key(estimator: Estimator) -> dict[str, Any]:
    return {
        "estimator": estimator.name,
        "gamma": getattr(estimator, "gamma", None),
        "fixed_groups": getattr(estimator, "groups", None),
    }
