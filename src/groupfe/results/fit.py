"""A fitted model, as tidy frames."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from groupfe.data.links import Link
from groupfe.design import Design
from groupfe.diagnostics.bias import notes_on_bias, notes_on_dependence, notes_on_mundlak
from groupfe.diagnostics.exits import find_exit, notes_on_exit
from groupfe.diagnostics.sample import notes_on_sample
from groupfe.diagnostics.serial_errors import (
    notes_on_carry_over,
    notes_on_serial_errors,
    notes_on_static_errors,
    table_of_maxima,
)
from groupfe.diagnostics.standard_errors import notes_on_errors, notes_on_frequency, on_few_clusters
from groupfe.errors import (
    EstimationError,
    GroupfeError,
    GroupfeWarning,
    InputError,
    listing,
    require_choice,
)
from groupfe.estimators import CRE, RE, Estimator, Pooled
from groupfe.estimators.base import Averaged, Estimate
from groupfe.inference.effects import DENOMINATORS, Request, term_effects
from groupfe.postestimation import variance_tests
from groupfe.postestimation.inference import Estimates, Inference, as_spread
from groupfe.postestimation.prediction import fitted_probabilities, predict_with_notes
from groupfe.postestimation.questions import Answers, Question
from groupfe.postestimation.variable_effects import variable_effects
from groupfe.postestimation.wald import independent_rows, read_linear
from groupfe.results.report import FIGURES, Report, advice_on
from groupfe.results.sample_counts import SampleAccount

At = Mapping[str, Any] | None


class Fit:
    """Made by `groupfe.fit`. With `estimate`, it shows one that was made already."""

    def __init__(
        self,
        design: Design,
        estimator: Estimator,
        link: Link,
        progress: bool = False,
        estimate: Estimate | None = None,
    ) -> None:
        self.design, self.estimator, self.link, self._progress = design, estimator, link, progress
        panel = design.panel
        self.estimate = estimate = estimate or _estimate(design, estimator, link, progress)
        self.inference = Inference(estimate, design.weights is not None or panel.is_clustered)
        sample, mixed, serial = estimate.solution.sample, estimate.mixed, estimate.serial
        self._effects = {
            ("term", "all"): self._averaged(panel.terms, estimate.ape, estimate.ape_se)
        }
        self.omitted = {term: why for term, why in sample.omitted.items() if term in panel.terms}
        self.withheld = [panel.terms[j] for j in sample.rank.withheld]
        self.loglik = None if estimate.loglik is None else panel.copies * estimate.loglik
        self.leftover_z, self.serial_z = estimate.leftover_z, estimate.serial_z
        self.sigma, self.sigma_se = estimate.sigma, None if mixed is None else mixed.sigma_se
        self.autocorrelation = estimate.autocorrelation
        self.autocorrelation_se = serial.rho_se if serial else None
        self.n_obs: int = panel.n_obs
        self.n_dropped: int = estimate.n_dropped
        self.sample = SampleAccount.of(design, sample)
        self._exit = find_exit(panel)

    @cached_property
    def model_notes(self) -> list[str]:
        """Those of `notes` that bear on predictions too."""
        design, estimate, panel = self.design, self.estimate, self.design.panel
        notes = notes_on_exit(self._exit, isinstance(self.estimator, Pooled))
        tests = [] if notes else notes_on_serial_errors(panel, estimate)
        notes += design.notes + notes_on_sample(estimate.solution.sample, design)
        return notes + estimate.notes + tests

    @cached_property
    def notes(self) -> list[str]:
        """What the user should know of this result."""
        panel, notes = self.design.panel, list(self.model_notes)
        tables = [self.inference.coefficients, self._effects["term", "all"]]
        if self._exit is None:  # these tests would misread an exit
            notes += notes_on_bias(self.estimator, self.inference, *tables)
            notes += notes_on_dependence(self.inference)
            notes += notes_on_static_errors(panel, self.estimate)
            notes += notes_on_carry_over(panel, self.estimate)
            if isinstance(self.estimator, RE):
                notes += notes_on_mundlak(self._mundlak_or_none)
        notes += notes_on_frequency(panel, self.estimator)
        return notes + notes_on_errors(self.inference, tables, len(panel.terms))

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

    @property
    def icc(self) -> float | None:
        """The random unit effect's share of the variance that the terms leave."""
        noise = np.pi**2 / 3 if self.link.name == "logit" else 1.0
        return None if self.sigma is None else self.sigma**2 / (self.sigma**2 + noise)

    @property
    def maxima(self) -> pd.DataFrame | None:
        """With AR(1) errors: each maximum, best first, and there the APE of the first lag."""
        serial = self.autocorrelation is not None
        return table_of_maxima(self.design.panel, self.estimate) if serial else None

    @property
    def effective_clusters(self) -> pd.Series:
        """By term: how many equal clusters, or else units, its coefficient rests on."""
        found = self.inference.coefficients
        counts = pd.Series(self.inference.effective(found.spread), found.names)
        return counts[self._shown(False) & ~np.isnan(found.values)].rename_axis("term")

    def coef(
        self, se: str | None = None, level: float = 0.95, auxiliary: bool = False
    ) -> pd.DataFrame:
        """Coefficients. `auxiliary` adds those of CRE's unit means and initial values.

        se: "delta" (the inverse information; the default), "cluster" (the default with weights or
        clusters), "bootstrap" (the default if draws were asked for), or "cr3" (the cluster
        jackknife; the default for a term with fewer than 20 effective clusters).
        """
        found = self.inference.coefficients
        shown = replace(found, values=np.where(self._shown(auxiliary), found.values, np.nan))
        return self.inference.table(shown, se, level)

    def _shown(self, auxiliary: bool) -> np.ndarray:
        place = np.arange(len(self.inference.coefficients.values))
        added = len(self.estimate.solution.sample.panel.terms)
        return (place < len(self.design.panel.terms)) | (place >= added) | auxiliary

    def vcov(self, se: str | None = None) -> pd.DataFrame:
        """The covariance matrix of the coefficients that `coef` shows."""
        found, shown = self.inference.coefficients, self.coef(se).index
        covariance = self.inference.errors(found, se).covariance
        return pd.DataFrame(covariance, found.names, found.names).loc[shown, shown]

    def combine(
        self, *combinations: str | Iterable[str], se: str | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Linear combinations of the coefficients, such as "x + 2*z"."""
        return self.inference.table(self._linear(combinations, False), se, level)

    def test(self, *hypotheses: str | Iterable[str], se: str | None = None) -> pd.Series:
        """A joint Wald test of terms, categories, or restrictions such as "x + z = 0, d = 1".

        It has the `statistic`, `df` and `p`. On few clusters p is that of `f`, with
        `df_denominator`, and otherwise that of a chi-squared.
        """
        return self.inference.wald(self._linear(hypotheses, True), se)

    def _linear(self, texts: Iterable[str | Iterable[str]], independent: bool) -> Estimates:
        found = self.inference.coefficients
        names, weights, constants = read_linear(texts, list(found.names), ~np.isnan(found.values))
        kept = independent_rows(weights, constants) if independent else slice(None)
        combined = found.combined(pd.Index(names, name="term")[kept], weights[kept])
        return replace(combined, values=combined.values + constants[kept])

    def sigma_test(self) -> pd.Series:
        """The likelihood-ratio test that there is no random unit effect."""
        return variance_tests.sigma_test(self.estimate)

    def mundlak_test(self, se: str | None = None) -> pd.Series:
        """Whether the unit effect follows the regressors' means. If it does, `re` will not do."""
        if isinstance(self.estimator, RE):
            return Fit(self.design, CRE(), self.link).mundlak_test(se)
        if not isinstance(self.estimator, CRE):
            raise InputError(f"the Mundlak test is for re and cre, not for {self.estimator.name}")
        return variance_tests.mundlak_test(self.inference, se)

    @cached_property
    def _mundlak_or_none(self) -> pd.Series | None:
        try:
            return self.mundlak_test()
        except GroupfeError:
            return None

    def odds_ratios(self, se: str | None = None, level: float = 0.95) -> pd.DataFrame:
        """exp(coefficient), with its interval; `z` and `p` test that the ratio is 1."""
        if self.link.name != "logit":
            raise InputError("only a logit has odds ratios: for a probit, use ape()")
        table = self.coef(se, level)
        with np.errstate(over="ignore"):
            table[["estimate", "lower", "upper"]] = np.exp(table[["estimate", "lower", "upper"]])
        return table.assign(se=table.se * table.estimate)

    def ape(
        self,
        se: str | None = None,
        level: float = 0.95,
        by: str = "term",
        over: str = "all",
        *,
        at: At = None,
        within: str | None = None,
        differences: bool = False,
    ) -> pd.DataFrame:
        """Average partial effects.

        se: as for `coef`, but "cluster" is the default.
        by: "term", or "variable" to follow a variable through its squares and interactions.
        over: "all" rows, separated ones counting as zero, or only those "used" in the fit.
        at: variables to set in every row, each to a value or to a list of them.
        within: a column, for each level of which the average is taken.
        differences: of each such subgroup from the first.
        """
        self.estimate.require_intercepts()
        require_choice("by", by, ("term", "variable"))
        require_choice("over", over, DENOMINATORS)
        if at or within is not None or differences:
            question = Question(at, within, differences, se, level, over)
            table, notes = self._answers.effects(question, by)
            return self._told(table, notes + advice_on(self.design, self.estimate, by))
        self.kind_of_se(se, "cluster")
        if (by, over) not in self._effects:
            self._effects[by, over] = self._other_effects(by, over)
        return self.inference.table(self._effects[by, over], se, level).rename_axis(by)

    def probabilities(
        self,
        at: At = None,
        within: str | None = None,
        *,
        differences: bool = False,
        se: str | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Average predicted probabilities, with the options of `ape`."""
        question = Question(at, within, differences, se, level)
        return self._told(*self._answers.probabilities(question))

    def transitions(
        self,
        at: At = None,
        within: str | None = None,
        *,
        differences: bool = False,
        se: str | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The average chances of `entry` and `exit`, and from them `steady_state` and `spell`."""
        question = Question(at, within, differences, se, level)
        return self._told(*self._answers.transitions(question))

    @property
    def _answers(self) -> Answers:
        self.estimate.require_intercepts()
        return Answers(self.design, self.inference, self._average)

    def _told(self, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
        table.attrs["notes"] = notes + on_few_clusters(table.attrs["se"], self.design.panel)
        warn(table.attrs["notes"])
        return table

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
        return self.report(se, level, by, auxiliary).as_text()

    def to_dict(
        self, se: str | None = None, level: float = 0.95, by: str = "term", auxiliary: bool = False
    ) -> dict:
        """Everything that `summary` shows, ready for JSON."""
        counts = {"effective_clusters": self.effective_clusters.to_dict()}
        return self.report(se, level, by, auxiliary).as_dict() | counts

    def _repr_html_(self) -> str:
        return self.report(None, 0.95, "term", False).as_html()

    def report(self, se: str | None, level: float, by: str, auxiliary: bool) -> Report:
        tables = {"coef": self.coef(se, level, auxiliary)}
        if not self.estimate.why_no_intercepts:
            tables["ape"] = self.ape(se, level, by)
        kinds = {"coef": self.kind_of_se(se, "delta"), "ape": self.kind_of_se(se, "cluster")}
        figures = {name: getattr(self, name) for name in FIGURES}
        if isinstance(self.estimator, RE):
            figures |= {"sigma_test": self.sigma_test(), "mundlak_test": self._mundlak_or_none}
        advice = advice_on(self.design, self.estimate, by)
        return Report(self.design, self.estimator, self.link, figures, tables, kinds, level, advice)

    def __repr__(self) -> str:
        return f"<Fit {self.estimator.label} {self.link.name}: {self.design.formula.text}>"

    def kind_of_se(self, se: str | None, default: str) -> str:
        return self.inference.kind(se, default)

    def _average(self, request: Request) -> Averaged:
        if self.estimate.average is not None:
            return self.estimate.average(request)
        anew = self.estimator.estimate(self.design.panel, self.link, request, self._progress)
        return anew.ape, anew.ape_se

    def _averaged(
        self, names: Iterable[str], values: np.ndarray, errors: Mapping[str, np.ndarray]
    ) -> Estimates:
        n_slopes = len(self.estimate.solution.sample.columns)
        return Estimates(list(names), values, as_spread(errors, n_slopes), "cluster")

    def _other_effects(self, by: str, over: str) -> Estimates:
        effects, notes = term_effects(self.design.panel), list[str]()
        if by == "variable":
            effects, notes = variable_effects(self.design, self.estimate.solution.sample.rows)
        found = self._averaged((e.name for e in effects), *self._average(Request(effects, over)))
        lost = listing(e.name for e, v in zip(effects, found.values, strict=True) if np.isnan(v))
        if by == "variable" and lost:
            notes.append(f"the effect of {lost} is not identified, so it is not shown")
        warn(notes)
        self.notes.extend([note for note in notes if note not in self.notes])
        return found


def _estimate(design: Design, estimator: Estimator, link: Link, progress: bool) -> Estimate:
    panel = design.panel
    try:
        return estimator.estimate(panel, link, Request(term_effects(panel)), progress)
    except EstimationError as error:
        if causes := notes_on_exit(find_exit(panel), isinstance(estimator, Pooled)):
            raise type(error)(f"{error}. Note that {causes[0]}") from error
        raise


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, GroupfeWarning, stacklevel=3)
