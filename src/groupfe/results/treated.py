"""Effects on the treated, as tidy frames."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from groupfe.design import Design
from groupfe.design.adoption import Adoption
from groupfe.diagnostics.parallel_trends import (
    ASSUMPTIONS,
    on_clusters,
    on_controls,
    on_disagreement,
    on_pretrend,
)
from groupfe.diagnostics.standard_errors import on_wide_bounds
from groupfe.errors import EstimationError, InputError
from groupfe.models.imputation.effects import EffectsByGroup, EffectsOnTreated
from groupfe.notes import Note, warn
from groupfe.parameters import documented
from groupfe.postestimation.scenarios import read_scenarios
from groupfe.results.report import table_text, test_text

OVERALL = pd.Index(["att"])


@dataclass(frozen=True)
class TreatedSample:
    """The observations `supplied` are the sum of the next seven counts."""

    supplied: int
    excluded: int  # by the subset
    missing: int
    lost_to_lags: int
    always_treated: int  # of units that have no untreated observation
    without_comparison: int  # treated, in a period or at controls that no untreated one has
    untreated: int
    treated: int
    units: int
    treated_units: int
    cohorts: int

    def __str__(self) -> str:
        causes = {
            "excluded by the subset": self.excluded,
            "missing": self.missing,
            "lost to lags": self.lost_to_lags,
            "of units that are treated throughout": self.always_treated,
            "treated without an untreated comparison": self.without_comparison,
        }
        lost = "".join(f"{count} {cause}, " for cause, count in causes.items() if count)
        return (
            f"Observations: {self.supplied} supplied, {lost}{self.untreated} untreated, "
            f"{self.treated} treated\nUnits: {self.units}, of which {self.treated_units} are "
            f"treated; adoption dates: {self.cohorts}"
        )


def _rows_of(averages: EffectsByGroup, level: float) -> Iterator[pd.DataFrame]:
    """For each model, with the number of `units` and any unusual `kind` of standard error."""
    for model, (inference, estimates, _) in averages.sides.items():
        part = inference.table(estimates, None, level)
        kinds = pd.Series(part.attrs.pop("se"), dtype=object)
        more = {"max_bias": part.get("max_bias", 0.0), "units": averages.units, "kind": kinds}
        yield pd.concat({model: part.assign(**more)})


class DifferenceInDifferences:
    """Effects on the treated, as `groupfe.did` returns them. Use that function to make one.

    Args:
        design: The outcome and the controls, evaluated on the usable observations.
        adoption: Which of those observations are treated, and since when.
        effects: The fits to the untreated observations.
        treatment: The name of the treatment's column.
        placebos: The number of periods before adoption that get a placebo effect.

    Attributes:
        models: The models that were fitted: `linear`, and for a binary outcome `logit`.
        controls: The terms of the formula that the unit and period effects do not absorb.
        sample: An account of the observations: `supplied` is the sum of `excluded` (by `subset`),
            `missing`, `lost_to_lags`, `always_treated`, `without_comparison`, `untreated` and
            `treated`. It also counts `units`, `treated_units` and `cohorts`.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data().eval("policy = year >= 2004 + id % 8")
        >>> found = groupfe.did("y ~ x", data, unit="id", time="year", treatment="policy")
        >>> found.models, found.sample.treated_units
        (['linear', 'logit'], 250)
    """

    def __init__(
        self,
        design: Design,
        adoption: Adoption,
        effects: EffectsOnTreated,
        treatment: str,
        placebos: int,
    ) -> None:
        self.design, self.adoption, self.treatment = design, adoption, treatment
        panel, is_treated, since = design.panel, adoption.is_treated, adoption.since
        self._leads = np.unique(since[since < 0])[::-1][:placebos].astype(np.int64)
        self._effects, self._placebos_by_level = effects, dict[float, list[pd.DataFrame]]()
        self.models, self._failures = ["linear"], list[Note]()
        if panel.is_binary:
            try:
                self.models += ["logit"] if self._effects.logit else []
            except EstimationError as error:
                text = f"the logit has no estimate, since among the untreated observations {error}"
                self._failures.append(Note(text, "failed"))
        self.controls = [panel.terms[place] for place in effects.linear.sample.columns]
        rows, lost = self._effects.rows, design.selection
        has_untreated = np.bincount(panel.unit, ~is_treated) > 0
        always = int((~has_untreated[panel.unit]).sum())
        self.sample = TreatedSample(
            *(len(design.frame), lost.n_excluded, lost.n_missing, lost.n_lost_to_lags, always),
            without_comparison=int(is_treated.sum()) - always - len(rows),
            untreated=int((~is_treated).sum()),
            treated=len(rows),
            units=int(has_untreated.sum()),
            treated_units=len(np.unique(panel.unit[rows])),
            cohorts=len(np.unique(design.row_keys.ticks[adoption.first_row[rows]])),
        )

    @documented
    def att(self, by: str | None = None, level: float = 0.95) -> pd.DataFrame:
        """The average effect on the treated, under each model.

        Args:
            by: How to split the treated observations. `"since"` is by the periods since adoption,
                `"cohort"` by the date of adoption, and `"period"` by the time column. Any other
                name is a column's. By default there is one average over all of them.

        Returns:
            A table with a row for each `model` and group, and the columns `estimate`, `se`, `z`,
            `p`, `lower`, `upper` and `max_bias`. A negative `since` is a placebo: the effect on
            impact, had the treatment begun so many periods earlier. Its `attrs["units"]` has the
            number of treated units in each group.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data().eval("policy = year >= 2004 + id % 8")
            >>> found = groupfe.did("y ~ x", data, unit="id", time="year", treatment="policy")
            >>> found.att(by="since").loc["logit"].estimate.loc[-2:1].round(2).to_dict()
            {-2: -0.09, -1: -0.03, 0: -0.05, 1: 0.02}
        """
        table, notes = self._table(by, level)
        table.attrs["notes"] = notes
        warn(note for note in notes if note not in self.notes)
        return table

    def _table(self, by: str | None, level: float) -> tuple[pd.DataFrame, list[Note]]:
        parts, notes, rows, left = list[pd.DataFrame](), list[Note](), self._effects.rows, 0
        if by is None:
            parts += _rows_of(self._overall, level)
        else:
            names, code, notes = self._groups(by)
            parts += self._placebos(level) if by == "since" else []
            parts += _rows_of(self._effects.averaged(self.models, names, code), level)
            left = len(np.unique(self.design.panel.unit[rows[code[rows] < 0]]))
        table = pd.concat(sorted(parts, key=lambda part: part.index[0][0])).rename_axis(
            ["model", by]
        )
        units = dict(zip(table.index.get_level_values(1), table.pop("units"), strict=True))
        table = table.droplevel([] if by else 1)
        kinds = table.pop("kind").dropna().to_dict()
        if self.design.panel.is_binary:
            table[["lower", "upper"]] = table[["lower", "upper"]].clip(-1, 1)
        table.attrs = {"se": kinds, "units": units, "ungrouped": left}
        named = {row: f"{row[0]} at {by} = {row[1]}" if by else row for row in table.index}
        kinds = {named[row]: kind for row, kind in kinds.items()}
        notes += on_clusters(kinds, self.design.panel, self._lone_periods) if kinds else []
        return table, notes + on_wide_bounds(table.set_axis(list(named.values())))

    @cached_property
    def _lone_periods(self) -> pd.Index:
        panel, effects = self.design.panel, self._effects
        period, clusters = panel.period_codes[0], pd.Series(panel.clusters.by_row()[0])
        counts = clusters[effects.untreated].groupby(period[effects.untreated]).nunique()
        lone = np.intersect1d(counts.index[counts == 1], period[effects.rows])
        return self.design.period_labels[lone]

    def _groups(self, by: str) -> tuple[pd.Index, np.ndarray, list[Note]]:
        design, adoption = self.design, self.adoption
        if not isinstance(by, str):
            raise InputError(f'by takes one name, such as "since" or that of a column; got {by!r}')
        if by == "since":
            code, names = pd.factorize(adoption.since, sort=True)
            return pd.Index(names.astype(np.int64)), code, []
        if by in ("period", "cohort"):
            rows = design.rows if by == "period" else adoption.first_row
            _, firsts, code = np.unique(design.row_keys.ticks[rows], True, True)
            assert design.row_keys.times is not None
            return pd.Index(design.row_keys.times.iloc[rows[firsts]]), code, []
        found = read_scenarios(design, None, by)
        labels, masks = zip(*found.subgroups, strict=True)
        code = np.select(masks, range(len(masks)), -1)
        if (code[self._effects.rows] < 0).all():
            raise InputError(f"no treated observation has a value of {by}")
        return pd.Index([label for (label,) in labels]), code, found.notes

    @cached_property
    def _overall(self) -> EffectsByGroup:
        return self._effects.averaged(self.models, OVERALL)

    def _placebos(self, level: float) -> list[pd.DataFrame]:
        """The earliest first. Each is fitted to the periods before it, and to later adopters."""
        since, is_new = self.adoption.since, level not in self._placebos_by_level
        found = self._placebos_by_level.setdefault(level, [])
        for lead in self._leads[::-1] if is_new else ():
            with suppress(EstimationError):  # too little is left; the linear model may still do
                earlier = EffectsOnTreated(self._effects.panel, ~(since >= lead), since == lead)
                for model in self.models if len(earlier.rows) else ():
                    found += _rows_of(earlier.averaged([model], pd.Index([lead])), level)
        return found

    def pretrend_test(self) -> pd.DataFrame:
        """The joint test that all placebo effects are zero, under each model.

        A small p-value is evidence against that model's parallel trends, or shows that units
        anticipate the treatment. A large one does not show that trends are parallel. The test adds
        a dummy for each placebo period to the fit of the untreated observations.

        Returns:
            A table with a row for each `model`: the chi-squared `statistic`, its degrees of freedom
            `df` and the p-value `p`. With few clusters it has the further columns of `Fit.test`,
            and may test only the periods nearest to adoption. A row is missing if too few units or
            periods inform the test.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data().eval("policy = year >= 2004 + id % 8")
            >>> found = groupfe.did("y ~ x", data, unit="id", time="year", treatment="policy")
            >>> found.pretrend_test().p.round(2).to_dict()
            {'linear': 0.18, 'logit': 0.11}
        """
        tests = pd.DataFrame(list(map(dict, self._pretrends.values())), list(self._pretrends))
        columns = dict.fromkeys(["statistic", "df", "p", *tests])
        return tests.reindex(pd.Index(self.models, name="model"), columns=list(columns))

    @cached_property
    def _pretrends(self) -> dict[str, pd.Series]:
        leads = self.adoption.since == self._leads[:, None]
        tests = {m: self._effects.test_of_leads(m, leads) for m in self.models if len(leads)}
        return {model: test for model, test in tests.items() if test is not None}

    @cached_property
    def notes(self) -> list[Note]:
        """Any doubts and remarks about this result, each as a `Note`.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data().eval("policy = year >= 2004 + id % 8")
            >>> groupfe.did("y ~ x", data, unit="id", time="year", treatment="policy").notes
            []
        """
        notes = self.design.notes + on_controls(self.design.panel) + self._failures
        if "logit" in self.models:
            linear, logit = self._overall.sides.values()
            notes += on_disagreement(linear, logit, self._effects.logit.serial_z)
        notes += [n for model, test in self._pretrends.items() for n in on_pretrend(model, test)]
        return notes + self._table(None, 0.95)[1]

    @documented
    def summary(self, level: float = 0.95) -> str:
        """A summary of the result, for printing.

        Returns:
            Text with the sample, the average effects, the placebo tests and the notes.

        Example:
            >>> import groupfe
            >>> data = groupfe.example_data().eval("policy = year >= 2004 + id % 8")
            >>> found = groupfe.did("y ~ x", data, unit="id", time="year", treatment="policy")
            >>> found.summary().splitlines()[1]
            'Observations: 3200 supplied, 2450 untreated, 750 treated'
        """
        tests = {model: test_text(test) for model, test in self._pretrends.items()}
        none = "none, since too few units or periods inform it"
        blocks = [
            f"Difference in differences, for {self.treatment}: {self.design.formula.text}\n"
            f"{self.sample}",
            f"Average effect on the treated (clustered standard errors, {100 * level:g}% "
            f"intervals)\n{table_text(self._table(None, level)[0].rename_axis('term'))}",
            "\n".join(
                f"{model} assumes {ASSUMPTIONS[model]}; placebo test: {tests.get(model, none)}"
                for model in self.models
            ),
            "\n".join(f"Note: {note}" for note in self.notes),
        ]
        return "\n\n".join(filter(None, blocks))

    def __repr__(self) -> str:
        return self.summary()
