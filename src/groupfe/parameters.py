"""The parameters that many public names share: their choices, and their entries in docstrings."""

import inspect
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypedDict, TypeVar

Key = str | Sequence[str]  # one column, or several that together identify a unit or a period
LinkName = Literal["logit", "probit"]
ErrorKind = Literal["cluster", "delta", "bootstrap", "cr3", "robust"]
By = Literal["term", "variable"]
Over = Literal["all", "used"]
Show = Literal["ape", "coef", "odds_ratios"]
Separation = Literal["error", "drop"]
Scaling = Literal["blm", "standard", "none", "joint"]
Algorithm = Literal["hartigan", "lloyd"]
Init = Literal["auto", "kmeans++", "random", "split"]
Public = TypeVar("Public", bound=Callable)


class ModelOptions(TypedDict, total=False):
    """What every analysis of a data frame takes, and hands on to its `Design`."""

    time_effects: bool
    weights: str | None
    cluster: Key | None
    separation: Separation
    frequency: str | None
    subset: str | None


# A random-effects solver stops at a step of so many standard errors.
SETTLED = 0.003
DEFAULT_OPTIONS = ModelOptions(
    time_effects=False, weights=None, cluster=None, separation="error", frequency=None, subset=None
)
ENTRIES = {
    "formula": 'Like `"y ~ lag(y) + x + C(sector)"`. It is code: take it only from someone you '
    "trust.",
    "data": "A row for each unit and period, as a pandas, polars or Arrow frame.",
    "unit": "The column that identifies a unit, or several that do so together.",
    "time": "The column of periods: numbers, quarters, months or dates. A year and its part may "
    "be two columns. Lags and period effects need it.",
    "link": "The distribution of the errors.",
    "progress": "Whether long work shows a bar on standard error.",
    "time_effects": "Whether each period has an intercept too.",
    "weights": "A column of sampling weights.",
    "cluster": 'A column that clustered errors sum over, or two ways as in `"state+year"`. By '
    "default they sum over units.",
    "separation": 'What becomes of rows that the regressors predict perfectly: `"drop"` drops and '
    "counts them.",
    "frequency": "A column that says how many times each row counts.",
    "subset": 'A condition that selects the observations to use, such as `"female == 1 and age < '
    "60\"`. As with Stata's `if`, lags are formed first, so an excluded row can still supply one.",
    "labels": 'What to call terms, variables and columns, such as `{"educ": "Schooling"}`. '
    "A variable's label also names its levels, lags and interactions.",
    "keep": "The terms to show, in this order. A category's name stands for all its levels. By "
    "default all terms are shown.",
    "drop": "Terms to leave out of the table. They stay in the model.",
    "indicators": 'Rows that say Yes or No for each column, in place of terms, such as `{"Year '
    'effects": "C(year)"}`. A value may be a list of terms, the name of the unit column for unit '
    "effects, or a list with true or false for each column.",
    "spans": 'Headings above several columns, such as `{"By sex": ["Women", "Men"]}`.',
    "se": 'The standard errors: `"delta"` (the inverse information), `"cluster"` (the sandwich), '
    '`"robust"` (the sandwich over rows), '
    '`"cr3"` (the cluster jackknife) or `"bootstrap"`. By default effects have `"cluster"`, and so '
    'do coefficients under weights or clusters; an estimate on few clusters has `"cr3"`.',
    "level": "Of the confidence intervals.",
    "by": 'An effect for each `"term"`, with the others held fixed, or for each `"variable"`, '
    "through its squares and interactions.",
    "auxiliary": "Whether to show the coefficients of CRE's unit means and initial values.",
    "constant": "Whether to show the constant of a pooled or CRE fit. `re` always shows its own.",
    "stars": "Whether to mark the estimates with p below 0.1, 0.05 and 0.01; or other such levels.",
    "digits": "Decimals of the estimates and their errors. By default 4. A row gets more where a "
    "standard error would be printed as zero.",
    "statistics": 'Further rows for the foot, from `"loglik"`, `"aic"`, `"bic"`, '
    '`"pseudo_r2"`, `"r2"`, `"auc"` and `"clusters"`. `"n_obs"` and `"units"` count the separated '
    "ones too.",
    "at": "Variables to set in every row, each to a value or to a list of them.",
    "within": "A column, for each level of which the average is taken.",
    "differences": "Whether to give each such subgroup less the first; or without `within`, "
    "each value of the first list in `at` less its first.",
    "scaling": 'Of the means. `"blm"` shrinks the noisy ones, `"standard"` gives each a variance '
    'of 1, `"none"` leaves them, and `"joint"` shrinks uncorrelated combinations. By default '
    '`"blm"`, or `"joint"` with `groups="auto"`.',
    "algorithm": "That solves k-means.",
    "init": 'How k-means starts. `"auto"` is `"kmeans++"`, or `"split"` above 2,000 units.',
    "starts": 'Of k-means, of which the best is kept. By default 10, or 1 with `"split"`.',
    "on": "The terms whose means form the groups. By default all but the lagged outcome.",
}


def with_model_options(analysis: Public) -> Public:
    """Show the `ModelOptions` by name, in place of the `**options` that takes them."""
    signature = inspect.signature(analysis)
    *named, rest = signature.parameters.values()
    kinds = ModelOptions.__annotations__
    options = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=default, annotation=kinds[name])
        for name, default in DEFAULT_OPTIONS.items()
    ]
    takes_others = [rest] * (rest.annotation is Any)
    vars(analysis)["__signature__"] = signature.replace(parameters=named + options + takes_others)
    return documented(analysis)


def documented(public: Public) -> Public:
    """Add the shared entries to a docstring's `Args`, in the order of the signature."""
    if public.__doc__ is None:  # python -OO
        return public
    sections = inspect.cleandoc(public.__doc__).split("\n\n")
    own: dict[str, str] = {}
    for section in [section for section in sections if section.startswith("Args:")]:
        sections.remove(section)
        for line in section.splitlines()[1:]:
            name = line.partition(":")[0].strip(" *") if line[4] != " " else [*own][-1]
            own[name] = f"{own.get(name, '')}\n{line}"
    entries = [
        own.get(name) or "\n" + _wrapped(f"{name}: {ENTRIES[name]}")
        for name in inspect.signature(public).parameters
        if name != "self"
    ]
    ends = (n for n, text in enumerate(sections) if text.startswith(("Returns:", "Example:")))
    sections.insert(next(ends), "Args:" + "".join(entries))
    public.__doc__ = "\n\n".join(sections)
    return public


def _wrapped(entry: str) -> str:
    return textwrap.fill(entry, 92, initial_indent=" " * 4, subsequent_indent=" " * 8)
