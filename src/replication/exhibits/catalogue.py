"""Every table and figure: its name, its title and its files."""

from collections.abc import Mapping
from typing import Any

from groupfe.project.typesetting.exhibit import Exhibit


def simulation_table(design: str, nu: float) -> Exhibit:
    name = f"simulation_{design}_{nu:g}".replace("-", "minus").replace(".", "p")
    return Exhibit("table", name, f"Simulation: {design} design, ν = {nu:g}".replace("-", "−"))


FIXED = {
    "illustrations": [
        Exhibit("figure", "separation", "Separation and the size of the partial effect"),
        Exhibit("table", "two_units", "Two units, alone and in one group"),
    ],
    "labor": [
        Exhibit("table", "labor", "Labor force participation: average partial effects"),
        Exhibit("figure", "labor_path", "The effect of having worked last year, over γ"),
        Exhibit("figure", "labor_dropped", "Observations dropped in the labor study, over γ"),
    ],
    "crises": [
        Exhibit("table", "crises", "Banking crises: one-year-ahead forecasts"),
        Exhibit("figure", "crises_density", "Fitted crisis probabilities"),
        Exhibit("figure", "crises_f1", "Out-of-sample F1 by forecast year"),
    ],
    "reconstruction": [
        Exhibit(
            "table", "replay", "The paper's crisis forecasts, and ours on its sample", "forecast"
        ),
        Exhibit("table", "replay_scores", "Crisis forecasts over all years together", "scores"),
        Exhibit(
            "table", "replay_ranges", "Our crisis forecasts: ranges over the samples", "forecast"
        ),
        Exhibit("table", "replay_statements", "The paper's statements on GFE", "statements"),
        Exhibit(
            "table", "replay_groups", "The number of groups, by each way that we tried", "groups"
        ),
        Exhibit(
            "figure", "replay_density", "Fitted crisis probabilities in a typical sample", "fitted"
        ),
        Exhibit("figure", "replay_f1", "F1 by forecast year in a typical sample", "draws"),
    ],
    "simulation": [
        Exhibit("table", "simulation_dropped", "Simulations: percent of observations dropped"),
        Exhibit("table", "simulation_groups", "Simulations: the number of groups"),
        Exhibit("figure", "simulation", "Bias and test size by estimator"),
    ],
    "verification": [
        Exhibit("table", "tally", "Verdicts on the published numbers", "verification"),
        Exhibit("table", "sizes", "How often a 5% test rejects, under three conventions"),
        Exhibit("table", "differences", "Where the numbers differ, and why", "verification"),
    ],
    "dependence": [
        Exhibit("table", "dependence", "State dependence in two applications", "state_dependence"),
        Exhibit("table", "labor_check", "Which fit reproduces the labor data?", "check"),
        Exhibit(
            "figure", "labor_draws", "The labor data, and panels simulated from three fits", "check"
        ),
        Exhibit("table", "union_check", "Which fit reproduces the union data?", "check"),
        Exhibit("table", "variants", "The APE of the lagged outcome in our designs", "variants"),
        Exhibit(
            "table",
            "variants_small",
            "The APE of the lagged outcome in our designs, with fewer units",
            "variants",
        ),
    ],
    "chosen_groups": [
        Exhibit(
            "figure",
            "crossing",
            "The two biases of GFE, and the number of groups at which they cancel",
        ),
    ],
    "guarantee": [
        Exhibit("table", "guarantee", "GFE and CRE against an estimator whose bias is bounded"),
    ],
    "onsets": [
        Exhibit("table", "onsets", "Warnings of new crises, in all countries", "onsets"),
        Exhibit("figure", "onsets_roc", "Hits against false alarms for new crises", "onsets_roc"),
    ],
    "persistence": [
        Exhibit("table", "persistence", "Competing models of persistence", "persistence"),
        Exhibit(
            "figure", "profile", "The likelihood and the APE of the lagged outcome, by ρ", "profile"
        ),
        Exhibit(
            "table",
            "serial",
            "The APE of the lagged outcome when shocks may be serially correlated",
            "serial",
        ),
        Exhibit("table", "recovery", "Does the search find the true maximum?", "recovery"),
        Exhibit("table", "transitions", "Moves into and out of work, by model", "transitions"),
    ],
    "robustness": [
        Exhibit(
            "table", "rivals", "GFE and the other estimators: bias, RMSE and coverage", "rivals"
        ),
        Exhibit(
            "table",
            "leads",
            "The number of designs in which GFE is better, level or worse",
            "rivals",
        ),
        Exhibit(
            "figure",
            "signal",
            "Bias and coverage, by how much the regressors reveal of the unit effect",
            "signal",
        ),
        Exhibit(
            "table",
            "kmeans",
            "The labor result across k-means seeds, optimisers and scalings",
            "kmeans",
        ),
        Exhibit("table", "benchmarks", "Crisis forecasts against simple benchmarks", "forecasts"),
        Exhibit(
            "table", "scenarios", "Forecast scores across samples and data treatments", "forecasts"
        ),
        Exhibit("table", "claims", "The paper's main claims and ours, and how they fare", "claims"),
    ],
}
BY_NAME = {exhibit.name: exhibit for section in FIXED.values() for exhibit in section}


def study_table(name: str, study: Mapping[str, Any]) -> Exhibit:
    return Exhibit("table", f"study_{name}", f"{study.get('title', name)}: average partial effects")


def exhibits(config: Mapping[str, Any]) -> dict[str, list[Exhibit]]:
    """By section, for this config."""
    designs = config["simulation"]["designs"]
    tables = [simulation_table(design, nu) for design, nus in designs.items() for nu in nus]
    studies = [study_table(name, study) for name, study in config["studies"].items()]
    return {**FIXED, "simulation": tables + FIXED["simulation"], "studies": studies}


def original(config: Mapping[str, Any]) -> list[Exhibit]:
    """Those that the original paper has too, and the verdicts on its numbers."""
    tables = [e for e in exhibits(config)["simulation"] if e not in FIXED["simulation"]]
    names = "labor labor_path labor_dropped replay replay_density replay_f1 tally differences"
    return [*FIXED["illustrations"], *tables, *(BY_NAME[name] for name in names.split())]
