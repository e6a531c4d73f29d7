"""The note under a table of estimates: what it shows, and with which standard errors."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from groupfe.output.labels import Labels
from groupfe.output.numbers import series

SHOWN = {"ape": "average partial effects", "coef": "coefficients", "odds_ratios": "odds ratios"}
KINDS_OF_SE = {
    "cluster": "clustered by {}",
    "cr3": "from the cluster jackknife",
    "delta": "model-based",
    "robust": "heteroskedasticity-robust",
    "bootstrap": "from a bootstrap of units",
}
MODELS = {
    "logit": "logit",
    "probit": "probit",
    "identity": "linear probability model",
    "amount": "linear regression",
}
WIDER = 1.1  # than the usual interval, from which an estimate and its standard error mislead
MARK = "†"  # on a standard error of another kind than the rest of its column


def usual_kinds(table: pd.DataFrame) -> pd.Series:
    """By column, the kind of standard error that its unmarked cells have."""

    def usual(kinds: pd.Series) -> str:
        present = [kind for kind in kinds.dropna().unique() if kind != "none"]
        return min(present, key=lambda kind: kind == "cr3", default="none")

    return table.groupby("estimator", sort=False).se_kind.agg(usual)


def describe_table(table: pd.DataFrame, heading: Callable[[str], str], labels: Labels) -> list[str]:
    """The note, sentence by sentence. `heading` names a column."""
    label = labels.term
    columns = table.drop_duplicates("estimator").set_index("estimator")
    shown = series(SHOWN[one] for one in columns.shows.dropna().unique())
    sentences = [f"The table shows {shown}." if columns.shows.notna().any() else ""]

    def by_column(values: pd.Series) -> dict[str, str]:
        groups = values.dropna().groupby(values, sort=False).groups
        return {str(value): series(map(heading, names)) for value, names in groups.items()}

    fits = columns[columns.specification.notna()]
    if (outcomes := outcomes_of(fits)).nunique() == 1:
        sentences.append(f"The dependent variable is {label(outcomes.iloc[0])}.")
    for names, noun in ((fits.weights, "sampling"), (fits.frequency, "frequency")):
        if names.nunique(dropna=False) == 1 and names.notna().all():
            sentences.append(f"The {noun} weights are {label(names.iloc[0])}.")
    if subsets := by_column(fits.subset.map(labels.expression, "ignore")):
        is_shared = fits.subset.nunique(dropna=False) == 1
        each = "; ".join(own if is_shared else f"{own} in {n}" for own, n in subsets.items())
        sentences.append(f"The sample is restricted to {each}.")
    for event, names in by_column(fits.event.map("{:.0f}".format, "ignore")).items():
        sentences.append(
            f"In {names}, the model is one of the hazard: the sample has only the observations at "
            f"risk, up to a unit's first outcome of {event}."
        )
    columns["link"] = columns.link.mask(columns.is_binary.eq(False), "amount")
    if len(links := by_column(columns.link)) > 1:
        *others, _ = sorted(links, key=lambda link: (columns.link == link).sum())
        named = series(f"a {MODELS[link]} in {links[link]}" for link in others)
        rest = MODELS[next(link for link in links if link not in others)]
        sentences.append(f"The model is {named}, and a {rest} in the other columns.")
    is_linear = columns.link.isin(["identity", "amount"])
    if len(within := columns.index[is_linear & columns.unit_effects.notna()]):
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
    if table.needs_interval.any():
        level = table.level.dropna().max() if table.level.notna().any() else 0.95
        sentences.append(
            f"Brackets give the {100 * level:g}% confidence interval where it is wider than the "
            "standard error suggests."
        )
    if (table.se_kind == "none").any():
        sentences.append("An estimate that rests on a single cluster has none.")
    if "max_bias" in table and table.max_bias.notna().any():
        bounded = table.dropna(subset="max_bias")
        shares = bounded.max_bias.astype(float) / bounded.se.astype(float)
        sentences.append(
            f"In {series(map(heading, bounded.estimator.unique()))}, the p-values are raised to "
            "allow for the largest bias that any distribution of the unit effect could cause."
        )
        sentences.append(
            f"That bias is at most {np.ceil(100 * shares.fillna(0).max()) / 100:.2f} standard "
            "errors."
        )
    if (columns.dropped_pct > 0).any():
        sentences.append(
            "Separated observations are those that the estimator predicts perfectly, as when a "
            "unit's outcome never changes."
        )
        as_zero = ", and the average effects count their effect as zero"
        ending = as_zero if "ape" in set(columns.shows) else ""
        sentences.append(f"They are not among the observations used{ending}.")
    return list(filter(None, sentences))


def outcomes_of(fits: pd.DataFrame) -> pd.Series:
    return fits.specification.map(lambda text: text.partition("~")[0].strip(" `"), "ignore")


def needs_interval(table: pd.DataFrame) -> pd.Series:
    """Where few clusters or a bias bound widen the interval by much, or change the verdict."""
    columns = table.reindex(columns=["estimate", "se", "lower", "upper", "level"]).astype(float)
    estimate, se, lower, upper, level = (own.to_numpy() for _, own in columns.items())
    level = np.where(np.isnan(level), np.nan_to_num(columns.level.max(), nan=0.95), level)
    is_ratio = table.shows.eq("odds_ratios").to_numpy()
    with np.errstate(all="ignore"):
        reach = np.fmax(upper - estimate, estimate - lower)  # one end may be cut off
        margin = np.where(is_ratio, estimate * np.log(upper / lower) / 2, reach) / se
        z = np.abs(np.where(is_ratio, estimate * np.log(estimate), estimate) / se)
    usual = special.ndtri(0.5 + level / 2)
    return pd.Series((margin > WIDER * usual) | ((usual < z) & (z < margin)), table.index)


def is_marked(table: pd.DataFrame) -> pd.Series:
    return (table.se_kind == "cr3") & (table.estimator.map(usual_kinds(table)) != "cr3")
