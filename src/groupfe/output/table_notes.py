"""The note under a table of estimates: what it shows, and with which standard errors."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from groupfe.output.numbers import series

SHOWN = {"ape": "average partial effects", "coef": "coefficients", "odds_ratios": "odds ratios"}
KINDS_OF_SE = {
    "cluster": "clustered by {}",
    "cr3": "from the cluster jackknife",
    "delta": "model-based",
    "robust": "heteroskedasticity-robust",
    "bootstrap": "from a bootstrap of units",
}
MODELS = {"logit": "logit", "probit": "probit", "identity": "linear probability model"}
MARK = "†"  # on a standard error of another kind than the rest of its column


def usual_kinds(table: pd.DataFrame) -> pd.Series:
    """By column, the kind of standard error that its unmarked cells have."""

    def usual(kinds: pd.Series) -> str:
        present = [kind for kind in kinds.dropna().unique() if kind != "none"]
        return min(present, key=lambda kind: kind == "cr3", default="none")

    return table.groupby("estimator", sort=False).se_kind.agg(usual)


def describe_table(
    table: pd.DataFrame, heading: Callable[[str], str], label: Callable[[str], str]
) -> str:
    """`heading` names a column, and `label` a variable."""
    columns = table.drop_duplicates("estimator").set_index("estimator")
    shown = series(SHOWN[one] for one in columns.shows.dropna().unique())
    sentences = [f"The table shows {shown}." if columns.shows.notna().any() else ""]

    def by_column(values: pd.Series) -> dict[str, str]:
        groups = values.dropna().groupby(values, sort=False).groups
        return {str(value): series(map(heading, names)) for value, names in groups.items()}

    if len(links := by_column(columns.link)) > 1:
        *others, _ = sorted(links, key=lambda link: (columns.link == link).sum())
        named = series(f"a {MODELS[link]} in {links[link]}" for link in others)
        rest = MODELS[next(link for link in links if link not in others)]
        sentences.append(f"The model is {named}, and a {rest} in the other columns.")
    if len(within := columns.index[(columns.link == "identity") & columns.unit_effects.notna()]):
        names = series(map(heading, within))
        sentences.append(f"The linear model has unit fixed effects ({names}).")
    clusters = columns.cluster.fillna("unit").map(lambda by: series(map(label, by.split("+"))))
    kinds = usual_kinds(table).map(KINDS_OF_SE).dropna()
    phrases = pd.Series(
        {name: kind.format(clusters[name]) for name, kind in kinds.items()}, dtype=object
    )
    if len(kinds := by_column(phrases)) == 1:
        sentences.append(f"Standard errors, in parentheses, are {next(iter(kinds))}.")
    elif kinds:
        each = "; ".join(f"{kind} in {names}" for kind, names in kinds.items())
        sentences.append(f"Standard errors, in parentheses, are {each}.")
    if (is_marked(table) & (table.se_kind == "cr3")).any():
        sentences.append(
            f"Those marked {MARK} come from the cluster jackknife, as few clusters inform them."
        )
    if (table.se_kind == "none").any():
        sentences.append("An estimate that rests on a single cluster has none.")
    if "max_bias" in table and table.max_bias.notna().any():
        bounded = table.dropna(subset="max_bias")
        shares = bounded.max_bias.astype(float) / bounded.se.astype(float)
        sentences.append(
            f"In {series(map(heading, bounded.estimator.unique()))}, the p-values are raised to "
            "allow for the largest bias that any distribution of the unit effect could cause. "
            f"That bias is at most {np.ceil(100 * shares.fillna(0).max()) / 100:.2f} standard "
            "errors."
        )
    if (columns.dropped_pct > 0).any():
        sentences.append(
            "Separated observations are those that the estimator predicts perfectly, as when a "
            "unit's outcome never changes. They are not among the observations used"
            + (
                ", and the average effects count their effect as zero."
                if "ape" in set(columns.shows)
                else "."
            )
        )
    return " ".join(filter(None, sentences))


def is_marked(table: pd.DataFrame) -> pd.Series:
    return (table.se_kind == "cr3") & (table.estimator.map(usual_kinds(table)) != "cr3")
