"""Simulate from a fit, and set the draws beside the data."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

from groupfe.data.links import Link
from groupfe.errors import GroupfeError, InputError, counted, listing, require_count
from groupfe.estimators import Estimator, Several, resolve_several
from groupfe.inference.effects import Request, term_effects
from groupfe.kernels.threads import THREADS_FROM, in_threads
from groupfe.notes import Note, warn
from groupfe.output.progress import track
from groupfe.parameters import documented
from groupfe.postestimation.simulate import OutcomeSimulator
from groupfe.results import Fit

USUAL = ("pooled", "fe", "bc", "gfe", "cre")
FALSE_ALARMS = 0.05  # over all statistics together


@documented
def check(
    fit: Fit,
    *,
    draws: int = 100,
    estimators: Several = USUAL,
    seed: int = 0,
    progress: bool = True,
) -> pd.DataFrame:
    """Check a fit by simulation: do panels drawn from it look like the data?

    This is a parametric bootstrap. It keeps the regressors, draws new outcomes from the fit, and
    compares statistics of the simulated panels with those of the data. The statistics are each
    estimator's average partial effects (those of the lagged outcome, if there is one), the share of
    observations in units whose outcome never varies, transition rates, the lengths of runs, and
    CRE's test for serial correlation. The fit was made on the same data, so the check errs towards
    passing.

    Args:
        fit: The fit to check, from `groupfe.fit`.
        draws: The number of panels to simulate. The default is 100.
        estimators: The estimators to apply to the data and to each simulated panel, written as for
            `compare`.
        seed: Seed for the random numbers behind the simulated outcomes. The default is 0.

    Returns:
        A table with a row for each statistic. Its `attrs["verdict"]` is a sentence that says what
        the fit does not reproduce.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> fit = groupfe.fit("y ~ lag(y) + x + d", data, unit="id", time="year", estimator="cre")
        >>> table = groupfe.check(fit, draws=20, estimators=["fe"])
        >>> table.attrs["verdict"]
        'In 20 draws, the CRE fit reproduces all 11 statistics.'
    """
    if not isinstance(fit, Fit):
        raise InputError(f"check takes a fit made by groupfe.fit; got {type(fit).__name__}")
    require_count("draws", draws, 2)
    require_count("seed", seed, 0)
    simulator = OutcomeSimulator(fit.design, fit.model)
    statistics = _Statistics(simulator, fit.link, resolve_several(estimators))
    observed, failures = statistics.of(simulator.observed)
    for label in failures:
        del statistics.estimators[label]

    def one_draw(number: int) -> dict[tuple[str, str], float]:
        return statistics.of(simulator.outcomes(np.random.default_rng([seed, number])))[0]

    numbers = track(range(draws), "draws", progress)
    drawn = list(in_threads(one_draw, numbers, fit.n_obs >= THREADS_FROM))
    table = _set_beside({k: v for k, v in observed.items() if np.isfinite(v)}, drawn)
    table.attrs["verdict"] = verdict(fit.estimator.label, table)
    texts = [
        f"{label} is left out, as it fails on the data: {why}" for label, why in failures.items()
    ]
    texts += [
        f"{row.statistic} could not be computed in {row.failed} of {draws} draws"
        for row in table[table.failed > 0].itertuples()
    ]
    notes = [Note(text, "failed") for text in texts]
    warn(
        notes
        + ([Note(table.attrs["verdict"], "not_reproduced")] if not table.reproduced.all() else [])
    )
    return table


def verdict(label: str, table: pd.DataFrame) -> str:
    missed = table[~table.reproduced].sort_values("z", key=abs, ascending=False)
    draws = counted(int(table.draws.max()), "draw")
    if missed.empty:
        return f"In {draws}, the {label} fit reproduces all {len(table)} statistics."
    gaps = (
        f"{row.statistic} ({row.observed:.3f} in the data, {row.mean:.3f} in the draws)"
        for row in missed.itertuples()
    )
    return (
        f"In {draws}, the {label} fit does not reproduce {len(missed)} of {len(table)} "
        f"statistics: {listing(gaps, 3)}."
    )


class _Statistics:
    """Keyed by (estimator, name); the estimator is empty for those that none targets."""

    def __init__(
        self, simulator: OutcomeSimulator, link: Link, estimators: dict[str, Estimator]
    ) -> None:
        design, panel = simulator.design, simulator.panel
        self.simulator, self.link, self.estimators = simulator, link, estimators
        effects = zip(term_effects(panel), panel.from_outcome, strict=True)
        self.request = Request([e for e, lagged in effects if lagged or not panel.dynamic])
        lags = (1, 2, 3) if design.clock and design.clock.regular else ()
        self.past = [simulator.earlier(lag, design.earlier_outcomes(lag)) for lag in lags]

    def of(self, outcomes: np.ndarray) -> tuple[dict[tuple[str, str], float], dict[str, str]]:
        panel, serial_z = self.simulator.panel_of(outcomes), dict[tuple[str, str], float]()
        found, failures = {}, {}
        for label, estimator in self.estimators.items():
            try:
                model = estimator.without_draws().fit_to(panel, self.link, self.request)
            except GroupfeError as error:
                failures[label] = str(error)
                continue
            for effect, ape in zip(self.request.effects, model.ape, strict=True):
                found[label, effect.name] = ape
            if not serial_z and model.serial_z is not None:
                serial_z["", "test of serial errors"] = model.serial_z
        share = np.bincount(panel.unit, panel.y) / panel.lengths
        found["", "separated share"] = np.average(
            (share == 0) | (share == 1), weights=panel.lengths
        )
        found["", "outcome rate"] = panel.y.mean()
        if self.past:
            histories = _of_histories(panel.y, *(outcomes[places] for places in self.past))
            found |= {("", name): value for name, value in histories.items()}
        return found | serial_z, failures


def _of_histories(
    y: np.ndarray, last: np.ndarray, second: np.ndarray, third: np.ndarray
) -> dict[str, float]:
    """Earlier outcomes are missing where they are unknown."""

    def rate(event: np.ndarray, among: np.ndarray) -> float:
        return event[among].mean() if among.any() else np.nan

    found = {
        f"rate after ({before}, {then})": rate(y, (second == before) & (last == then))
        for before, then in product((0, 1), repeat=2)
    }
    changed = y != last
    found["runs that end"] = rate(changed, ~np.isnan(last))
    # Rates pooled over both states vary less by chance than those of each history.
    young, older = last == 1 - second, (last == second) & (last == 1 - third)
    found["runs that end after 1 period"] = rate(changed, young)
    found["runs that end after 2 periods"] = rate(changed, older)
    found["after a change, as 3 periods back"] = rate(y == third, young & ~np.isnan(third))
    return found


def _set_beside(
    observed: Mapping[tuple[str, str], float], drawn: list[dict[tuple[str, str], float]]
) -> pd.DataFrame:
    values = pd.DataFrame([[draw.get(key, np.nan) for key in observed] for draw in drawn])
    table = pd.DataFrame(
        {
            "statistic": [f"{by}: APE of {name}" if by else name for by, name in observed],
            "observed": list(observed.values()),
            "mean": values.mean(),
            "sd": values.std(),
        }
    )
    gap, count = table.observed - table["mean"], values.count()
    z = (gap / table.sd).mask(gap.abs() < 1e-12, 0.0)
    # Student's t, for a further draw; Bonferroni, for the number of statistics.
    limit = special.stdtrit(count - 1, 1 - FALSE_ALARMS / 2 / len(table)) * np.sqrt(1 + 1 / count)
    return table.assign(
        z=z,
        limit=limit,
        reproduced=z.abs() <= limit,
        draws=count,
        failed=len(drawn) - count,
        estimator=[by for by, _ in observed],
        term=[name if by else "" for by, name in observed],
    )
