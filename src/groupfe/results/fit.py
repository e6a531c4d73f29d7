"""A fitted model, as tidy frames."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from groupfe.design import Design
from groupfe.errors import GroupfeWarning, InputError, listing, require_choice
from groupfe.estimators import Estimator
from groupfe.estimators.base import Estimate
from groupfe.likelihood.effects import DENOMINATORS, Effect, Request, term_effects
from groupfe.likelihood.links import Link
from groupfe.results import summary
from groupfe.results.prediction import fitted_probabilities, predict_with_notes
from groupfe.results.sample_notes import notes_on_sample
from groupfe.results.variable_effects import variable_effects
from groupfe.results.wald import wald_test


@dataclass(frozen=True)
class SampleAccount:
    """Where the rows went: supplied = missing + lost_to_lags + separated + used."""

    supplied: int
    missing: int
    lost_to_lags: int
    separated: int
    used: int
    units: int
    separated_units: int
    periods: int | None = None  # these two, with period effects
    separated_periods: int | None = None
    clusters: int | None = None

    def __str__(self) -> str:
        return (
            f"Rows: {self.supplied} supplied, {self.missing} missing, {self.lost_to_lags} lost "
            f"to lags, {self.separated} separated, {self.used} used\n"
            f"Units: {self.units}, of which {self.separated_units} separated"
            + f", in {self.clusters} clusters" * bool(self.clusters)
            + f"\nPeriod effects: {self.periods}, of which {self.separated_periods} separated"
            * bool(self.periods)
        )


class Fit:
    """Made by `groupfe.fit`."""

    def __init__(
        self, design: Design, estimator: Estimator, link: Link, progress: bool = False
    ) -> None:
        self.design, self.estimator, self.link, self._progress = design, estimator, link, progress
        panel = design.panel
        self.estimate = estimator.estimate(panel, link, Request(term_effects(panel)), progress)
        self._effects = {("term", "all"): (list(panel.terms), self.estimate)}
        sample = self.estimate.solution.sample
        self.omitted = {term: why for term, why in sample.omitted.items() if term in panel.terms}
        self.withheld = [panel.terms[j] for j in sample.rank.withheld]
        self.notes: list[str] = [
            *design.notes,
            *notes_on_sample(sample, design),
            *self.estimate.notes,
        ]
        self.loglik, self.leftover_z = self.estimate.loglik, self.estimate.leftover_z
        self.sigma, mixed = self.estimate.sigma, self.estimate.mixed
        self.sigma_se = None if mixed is None else mixed.sigma_se
        self.n_obs: int = panel.n_obs
        self.n_dropped: int = self.estimate.n_dropped
        self.sample = SampleAccount(
            supplied=len(design.frame),
            missing=design.n_missing,
            lost_to_lags=design.n_lost_to_lags,
            separated=self.n_dropped,
            used=len(sample.rows),
            units=panel.n_units,
            separated_units=int(
                (np.bincount(panel.unit[sample.rows], None, panel.n_units) == 0).sum()
            ),
            periods=sample.periods.count if sample.periods else None,
            separated_periods=int((sample.periods.components < 0).sum())
            if sample.periods
            else None,
            clusters=None if panel.cluster is None else int(panel.cluster.max()) + 1,
        )

    @property
    def dropped_pct(self) -> float:
        return 100 * self.n_dropped / self.n_obs

    @property
    def n_groups(self) -> int | None:
        """K, if there are groups."""
        grouping = self.estimate.grouping
        return None if grouping is None else grouping.partition.n_groups

    @property
    def groups(self) -> pd.Series | None:
        """Each unit's group, if there are groups."""
        grouping = self.estimate.grouping
        if grouping is None:
            return None
        return pd.Series(grouping.partition.labels, self.design.unit_ids, name="group")

    @property
    def intercepts(self) -> pd.Series:
        """By unit, by group, or the single pooled one; infinite where separated.

        For CRE they are by unit: the mean of its intercept, given its outcomes.
        """
        self.estimate.require_intercepts()
        predictor, mixed, panel = self.estimate.predictor, self.estimate.mixed, self.design.panel
        values, sample = predictor.intercepts, predictor.sample
        if mixed:
            traits = sample.panel.x[panel.first_rows, len(panel.terms) :]
            values = values[sample.cells.of_row[panel.first_rows]] + mixed.posterior_effects
            values += traits @ predictor.coef[len(panel.terms) :]
        by_unit = mixed or sample.cells.noun == "unit"
        return pd.Series(values, self.design.unit_ids if by_unit else None, name="intercept")

    @property
    def period_effects(self) -> pd.Series | None:
        """With `time_effects`: relative to the first period that is used; missing if separated."""
        predictor = self.estimate.predictor
        if (periods := predictor.sample.periods) is None:
            return None
        values = np.where(periods.components < 0, np.nan, predictor.period_levels)
        return pd.Series(values, self.design.period_labels, name="period_effect")

    @property
    def fitted(self) -> pd.Series:
        """A probability for each supplied row; missing for rows that were incomplete."""
        values = np.full(len(self.design.frame), np.nan)
        values[self.design.rows] = fitted_probabilities(self.design, self.estimate)
        return pd.Series(values, self.design.index, name="probability")

    def coef(
        self, se: str | None = None, level: float = 0.95, auxiliary: bool = False
    ) -> pd.DataFrame:
        """Coefficients. `auxiliary` adds those of CRE's unit means and initial values.

        se: "delta" (the inverse information; the default), "cluster" (the default with weights or
        clusters), or "bootstrap" (the default if draws were asked for).
        """
        names, values, covariance = self._coefficients(se)
        shown = slice(None if auxiliary else len(self.design.panel.terms))
        return _tidy(
            names[shown], values[shown], np.sqrt(covariance.diagonal())[shown], level, "term"
        )

    def vcov(self, se: str | None = None) -> pd.DataFrame:
        """The covariance matrix of the coefficients that `coef` shows."""
        names, _, covariance = self._coefficients(se)
        shown = self.coef(se).index
        return pd.DataFrame(covariance, names, names).loc[shown, shown]

    def test(self, *hypotheses: str | Iterable[str], se: str | None = None) -> pd.Series:
        """A joint Wald test, with its chi-squared `statistic`, `df` and `p`.

        A term, or a category's name, is tested against zero. "x = 1" and "x = z" work too.
        """
        texts = [t for given in hypotheses for t in ([given] if isinstance(given, str) else given)]
        return wald_test(texts, self.design.panel.terms, self.coef(se).estimate, self.vcov(se))

    def odds_ratios(self, se: str | None = None, level: float = 0.95) -> pd.DataFrame:
        """exp(coefficient), with its interval; `z` and `p` test that the ratio is 1."""
        if self.link.name != "logit":
            raise InputError("only a logit has odds ratios: for a probit, use ape()")
        table = self.coef(se, level)
        with np.errstate(over="ignore"):
            table[["estimate", "lower", "upper"]] = np.exp(table[["estimate", "lower", "upper"]])
        return table.assign(se=table.se * table.estimate)

    def _coefficients(self, se: str | None) -> tuple[tuple[str, ...], np.ndarray, np.ndarray]:
        """Names, values and covariance, auxiliary terms included; missing if not estimated."""
        kind, estimate = self.kind_of_se(se, "delta"), self.estimate
        sample = estimate.solution.sample
        values = np.append(estimate.coef, estimate.predictor.estimated_coef[len(estimate.coef) :])
        covariance = estimate.bootstrap_covariance
        if covariance is None or kind != "bootstrap":
            covariance = np.full((len(values),) * 2, np.nan)
            found = estimate.solution.covariance(clustered=kind == "cluster")
            covariance[np.ix_(sample.columns, sample.columns)] = found
        return sample.panel.terms, values, covariance

    def ape(
        self, se: str | None = None, level: float = 0.95, by: str = "term", over: str = "all"
    ) -> pd.DataFrame:
        """Average partial effects.

        se: "cluster" (the default), "delta", or "bootstrap" (the default if draws were asked for).
        by: "term", or "variable" to follow a variable through its squares and interactions.
        over: "all" rows, separated ones counting as zero, or only those "used" in the fit.
        """
        self.estimate.require_intercepts()
        kind = self.kind_of_se(se, "cluster")
        require_choice("by", by, ("term", "variable"))
        require_choice("over", over, DENOMINATORS)
        if (by, over) not in self._effects:
            self._effects[by, over] = self._other_effects(by, over)
        names, estimate = self._effects[by, over]
        return _tidy(names, estimate.ape, estimate.ape_se[kind], level, by)

    def predict(self, new: pd.DataFrame | None = None, explain: bool = False) -> Any:
        """A Series with a probability for each row of `new` (by default, the fitted data).

        Where there is none it is missing, and a warning says why. With `explain`, a frame with
        each row's `reason` (and `group`) comes back instead.
        """
        data = self.design.frame.set_axis(self.design.index) if new is None else new
        rows, notes = predict_with_notes(self.design, self.estimate, data)
        warn(notes if new is not None else ())
        if explain:
            return rows
        if new is not None:
            counts = rows.reason[rows.reason != ""].value_counts()
            warn(f"no prediction for {count} row(s): {why}" for why, count in counts.items())
        return rows.probability

    def summary(
        self, se: str | None = None, level: float = 0.95, by: str = "term", auxiliary: bool = False
    ) -> str:
        return summary.as_text(self, se, level, by, auxiliary)

    def to_dict(
        self, se: str | None = None, level: float = 0.95, by: str = "term", auxiliary: bool = False
    ) -> dict:
        """Everything that `summary` shows, ready for JSON."""
        return summary.as_dict(self, se, level, by, auxiliary)

    def _repr_html_(self) -> str:
        return summary.as_html(self)

    def __repr__(self) -> str:
        return f"<Fit {self.estimator.label} {self.link.name}: {self.design.formula.text}>"

    def kind_of_se(self, se: str | None, default: str) -> str:
        available = self.estimate.ape_se
        if se is None:
            sampled = self.design.weights is not None or self.design.cluster is not None
            return "bootstrap" if "bootstrap" in available else "cluster" if sampled else default
        if se == "bootstrap" and se not in available:
            raise InputError("bootstrap standard errors need the jackknife with bootstrap draws")
        require_choice("se", se, available)
        return se

    def _other_effects(self, by: str, over: str) -> tuple[list[str], Estimate]:
        panel = self.design.panel
        effects: list[Effect] = term_effects(panel)
        notes: list[str] = []
        if by == "variable":
            effects, notes = variable_effects(self.design, self.estimate.solution.sample.rows)
        estimate = self.estimator.estimate(panel, self.link, Request(effects, over), self._progress)
        lost = [e.name for e, value in zip(effects, estimate.ape, strict=True) if np.isnan(value)]
        if by == "variable" and lost:
            notes.append(f"the effect of {listing(lost)} is not identified, so it is not shown")
        warn(notes)
        self.notes += [note for note in notes if note not in self.notes]
        return [effect.name for effect in effects], estimate


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, GroupfeWarning, stacklevel=3)


def _tidy(
    names: Iterable[str], estimate: np.ndarray, se: np.ndarray, level: float, heading: str
) -> pd.DataFrame:
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95; got {level!r}")
    with np.errstate(divide="ignore", invalid="ignore"):
        z = estimate / se
    margin = special.ndtri(0.5 + level / 2) * se
    table = pd.DataFrame(
        {
            "estimate": estimate,
            "se": se,
            "z": z,
            "p": 2 * special.ndtr(-np.abs(z)),
            "lower": estimate - margin,
            "upper": estimate + margin,
        },
        index=pd.Index(list(names), name=heading),
    )
    return table[table.estimate.notna()]
