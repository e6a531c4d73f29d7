"""GFE's crisis forecasts against simple ones, across samples, years and data treatments."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from groupfe.errors import EstimationError
from groupfe.estimators import CRE, FE, GFE, BiasCorrected, Estimator, Firth, FixedT, Pooled
from groupfe.inference.scores import interval
from groupfe.project.errors import ProjectError
from replication.applications.crises.forecasts import NO_CHANGE, complete_forecasts, read_panel, run
from replication.applications.crises.scores import (
    METRICS,
    bootstrap_countries,
    by_forecaster,
    on_common_rows,
)
from replication.sources.layout import KEYS


def write_scores(
    all_countries: Path,
    forecasts: Path,
    *,
    years: Sequence[int],
    gamma: float,
    kmeans: Mapping[str, Any],
    early_year: int,
    scalings: Sequence[str],
    winsorise: Sequence[float],
    draws: int,
    seed: int,
) -> None:
    everyone = read_panel(all_countries)
    default, wider = everyone[everyone.in_default], everyone[everyone.in_wider]
    longer = range(max(early_year, default.year.min() + 2), max(years) + 1)
    has_more = len(everyone) > len(default)
    scenarios: dict[str, tuple[pd.DataFrame, Sequence[int], dict, float]] = {}
    scenarios["default"] = (default, years, {}, 0)
    if len(wider) > len(default):
        scenarios["wider sample"] = (wider, years, {}, 0)
    if has_more:
        scenarios["all countries"] = (everyone, years, {}, 0)
    if longer:
        scenarios[f"from {longer[0]}"] = (default, longer, {}, 0)
    if longer and has_more:
        scenarios[f"all countries from {longer[0]}"] = (everyone, longer, {}, 0)
    for scaling in scalings:
        scenarios[f"scaling {scaling}"] = (default, years, {"scaling": scaling}, 0)
    for share in winsorise:
        scenarios[f"winsorised {100 * share:g}%"] = (default, years, {}, share)

    rows = []
    for scenario, (panel, periods, options, share) in scenarios.items():
        predictions = predict_all(panel, periods, GFE(gamma, **{**kmeans, **options}), share)
        scored = score_all(predictions, panel, draws, seed)
        rows += [{"scenario": scenario, **row} for row in scored]
    if not rows:
        raise ProjectError("no year in crises.forecast_years has outcomes and regressors")
    pd.DataFrame(rows).to_csv(forecasts, index=False)


def predict_all(
    panel: pd.DataFrame, years: Sequence[int], gfe: GFE, winsorise: float
) -> dict[str, pd.DataFrame]:
    """Each forecaster's outcome, probability and alarm, by country and year."""
    dynamic: dict[str, Estimator] = {
        "gfe": gfe,
        "fe": FE(),
        "bc": BiasCorrected(),
        "pooled": Pooled(),
    }
    first = run(panel, years, {**dynamic, **NO_CHANGE}, winsorise=winsorise).predictions
    is_rule = first.estimator.isin(NO_CHANGE)
    tables = [first[~is_rule]]
    try:
        tables.append(run(panel, years, {"firth": Firth()}, False, winsorise=winsorise).predictions)
    except EstimationError as error:
        print(f"firth is left out: {error}")
    for estimator in (CRE(), FixedT()):
        tables += complete_forecasts(panel, years, estimator, winsorise=winsorise)
    return by_forecaster([*tables, first[is_rule]])


def subsets(panel: pd.DataFrame) -> dict[str, pd.Series]:
    """Which country-years count, by what was known before each."""
    history = panel.set_index(KEYS).sort_index().lag_crisis
    return {
        "all": history.notna(),
        "onset": history == 0,
        "continuing": history == 1,
        "first": history.fillna(0).groupby("country").cummax() == 0,
    }


def score_all(
    predictions: Mapping[str, pd.DataFrame],
    panel: pd.DataFrame,
    draws: int,
    seed: int,
    only: Sequence[str] = (),
    metrics: Sequence[str] = METRICS,
) -> Iterator[dict[str, Any]]:
    """All forecasters face the same rows and the same resamples, so differences are paired."""
    shared = on_common_rows(predictions)
    common = next(iter(shared.values())).index
    for subset, flags in subsets(panel).items():
        chosen = flags[common].to_numpy()
        if not chosen.any() or (only and subset not in only):
            continue
        # Rows outside the subset stay, without weight, so that all subsets share their resamples.
        weighted = {name: rows.assign(weight=rows.weight * chosen) for name, rows in shared.items()}
        scores = bootstrap_countries(weighted, draws, seed)
        for name, all_rows in shared.items():
            table = all_rows[chosen]
            sizes = {
                "countries": common.get_level_values("country").nunique(),
                "rows": len(table),
                "crises": int(table.outcome.sum()),
                "caught": int((table.outcome * table.alarm).sum()),
                "false_alarms": int(((1 - table.outcome) * table.alarm).sum()),
                "unscored": len(predictions[name]) - len(common),
                "ruled_out": int((table.probability == 0).sum()),
                "ruled_out_crises": int(table.outcome[table.probability == 0].sum()),
            }
            for metric in metrics:
                values = scores[name][metric]
                lead = (scores["gfe"][metric] - values) * (-1 if metric == "brier" else 1)
                row = {"subset": subset, "estimator": name, "metric": metric, "estimate": values[0]}
                row["lower"], row["upper"] = interval(values[1:])
                row["gfe_lead"], (row["lead_lower"], row["lead_upper"]) = (
                    lead[0],
                    interval(lead[1:]),
                )
                yield row | sizes
