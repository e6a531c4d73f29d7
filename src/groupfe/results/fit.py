"""A fitted model, as tidy frames."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd

from groupfe.design import Design
from groupfe.diagnostics.evidence import DiagnosticInputs
from groupfe.diagnostics.rules import RULES, notes_from
from groupfe.diagnostics.standard_errors import on_few_clusters, on_wide_bounds
from groupfe.errors import GroupfeError, InputError, require_choice, require_level
from groupfe.estimators import Estimator
from groupfe.inference.covariance import Estimates
from groupfe.inference.effects import DENOMINATORS, Request
from groupfe.inference.standard_errors import Inference
from groupfe.models.base import FittedModel
from groupfe.notes import Note, warn
from groupfe.parameters import (
    By,
    ErrorKind,
    Over,
    documented,
)
from groupfe.postestimation.maxima import table_of_maxima
from groupfe.postestimation.prediction import predict_with_notes
from groupfe.postestimation.questions import Postestimation, Question
from groupfe.postestimation.variable_effects import linked_variables
from groupfe.postestimation.wald import independent_rows, mundlak_test, read_linear
from groupfe.results import measures
from groupfe.results.report import FIGURES, Report
from groupfe.results.sample_counts import SampleAccount

At = Mapping[str, Any] | None


class Fit:
    """A fitted model, as `groupfe.fit` returns it. Use that function to make one.

    A statistic is `None` where the estimator does not have it.

    Args:
        design: The formula's terms, evaluated on the usable observations.
        estimator: The estimator that was fitted. For `auto`, it is the one that `auto` picked.
        model: The estimates that this estimator gave.
        chosen_because: Why `auto` picked this estimator. It is `None` if one was named.
        se: The kind of standard error that will be reported, if it is not the default. The notes
            then speak of that kind.

    Attributes:
        link: The link function, logit or probit.
        loglik: The log-likelihood, if the estimates maximise one.
        r2: The R² of the linear probability model, which counts unit and period effects as
            explained.
        sigma: The standard deviation of a random unit effect.
        sigma_se: The standard error of `sigma`. It is `None` if `sigma` is zero.
        autocorrelation: The autocorrelation rho of an AR(1) error term.
        autocorrelation_se: The standard error of `autocorrelation`. It is `None` if rho is on its
            bound.
        leftover_z: The z statistic of GFE's test for remaining heterogeneity. It is large if the
            groups miss part of the unit effects.
        serial_z: The z statistic of a test for serial correlation in the error term.
        further_lag_z: For `fixed_t`, the z statistic of a test for one more lag of the outcome.
        n_obs: The number of complete observations, separated ones included.
        n_dropped: The number of separated observations, which the estimator predicts perfectly and
            therefore drops.
        sample: An account of the observations: `supplied` is the sum of `excluded` (by `subset`),
            `missing`, `lost_to_lags`, `not_at_risk` (of an event that happens only once),
            `separated`, `singletons` (a linear model's units with one observation) and `used`. It
            also counts `units`, `separated_units`, `periods` and `clusters`. Its `missing_lags` is
            the part of `lost_to_lags` for which the earlier period has a row whose value is
            missing.
        omitted: The terms that were left out of the model, each with the reason.
        withheld: The terms that stay in the model, but whose estimates are not identified and are
            therefore not shown.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
        >>> round(fit.loglik), round(fit.sigma, 2), fit.sample.lost_to_lags
        (-1413, 0.55, 400)
    """

    def __init__(
        self,
        design: Design,
        estimator: Estimator,
        model: FittedModel,
        chosen_because: str | None = None,
        se: ErrorKind | None = None,
    ) -> None:
        self._reported_se, self._notes_by_se = se, dict[ErrorKind | None, list[Note]]()
        self.design, self.estimator, self.model, panel = design, estimator, model, design.panel
        self.chosen_because, self.link, self.r2 = chosen_because, model.link, model.r2
        self.inference = Inference(model.solution, "bootstrap" in model.ape_se.covariances)
        own_effects = Estimates(list(panel.terms), model.ape, model.ape_se)
        self._effects: dict[tuple[By | None, Over], tuple[Estimates, list[Note]]] = {
            ("term", "all"): (own_effects, [])
        }
        omitted = model.sample.omitted
        self.omitted = {term: why for term, why in omitted.items() if term in panel.terms}
        self.withheld = [
            term for j, term in enumerate(panel.terms) if j in model.sample.rank.withheld
        ]
        self.loglik = None if model.loglik is None else panel.copies * model.loglik
        self.leftover_z, self.serial_z = model.leftover_z, model.serial_z
        self.further_lag_z = model.further_lag_z
        self.sigma, self.sigma_se = model.sigma, model.sigma_se
        self.autocorrelation = model.autocorrelation
        self.autocorrelation_se = model.autocorrelation_se
        self.n_obs, self.n_dropped = panel.n_obs, model.n_dropped
        self.sample = SampleAccount.of(design, model)

    @cached_property
    def model_notes(self) -> list[Note]:
        """The part of `notes` that bears on predictions as well as on estimates.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="fe")
            >>> fit.model_notes
            []
        """
        return notes_from(self._evidence, (rule for rule in RULES if rule.bears_on_predictions))

    @cached_property
    def notes(self) -> list[Note]:
        """Any doubts and remarks about this result, each as a `Note`.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="fe")
            >>> [note.code for note in fit.notes]
            ['short_panel']
        """
        return self._notes_for(self._reported_se)

    def _notes_for(self, se: ErrorKind | None) -> list[Note]:
        """The notes that go with a table that has these standard errors."""
        if se not in self._notes_by_se:
            self._notes_by_se[se] = notes_from(replace(self._evidence, se=se), RULES)
        return self._notes_by_se[se]

    @property
    def _evidence(self) -> DiagnosticInputs:
        fitted = self.design, self.estimator, self.model, self.inference
        return DiagnosticInputs(
            *fitted, self._effects["term", "all"][0], lambda: self._reported_mundlak
        )

    @property
    def dropped_pct(self) -> float:
        """The separated observations, in percent of the complete observations.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="fe")
            >>> round(fit.dropped_pct, 1)
            22.5
        """
        return 100 * self.n_dropped / self.n_obs

    @property
    def n_groups(self) -> int | None:
        """The number of groups K, for an estimator that has groups.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="gfe")
            >>> fit.n_groups
            4
        """
        grouping = self.model.grouping
        return None if grouping is None else grouping.partition.n_groups

    @property
    def group_search(self) -> pd.DataFrame | None:
        """With `groups="auto"`, a table with a row for each number of groups that was tried.

        Its `z` is positive while there are too few groups, and `estimate` is the average partial
        effect of the first term. It also has `dropped_pct`, and marks the row that was `chosen`.
        `plot_path` draws it.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year",
            ...     estimator="gfe:groups=auto")
            >>> fit.group_search.query("chosen").estimate.round(2).tolist()
            [0.13]
        """
        return self.model.group_search

    @property
    def groups(self) -> pd.Series | None:
        """The group of each unit, for an estimator that has groups.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="gfe")
            >>> fit.groups.nunique() == fit.n_groups
            True
        """
        grouping = self.model.grouping
        if grouping is None:
            return None
        return pd.Series(grouping.partition.labels, self.design.unit_ids, name="group")

    @property
    def intercepts(self) -> pd.Series:
        """The estimated intercepts: one for each unit or group, or one for a pooled fit.

        The intercept of a separated unit or group is infinite. Under random effects and `fixed_t`,
        each unit has the mean of its intercept given its outcomes.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.intercepts.head(2).round(2).tolist()
            [0.21, -0.71]
        """
        values, by_unit = self.model.intercepts()
        return pd.Series(values, self.design.unit_ids if by_unit else None, name="intercept")

    @property
    def period_effects(self) -> pd.Series | None:
        """With `time_effects`, the effect of each period relative to the first that is used.

        It is missing for a period in which the outcome never varies.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ x", data, unit="id", time="year", time_effects=True)
            >>> fit.period_effects.head(3).round(1).to_dict()
            {2001: 0.0, 2002: 0.5, 2003: 0.6}
        """
        if not self.design.panel.time_effects:
            return None
        values = self.model.period_effects()
        return pd.Series(values, self.design.period_labels, name="period_effect")

    @property
    def fitted(self) -> pd.Series:
        """The fitted probability of each row of the data. It is missing for rows outside the fit.

        Those are the rows with a missing value, and those that `subset` excludes. `predict` also
        covers the excluded rows.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.fitted.head(3).round(2).tolist()
            [nan, 0.69, 0.68]
        """
        values = np.full(len(self.design.frame), np.nan)
        values[self.design.rows] = self.model.fitted()
        return pd.Series(values, self.design.index, name="probability")

    @property
    def icc(self) -> float | None:
        """The intraclass correlation: the random unit effect's share of the latent variance.

        Stata's `xtlogit, re` calls it rho.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="re")
            >>> round(fit.icc, 2)
            0.09
        """
        return None if self.sigma is None else measures.share_of_variance(self.model, self.sigma)

    @documented
    def icc_interval(self, level: float = 0.95) -> tuple[float, float] | None:
        """A confidence interval for `icc`, derived from that of the logarithm of sigma.

        Returns:
            The lower and upper end. It is `None` if the fit has no sigma, or if sigma is zero.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ x + d", data, unit="id", estimator="re")
            >>> [round(end, 2) for end in fit.icc_interval()]
            [0.28, 0.39]
        """
        require_level(level)
        return measures.share_interval(self.model, level)

    @property
    def aic(self) -> float | None:
        """Akaike's information criterion. Separated observations and their intercepts do not count.

        It is `None` if there is no likelihood, as with sampling weights or a bias correction.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ x + d", data, unit="id", estimator="cre")
            >>> round(fit.aic)
            3276
        """
        return measures.criterion(self.model, bayesian=False)

    @property
    def bic(self) -> float | None:
        """The Bayesian information criterion, whose sample size is the number of observations used.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ x + d", data, unit="id", estimator="cre")
            >>> round(fit.bic)
            3312
        """
        return measures.criterion(self.model, bayesian=True)

    @property
    def pseudo_r2(self) -> float | None:
        """McFadden's pseudo-R², against a model with only a constant and any offset.

        For the conditional logit, the null model has no slopes.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ x + d", data, unit="id", estimator="pooled")
            >>> round(fit.pseudo_r2, 2)
            0.16
        """
        return measures.pseudo_r2(self.model)

    @cached_property
    def auc(self) -> float | None:
        """The area under the ROC curve of the fitted probabilities.

        It is measured in the sample, so unit effects flatter it. `forecast` measures it out of
        sample. Under `fixed_t` it takes a further fit, so the summary leaves it out.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ x + d", data, unit="id", estimator="pooled")
            >>> round(fit.auc, 2)
            0.76
        """
        return measures.auc(self.model)

    @property
    def maxima(self) -> pd.DataFrame | None:
        """With an AR(1) error term, a table of the likelihood's local maxima, the highest first.

        Each row has the average partial effect of the first lag at that maximum.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data.head(800), unit="id", time="year",
            ...     estimator="cre:errors=ar1")
            >>> list(fit.maxima)
            ['autocorrelation', 'loglik', 'sigma', 'term', 'estimate', 'se']
        """
        serial = self.autocorrelation is not None
        return table_of_maxima(self.design.panel, self.model) if serial else None

    @property
    def effective_clusters(self) -> pd.Series:
        """For each term, the effective number of clusters (or units) behind its coefficient.

        A policy that reaches 3 of 50 states has about 3 (Carter, Schnepel and Steigerwald 2017).

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="fe")
            >>> fit.effective_clusters.round().to_dict()
            {'lag(y)': 239.0, 'x': 243.0}
        """
        found = self.model.coefficients
        counts = pd.Series(self.inference.effective(found.variability), found.names)
        return counts[self._shown(found, False) & ~np.isnan(found.values)].rename_axis("term")

    @documented
    def coef(
        self,
        se: ErrorKind | None = None,
        level: float = 0.95,
        auxiliary: bool = False,
        *,
        constant: bool = False,
    ) -> pd.DataFrame:
        """The coefficients, with their standard errors and confidence intervals.

        Returns:
            A table with a row for each term, and the columns `estimate`, `se`, `z`, `p`, `lower`
            and `upper`. With `fixed_t` it also has `max_bias`.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.coef()[["estimate", "se"]].round(2)
                    estimate    se
            term
            lag(y)      0.79  0.12
            x           0.75  0.05
        """
        return self._with_bases(
            self.inference.table(self._coefficients(auxiliary, constant), se, level)
        )

    def _coefficients(self, auxiliary: bool, constant: bool) -> Estimates:
        """Those that are not to be shown are missing."""
        has_no_terms = not self.design.panel.terms
        found = self.model.with_constant() if constant or has_no_terms else self.model.coefficients
        return replace(found, values=np.where(self._shown(found, auxiliary), found.values, np.nan))

    def _with_bases(self, table: pd.DataFrame) -> pd.DataFrame:
        """So that a plot can show each category's base level, which has no row."""
        if self.design.encoder.levels:
            table.attrs["bases"] = self._bases
        return table

    @cached_property
    def _bases(self) -> dict[str, str]:
        """By category. The first level that remains stands in for a base that was separated."""
        design, typed = self.design, self.design.formula.typed
        found = {typed[code]: base for code, base in design.encoder.bases().items()}
        for column in self.model.sample.rank.bases:
            name, mark, level = self.model.sample.panel.terms[column].rpartition("[T.")
            if mark:
                found[name] = level[:-1]
        return found

    @documented
    def initial_equation(self, se: ErrorKind | None = None, level: float = 0.95) -> pd.DataFrame:
        """The coefficients of the equation for the initial outcome, in a CRE fit that has one.

        Returns:
            A table like that of `coef`. It has the equation's terms, its `constant`, and `sigma`,
            which is the loading of the unit effect.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year",
            ...     estimator="cre:initial=modelled,means=none")
            >>> fit.initial_equation().estimate.round(1).to_dict()
            {'x': 1.2, 'constant': -0.5, 'sigma': 1.1}
        """
        return self.inference.table(self.model.initial_equation(), se, level)

    def _shown(self, found: Estimates, auxiliary: bool) -> np.ndarray:
        place = np.arange(len(found.values))
        added = len(self.model.sample.panel.terms)
        return (place < len(self.design.panel.terms)) | (place >= added) | auxiliary

    @documented
    def vcov(self, se: ErrorKind | None = None) -> pd.DataFrame:
        """The covariance matrix of the coefficients.

        Returns:
            A table with a row and a column for each term that `coef` shows.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.vcov("cluster").shape
            (2, 2)
        """
        found, shown = self.model.coefficients, self.coef(se).index
        found = found if shown.isin(found.names).all() else self.model.with_constant()
        covariance = self.inference.errors(found, se).covariance
        return pd.DataFrame(covariance, found.names, found.names).loc[shown, shown]

    @documented
    def combine(
        self, *combinations: str | Iterable[str], se: ErrorKind | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Linear combinations of the coefficients, like Stata's `lincom`.

        Args:
            *combinations: One or more expressions such as `"x + 2*z"`, or a list of them. In a
                pooled or random-effects fit, `constant` names the intercept.

        Returns:
            A table with a row for each combination, and the columns `estimate`, `se`, `z`, `p`,
            `lower` and `upper`.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.combine("x + 2*lag(y)").estimate.round(2).to_dict()
            {'x + 2*lag(y)': 2.33}
        """
        return self.inference.table(self._linear(combinations, False), se, level)

    @documented
    def test(self, *hypotheses: str | Iterable[str], se: ErrorKind | None = None) -> pd.Series:
        """A joint test of the coefficients, like Stata's `test` and `testparm`.

        It is a Wald test, unless there are few clusters for the number of restrictions.

        Args:
            *hypotheses: The names of terms or categorical variables whose coefficients are zero
                under the null hypothesis, or restrictions such as `"x + z = 0"` and `"x = z = 0"`.

        Returns:
            The `statistic`, its degrees of freedom `df`, and the p-value `p`. With many clusters, p
            comes from a chi-squared distribution. With few clusters the result also has Hotelling's
            `f` and `df_denominator`, and p comes from those. If it has `flips`, p comes instead
            from that many random sign changes of the clusters' scores.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> round(fit.test("x = 0.8, lag(y) = 0.8").p, 2)
            0.7
        """
        return self.inference.wald(self._linear(hypotheses, True), se)

    def _linear(self, texts: Iterable[str | Iterable[str]], independent: bool) -> Estimates:
        found = self.model.coefficients
        texts = [text for given in texts for text in ([given] if isinstance(given, str) else given)]
        names_constant = any(re.search(r"(?<![\w(])constant\b", str(text)) for text in texts)
        if names_constant and "constant" not in found.names:
            found = self.model.with_constant()
        names, weights, constants = read_linear(
            texts, list(found.names), ~np.isnan(found.values), independent
        )
        kept = independent_rows(weights, constants) if independent else slice(None)
        combined = found.combined(pd.Index(names, name="term")[kept], weights[kept])
        return replace(combined, values=combined.values + constants[kept])

    def sigma_test(self) -> pd.Series:
        """The likelihood-ratio test that a random unit effect has a variance of zero.

        Returns:
            The `statistic` and its p-value `p`, which allows for the null being on the boundary.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="re")
            >>> round(float(fit.sigma_test().p), 3)
            0.004
        """
        return self.model.sigma_test()

    @documented
    def mundlak_test(self, se: ErrorKind | None = None) -> pd.Series:
        """Test whether the unit effect is correlated with the regressors' unit means.

        This is Mundlak's (1978) test, a robust alternative to the Hausman test of random against
        fixed effects. If it rejects, the estimator `re` is biased, so use `cre` or `fixed_t`.

        Returns:
            The Wald `statistic`, its degrees of freedom `df`, and the p-value `p`.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="re")
            >>> round(fit.mundlak_test().p, 3)
            0.0
        """
        wider, model = self.estimator.with_unit_means(self.design.panel), self.model
        if wider is not self.estimator:
            model = wider.fit_to(self.design.panel, self.link, Request([]))
        return mundlak_test(model, se)

    @cached_property
    def _reported_mundlak(self) -> pd.Series | None:
        try:
            return self.mundlak_test() if self.estimator.reports_variance_tests else None
        except GroupfeError:
            return None

    @documented
    def odds_ratios(self, se: ErrorKind | None = None, level: float = 0.95) -> pd.DataFrame:
        """The odds ratios of a logit: its coefficients, exponentiated.

        Returns:
            A table like that of `coef`. Its `z` and `p` test that the odds ratio is 1.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ x + d", data, unit="id", estimator="conditional")
            >>> fit.odds_ratios().estimate.round(2).to_dict()
            {'x': 2.16, 'd': 0.56}
        """
        if self.link.name != "logit":
            raise InputError(
                "only a logit has odds ratios: for a probit or a linear model, use ape()"
            )
        return exponentiated(self.coef(se, level))

    @documented
    def ape(
        self,
        se: ErrorKind | None = None,
        level: float = 0.95,
        by: By | None = None,
        over: Over = "all",
        *,
        at: At = None,
        within: str | None = None,
        differences: bool = False,
    ) -> pd.DataFrame:
        """Average partial effects, also called average marginal effects, like `margins, dydx(*)`.

        For a continuous term, the effect is the average derivative of the probability. For a 0/1
        term, it is the average change in the probability as the term goes from 0 to 1. A variable
        that enters several terms, such as `age` and its square, has one effect that moves them all.

        Args:
            over: The observations to average over. `"all"` (the default) counts separated
                observations as having no effect, and `"used"` leaves them out.

        Returns:
            A table with the columns `estimate`, `se`, `z`, `p`, `lower` and `upper`. It has a row
            for each effect, and for each value in `at` and each subgroup. With `fixed_t` it also
            has `max_bias`, the bound on the bias that `p` and the interval allow for.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.ape(at={"x": 0}).estimate.round(2).to_dict()
            {'lag(y)': 0.16, 'x': 0.14}
        """
        self.model.require_effects()
        for option, name in (("by", by), ("over", over)):
            if name not in (*get_args(By), *DENOMINATORS) and name in list(self.design.frame):
                raise InputError(f'{option} takes no column. For subgroups, give within="{name}"')
        require_choice("over", over, DENOMINATORS)
        if at or within is not None or differences:
            question = Question(at, within, differences, se, level, over)
            return self._told(*self._answers.effects(question, self._settled(by)))
        table, notes = self._ape_with_notes(se, level, by, over)
        table.attrs["notes"] = list(notes)
        warn(notes)
        return table

    def _settled(self, by: By | None) -> By | None:
        """Where no terms move together, the default effects are those by term."""
        if by is None:
            return None if self._has_linked_terms else "term"
        require_choice("by", by, get_args(By))
        return by

    @cached_property
    def _has_linked_terms(self) -> bool:
        return bool(linked_variables(self.design))

    def _average_effects(self, by: By | None, over: Over = "all") -> tuple[Estimates, list[Note]]:
        if (key := (self._settled(by), over)) not in self._effects:
            self._effects[key] = self._answers.plain_effects(*key)
        return self._effects[key]

    def _ape_with_notes(
        self, se: ErrorKind | None, level: float, by: By | None, over: Over = "all"
    ) -> tuple[pd.DataFrame, list[Note]]:
        """For callers within the library, which warn in their own way."""
        self.kind_of_se(se)
        found, notes = self._average_effects(by, over)
        table = self.inference.table(found, se, level).rename_axis(by or "term")
        on_bounds = on_wide_bounds(table, "effect") if by == "variable" else []
        return self._with_bases(table), notes + [n for n in on_bounds if n not in self.notes]

    @documented
    def probabilities(
        self,
        at: At = None,
        within: str | None = None,
        *,
        differences: bool = False,
        se: ErrorKind | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Average predicted probabilities, like Stata's `margins, at() over()`.

        Returns:
            A table like that of `ape`, with a row for each value in `at` and each subgroup.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.probabilities(at={"x": [0, 1]}).estimate.round(2).to_dict()
            {0: 0.53, 1: 0.67}
        """
        question = Question(at, within, differences, se, level)
        return self._told(*self._answers.probabilities(question))

    @documented
    def transitions(
        self,
        at: At = None,
        within: str | None = None,
        *,
        differences: bool = False,
        se: ErrorKind | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Average transition probabilities, with the previous outcome set to 0 and to 1.

        Returns:
            A table like that of `ape`. The row `entry` is the probability of a 1 after a 0, and
            `exit` that of a 0 after a 1. `steady_state` is entry / (entry + exit), and `spell` is
            1 / exit: the mean duration for a unit with the average exit probability. Observed
            spells are longer if units differ.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.transitions().estimate.round(2).to_dict()
            {'entry': 0.46, 'exit': 0.41, 'steady_state': 0.53, 'spell': 2.44}
        """
        question = Question(at, within, differences, se, level)
        return self._told(*self._answers.transitions(question))

    @property
    def _answers(self) -> Postestimation:
        return Postestimation(self.design, self.model, self.inference)

    def _told(self, table: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
        on_clusters = on_few_clusters(table.attrs["se"], self.design.panel)
        table.attrs["notes"] = notes + on_clusters + on_wide_bounds(table)
        warn(table.attrs["notes"])
        return table

    def predict(self, new: pd.DataFrame | None = None, explain: bool = False) -> Any:
        """The predicted probability of each observation.

        Args:
            new: The data to predict for. The default is the data of the fit. A lag that `new` lacks
                is taken from those data.
            explain: Whether to return, in place of a warning, the `reason` why a row has no
                prediction. Under GFE the result then also has each row's `group`.

        Returns:
            A series of probabilities, or with `explain` a data frame. A row that cannot be
            predicted is missing.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.predict(data.tail(1).assign(year=2009)).round(2).tolist()
            [0.21]
        """
        data = self.design.frame.set_axis(self.design.index) if new is None else new
        rows, notes = predict_with_notes(self.design, self.model, data)
        warn(notes if new is not None else ())
        if explain:
            return rows
        if new is not None:
            counts = rows.reason[rows.reason != ""].value_counts()
            texts = (f"no prediction for {count} row(s): {why}" for why, count in counts.items())
            warn(Note(text, "no_prediction") for text in texts)
        return rows.probability

    @documented
    def summary(
        self,
        se: ErrorKind | None = None,
        level: float = 0.95,
        by: By | None = None,
        auxiliary: bool = False,
        *,
        constant: bool = False,
    ) -> str:
        """A summary of the fit, for printing.

        Returns:
            Text with the sample, the fit statistics, the coefficients, the average partial effects
            and the notes.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.summary().splitlines()[1]
            'Observations: 3200 supplied, 0 missing, 400 lost to lags, 0 separated, 2800 used'
        """
        return self.report(se, level, by, auxiliary, constant).as_text()

    @documented
    def to_dict(
        self,
        se: ErrorKind | None = None,
        level: float = 0.95,
        by: By | None = None,
        auxiliary: bool = False,
        *,
        constant: bool = False,
    ) -> dict:
        """The fit as a dictionary that can be saved as JSON.

        Returns:
            All that `summary` shows. The lists `note_codes` and `note_terms` are in the same order
            as `notes`.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="fe")
            >>> fit.to_dict()["note_codes"]
            ['short_panel']
        """
        counts = {"effective_clusters": self.effective_clusters.to_dict()}
        return self.report(se, level, by, auxiliary, constant).as_dict() | counts

    def _repr_html_(self) -> str:
        return self.report(None, 0.95, None, False).as_html()

    @documented
    def report(
        self,
        se: ErrorKind | None,
        level: float,
        by: By | None,
        auxiliary: bool,
        constant: bool = False,
    ) -> Report:
        """The tables and statistics behind `summary`, `to_dict` and a notebook's display.

        Returns:
            A report, with the methods `as_text()`, `as_html()` and `as_dict()`.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="fe")
            >>> list(fit.report(None, 0.95, "term", False).tables)
            ['coef', 'ape']
        """
        tables = {"coef": self.coef(se, level, auxiliary, constant=constant)}
        if self.model.has_effects and self.design.panel.terms:
            tables["ape"] = self.ape(se, level, by)
        figures = {name: self._at_hand(name) for name in FIGURES}
        figures["icc_interval"] = self.icc_interval(level)
        if self.estimator.reports_variance_tests:
            figures |= {"sigma_test": self.sigma_test(), "mundlak_test": self._reported_mundlak}
        figures["notes"] = self._notes_for(se) + tables.get("ape", tables["coef"]).attrs.get(
            "notes", []
        )
        shown = figures, tables, self.kind_of_se(se), level, self.model.advice
        return Report(self.design, self.estimator, self.link, *shown)

    def _at_hand(self, name: str) -> Any:
        """A figure for a summary or a table, unless it would take a further fit."""
        return None if name == "auc" and self.model.fits_again_to_predict else getattr(self, name)

    def __repr__(self) -> str:
        return f"<Fit {self.estimator.label} {self.link.name}: {self.design.formula.text}>"

    @documented
    def kind_of_se(self, se: ErrorKind | None = None) -> str:
        """The kind of standard error that a table gets, apart from estimates with few clusters.

        Returns:
            One of the choices of `se`.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="fe")
            >>> fit.kind_of_se()
            'cluster'
        """
        return self.inference.kind(se)


def exponentiated(table: pd.DataFrame) -> pd.DataFrame:
    """Odds ratios from a table of logit coefficients, with standard errors by the delta method."""
    with np.errstate(over="ignore"):
        ratios = table.assign(**np.exp(table[["estimate", "lower", "upper"]]))
    scaled = (name for name in ("se", "max_bias") if name in table)
    return ratios.assign(**{name: table[name] * ratios.estimate for name in scaled})
