"""A fitted model, as tidy frames."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd

from groupfe.data.links import Link
from groupfe.design import Design
from groupfe.diagnostics.evidence import Evidence
from groupfe.diagnostics.exits import find_exit, notes_on_exit
from groupfe.diagnostics.rules import RULES, notes_from
from groupfe.diagnostics.standard_errors import on_few_clusters, on_wide_bounds
from groupfe.errors import EstimationError, GroupfeError, InputError, require_choice, require_level
from groupfe.estimators import Estimator
from groupfe.inference.effects import DENOMINATORS, Request, term_effects
from groupfe.inference.estimates import Estimates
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
from groupfe.postestimation.questions import Answers, Question
from groupfe.postestimation.wald import independent_rows, mundlak_test, read_linear
from groupfe.results import measures
from groupfe.results.report import FIGURES, Report, advice_on, linked_terms
from groupfe.results.sample_counts import SampleAccount

At = Mapping[str, Any] | None
EXPLAIN_FAILURES = ("stray_spelling", "uneven_periods")


class Fit:
    """A fitted model, as `groupfe.fit` makes it.

    A statistic is `None` where the estimator has none.

    Args:
        design: The formula's terms, on the usable rows.
        estimator: That is fitted to them.
        link: The distribution of the errors.
        progress: Whether long work shows a bar on standard error.
        estimate: A model that is fitted already, to be shown in place of a new one.
        se: The standard errors that will be reported, if not the default ones. `notes` then
            speaks of those.

    Attributes:
        loglik: The log-likelihood, if the estimates are its maximum.
        r2: The linear model's R², with any unit and period effects counted as explaining.
        sigma: The standard deviation of a random unit effect.
        sigma_se: Its standard error; none on the boundary.
        autocorrelation: Rho, with AR(1) errors.
        autocorrelation_se: Its standard error; none on the bound.
        leftover_z: GFE's test. It is large if units differ in lasting ways that the groups miss.
        serial_z: The z statistic of a test for serial correlation in the error term.
        further_lag_z: For `fixed_t`, the z statistic of a test for one more lag of the outcome.
        n_obs: The complete rows, separated ones included.
        n_dropped: The separated rows.
        sample: Where the rows went: `supplied` is `excluded` (by `subset`) + `missing` +
            `lost_to_lags` + `separated` + `used`.
            It also counts `units`, `separated_units`, `periods` and `clusters`.
            `missing_lags` is the part of `lost_to_lags` for which the earlier period has a row,
            but that row's value is missing.
        omitted: The terms that were left out, each with the reason.
        withheld: The terms that stay in the model, but whose estimates are not identified.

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
        link: Link,
        progress: bool = False,
        estimate: FittedModel | None = None,
        se: ErrorKind | None = None,
    ) -> None:
        self._reported_se, self._notes_by_se = se, dict[ErrorKind | None, list[Note]]()
        self.design, self.estimator, panel = design, estimator, design.panel
        self.model = model = estimate or _fit_model(design, estimator, link, progress)
        self.link, self.r2 = getattr(model, "link", link), model.r2
        is_sampled = design.weights is not None or panel.is_clustered or model.clusters_by_default
        self.inference = Inference(model, is_sampled)
        own_effects = Estimates(list(panel.terms), model.ape, model.ape_se, "cluster")
        self._effects = {("term", "all"): (own_effects, list[Note]())}
        omitted = model.sample.omitted
        self.omitted = {term: why for term, why in omitted.items() if term in panel.terms}
        self.withheld = [panel.terms[j] for j in model.sample.rank.withheld]
        self.loglik = None if model.loglik is None else panel.copies * model.loglik
        self.leftover_z, self.serial_z = model.leftover_z, model.serial_z
        self.further_lag_z = model.further_lag_z
        self.sigma, self.sigma_se = model.sigma, model.sigma_se
        self.autocorrelation = model.autocorrelation
        self.autocorrelation_se = model.autocorrelation_se
        self.n_obs, self.n_dropped = panel.n_obs, model.n_dropped
        self.sample = SampleAccount.of(design, model.sample)

    @cached_property
    def model_notes(self) -> list[Note]:
        """Those of `notes` that bear on predictions too.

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
        """What the user should know of this result, each as a `Note`.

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
    def _evidence(self) -> Evidence:
        fitted = self.design, self.estimator, self.model, self.inference
        return Evidence(*fitted, self._effects["term", "all"][0], lambda: self._reported_mundlak)

    @property
    def dropped_pct(self) -> float:
        """The separated rows, in percent of the complete ones.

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
        """K, if there are groups.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year")
            >>> fit.n_groups
            4
        """
        grouping = self.model.grouping
        return None if grouping is None else grouping.partition.n_groups

    @property
    def group_search(self) -> pd.DataFrame | None:
        """With `groups="auto"`: a row for each number of `groups` that was tried.

        `z` is positive while they are too few, and `estimate` is the APE of the first `term`. It
        also has `dropped_pct`, and marks the row that was `chosen`. `plot_path` draws it.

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
        """Each unit's group, if there are groups.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year")
            >>> fit.groups.nunique() == fit.n_groups
            True
        """
        grouping = self.model.grouping
        if grouping is None:
            return None
        return pd.Series(grouping.partition.labels, self.design.unit_ids, name="group")

    @property
    def intercepts(self) -> pd.Series:
        """By unit, by group, or the single pooled one; infinite where separated.

        Under random effects they are by unit: the mean of its intercept, given its outcomes.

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
        """With `time_effects`: relative to the first period that is used; missing if separated.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ x", data, unit="id", time="year", time_effects=True)
            >>> fit.period_effects.head(3).round(1).to_dict()
            {2001: 0.0, 2002: 0.5, 2003: 0.5}
        """
        if not self.design.panel.time_effects:
            return None
        values = self.model.period_effects()
        return pd.Series(values, self.design.period_labels, name="period_effect")

    @property
    def fitted(self) -> pd.Series:
        """A probability for each supplied row; missing for rows that were incomplete.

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
        """The random unit effect's share of the variance that the terms leave.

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
        """A confidence interval for `icc`, from that of log sigma.

        Returns:
            Its ends; none if there is no sigma, or it is on its boundary.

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
        """Akaike's criterion. Separated rows and their intercepts do not count.

        None without a likelihood, as under sampling weights or a bias correction.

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
        """Schwarz's criterion, with the number of outcomes that the likelihood describes.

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
        """McFadden's, against a model of the same outcomes with only a constant and any offset.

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
        """The area under the ROC curve of `fitted`.

        It is in the sample, so unit effects flatter it. `forecast` gives one that they do not.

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
        """With AR(1) errors: each maximum, best first, and there the APE of the first lag.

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
        """By term: how many equal clusters, or else units, its coefficient rests on.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="fe")
            >>> fit.effective_clusters.round().to_dict()
            {'lag(y)': 239.0, 'x': 243.0}
        """
        found = self.model.coefficients
        counts = pd.Series(self.inference.effective(found.spread), found.names)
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
        """The coefficients.

        Returns:
            By term: `estimate`, `se`, `z`, `p`, `lower` and `upper`.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.coef()[["estimate", "se"]].round(2)
                    estimate    se
            term
            lag(y)      0.79  0.12
            x           0.75  0.06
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
        """The coefficients of a modelled initial outcome.

        Returns:
            As for `coef`: its terms, its `constant`, and `sigma`, the unit effect's loading.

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
            A row and a column for each term that `coef` shows.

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
        """Linear combinations of the coefficients.

        Args:
            *combinations: Each like `"x + 2*z"`, or a list of such. In a pooled or
                random-effects fit, `constant` names the intercept.

        Returns:
            For each: `estimate`, `se`, `z`, `p`, `lower` and `upper`.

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
        """A joint test of the coefficients.

        Args:
            *hypotheses: Terms or categories that are zero, or restrictions like `"x + z = 0"`
                or `"x = z = 0"`.

        Returns:
            The `statistic`, `df` and `p`. On many clusters p is that of a chi-squared. On few it
            also has Hotelling's `f` and `df_denominator`; p is theirs, unless it has `flips`, the
            number of times that the clusters' signs were flipped.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> round(fit.test("x = 0.8, lag(y) = 0.8").p, 2)
            0.72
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
        """The likelihood-ratio test that there is no random unit effect.

        Returns:
            The `statistic`, and its `p` on the boundary.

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
        """Whether the unit effect follows the regressors' means. If it does, `re` will not do.

        Returns:
            As for `test`.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="re")
            >>> round(fit.mundlak_test().p, 3)
            0.0
        """
        wider = self.estimator.with_unit_means()
        fit = self if wider is self.estimator else Fit(self.design, wider, self.link)
        return mundlak_test(fit.inference, se)

    @cached_property
    def _reported_mundlak(self) -> pd.Series | None:
        try:
            return self.mundlak_test() if self.estimator.reports_variance_tests else None
        except GroupfeError:
            return None

    @documented
    def odds_ratios(self, se: ErrorKind | None = None, level: float = 0.95) -> pd.DataFrame:
        """A logit's coefficients, exponentiated.

        Returns:
            As for `coef`. `z` and `p` test that the ratio is 1.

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
        by: By = "term",
        over: Over = "all",
        *,
        at: At = None,
        within: str | None = None,
        differences: bool = False,
    ) -> pd.DataFrame:
        """Average partial effects.

        Args:
            over: `"all"` rows, separated ones counting as zero, or those `"used"` in the fit.

        Returns:
            `estimate`, `se`, `z`, `p`, `lower` and `upper`: by each list in `at`, by `within`,
            and by term. With `fixed_t` there is also `max_bias`, which `p` and the interval allow
            for.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.ape(at={"x": 0}).estimate.round(2).to_dict()
            {'lag(y)': 0.16, 'x': 0.14}
        """
        self.model.require_effects()
        require_choice("by", by, get_args(By))
        require_choice("over", over, DENOMINATORS)
        if at or within is not None or differences:
            question = Question(at, within, differences, se, level, over)
            table, notes = self._answers.effects(question, by)
            return self._told(table, notes + linked_terms(self.design, by))
        table, notes = self._ape_with_notes(se, level, by, over)
        if notes:
            table.attrs["notes"] = list(notes)
            warn(notes)
        return table

    def _ape_with_notes(
        self, se: ErrorKind | None, level: float, by: By, over: Over = "all"
    ) -> tuple[pd.DataFrame, list[Note]]:
        """For callers within the library, which warn in their own way."""
        require_choice("by", by, get_args(By))
        self.kind_of_se(se, "cluster")
        if (by, over) not in self._effects:
            self._effects[by, over] = self._answers.plain_effects(by, over)
        found, notes = self._effects[by, over]
        table = self.inference.table(found, se, level).rename_axis(by)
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
        """Average predicted probabilities.

        Returns:
            As for `ape`, with a row for each point of `at` and each subgroup.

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
        """The average chances of a change, with the last outcome set to 0 and to 1.

        Returns:
            As for `ape`, with the rows `entry` and `exit`, and from them `steady_state` and
            `spell`.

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
    def _answers(self) -> Answers:
        return Answers(self.design, self.inference)

    def _told(self, table: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
        on_clusters = on_few_clusters(table.attrs["se"], self.design.panel)
        table.attrs["notes"] = notes + on_clusters + on_wide_bounds(table)
        warn(table.attrs["notes"])
        return table

    def predict(self, new: pd.DataFrame | None = None, explain: bool = False) -> Any:
        """A probability for each of some rows.

        Args:
            new: By default the fitted data. A lag that it lacks is taken from those.
            explain: Whether to give each row's `reason`, and its `group`, in place of a warning.

        Returns:
            A series, or with `explain` a frame. A row that cannot be predicted is missing.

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
        by: By = "term",
        auxiliary: bool = False,
        *,
        constant: bool = False,
    ) -> str:
        """The fit, for reading.

        Returns:
            Its sample, statistics, coefficients, effects and notes, as text.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="cre")
            >>> fit.summary().splitlines()[1]
            'Rows: 3200 supplied, 0 missing, 400 lost to lags, 0 separated, 2800 used'
        """
        return self.report(se, level, by, auxiliary, constant).as_text()

    @documented
    def to_dict(
        self,
        se: ErrorKind | None = None,
        level: float = 0.95,
        by: By = "term",
        auxiliary: bool = False,
        *,
        constant: bool = False,
    ) -> dict:
        """The fit, for keeping.

        Returns:
            All that `summary` shows, ready for JSON. `note_codes` and `note_terms` are in step
            with `notes`.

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
        return self.report(None, 0.95, "term", False).as_html()

    @documented
    def report(
        self, se: ErrorKind | None, level: float, by: By, auxiliary: bool, constant: bool = False
    ) -> Report:
        """What `summary`, `to_dict` and a notebook show.

        Returns:
            The tables and figures, with `as_text()`, `as_html()` and `as_dict()`.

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
        kinds = {"coef": self.kind_of_se(se, "delta"), "ape": self.kind_of_se(se, "cluster")}
        figures = {name: getattr(self, name) for name in FIGURES}
        figures["icc_interval"] = self.icc_interval(level)
        if self.estimator.reports_variance_tests:
            figures |= {"sigma_test": self.sigma_test(), "mundlak_test": self._reported_mundlak}
        figures["notes"] = self._notes_for(se) + tables.get("ape", tables["coef"]).attrs.get(
            "notes", []
        )
        advice = advice_on(self.design, self.model, by)
        return Report(self.design, self.estimator, self.link, figures, tables, kinds, level, advice)

    def __repr__(self) -> str:
        return f"<Fit {self.estimator.label} {self.link.name}: {self.design.formula.text}>"

    @documented
    def kind_of_se(self, se: ErrorKind | None, default: str) -> str:
        """Which standard errors a table gets, apart from its rows with few clusters.

        Args:
            default: The kind for a sample without weights or clusters.

        Returns:
            One of the choices of `se`.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data()
            >>> fit = groupfe.fit("y ~ lag(y) + x", data, unit="id", time="year", estimator="fe")
            >>> fit.kind_of_se(None, "delta")
            'delta'
        """
        return self.inference.kind(se, default)


def exponentiated(table: pd.DataFrame) -> pd.DataFrame:
    """Odds ratios from a table of logit coefficients, with standard errors by the delta method."""
    with np.errstate(over="ignore"):
        ratios = table.assign(**np.exp(table[["estimate", "lower", "upper"]]))
    scaled = (name for name in ("se", "max_bias") if name in table)
    return ratios.assign(**{name: table[name] * ratios.estimate for name in scaled})


def _fit_model(design: Design, estimator: Estimator, link: Link, progress: bool) -> FittedModel:
    panel = design.panel
    try:
        return estimator.fit_to(panel, link, Request(term_effects(panel)), progress)
    except EstimationError as error:
        causes = notes_on_exit(find_exit(panel), estimator.is_hazard_model)
        if causes := causes + [note for note in design.notes if note.code in EXPLAIN_FAILURES]:
            error.args = (f"{error}. Note that {causes[0]}",)
        raise
