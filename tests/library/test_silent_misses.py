"""Wrong answers that once came without a word: each is now right, noted or refused."""

import datetime
import importlib.util

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import groupfe
from support import DYNAMIC, ROOT, STATIC, fit, noted, persistent, simulated

spec = importlib.util.spec_from_file_location("calibration", ROOT / "benchmarks/calibration.py")
calibration = importlib.util.module_from_spec(spec)
spec.loader.exec_module(calibration)


def failing_firms():
    rng, data = np.random.default_rng(0), simulated(400)
    size = 0.3 * (data.year - 2001) + rng.normal(size=len(data))
    return data.assign(x=size, y=(rng.random(len(data)) < 0.12) * 1)


@pytest.mark.parametrize("estimator", ["fe", "bc", "gfe", "cre", "conditional", "firth"])
@pytest.mark.parametrize("survival", [False, True])
def test_exits_are_recognised_in_either_coding(estimator, survival):
    data = failing_firms()
    at_risk = data[data.groupby("unit").y.cumsum() - data.y == 0]
    for rows, what in ((at_risk, "only as a unit leaves"), (data, "stays")):
        y = rows.groupby("unit").y.cummax()
        result = fit(STATIC, rows.assign(y=1 - y if survival else y), estimator)
        assert noted(result, f"is an exit: it .*{what}.*the estimator pooled")
    hazard = fit(STATIC, at_risk, "pooled")
    assert not hazard.notes and abs(hazard.coef().z["x"]) < 2


def test_a_few_returns_do_not_hide_an_exit_and_a_rare_outcome_is_none():
    data = failing_firms()
    stays = data.assign(y=data.groupby("unit").y.cummax().mask(data.index.isin([15, 23]), 0))
    assert noted(fit(STATIC, stays, "pooled"), "is an exit")
    assert not noted(fit(STATIC, data), "exit")
    assert not noted(fit(STATIC, data[data.year < 2003]), "exit")
    with pytest.raises(groupfe.EstimationError, match="the outcome is an exit"):
        fit(DYNAMIC, data.assign(y=data.groupby("unit").y.cummax()), "cre")


@pytest.mark.parametrize(
    ("world", "estimator", "expected"),
    [
        ({"n": 2000}, "fe", "the coefficients of x, z.*effects are less affected.*conditional"),
        ({"n": 2000, "t": 3}, "bc", "short for bc.*coefficients? of x"),
        ({"n": 2000, "level": -3.5}, "bc", "the effects of x.*coefficients are less affected"),
        (
            {"n": 2000, "sigma": 1.5, "loading": 0},
            "gfe",
            "groups.*coefficients of x.*less affected",
        ),
        ({"dynamic": True}, "fe", r"effects? of lag\(y\)"),
        ({"n": 1000}, "re", "Mundlak"),
        ({"n": 1000, "rho": 0.8}, "conditional", "too small for z"),
        *(({"rho": 0.5}, e, "seem correlated") for e in ("bc", "conditional", "cre", "firth")),
        ({"n": 60, "t": 60}, "fe", None),
        ({}, "bc", None),
        ({"sigma": 0}, "pooled", None),
    ],
)
def test_a_note_says_what_is_biased(world, estimator, expected):
    world = calibration.World(**world)
    result = fit(world.formula, world.draw(0)[0], estimator)
    assert noted(result, expected) if expected else not result.notes


def test_cre_leaves_a_saddle_at_sigma_zero():
    world = calibration.WORLDS["dynamic, probit"]
    assert fit(world.formula, world.draw(19)[0], "cre").sigma > 0.05


@pytest.mark.slow
@pytest.mark.parametrize("design", ["T 3", "4 of 40 clusters switch", "dynamic"])
def test_a_part_of_the_calibration_study(design):
    estimators = ["pooled", "fe", "bc", "conditional", "gfe", "cre"]
    rows = [row for seed in range(40) for row in calibration.one_draw((design, seed, estimators))]
    table = calibration.summarise(pd.DataFrame(rows))
    assert not table[["silent", "needless"]].gt(table.limit, axis=0).any(axis=None)
    assert (table.missed > table.limit).any()  # so the notes had something to find


@pytest.mark.parametrize("estimator", ["cre", "gfe:groups=8", "cre:gamma=1", "cre:errors=ar1"])
def test_a_new_unit_s_one_row_is_not_its_mean(estimator):
    def draw(seed, n_units):
        rng, data = np.random.default_rng(seed), simulated(n_units)
        trait, trend = rng.normal(size=n_units)[data.unit], 0.3 * (data.year - 2004)
        x = 0.5 * trait + trend + rng.normal(size=len(data))
        return data.assign(x=x, y=1.5 * trait + rng.logistic(size=len(data)) > 0)

    new = draw(2, 4000).query("year == 2007").assign(unit=lambda d: d.unit + 9000)
    gap = fit("y ~ x", draw(1, 800), estimator).predict(new) - new.y
    assert gap.groupby(pd.qcut(new.x, 4), observed=True).mean().abs().max() < 0.06


@pytest.mark.parametrize("estimator", ["cre", "cre:errors=ar1"])
def test_a_mean_that_predicts_one_unit_leaves_and_the_unit_stays(estimator):
    data = persistent(150, 6).assign(y=lambda d: d.y.mask(d.unit == 0, 1)).drop(index=3)
    result = fit("y ~ x + C(year)", data, estimator)
    assert noted(result, "a few units' outcomes, so left out") and not result.n_dropped
    with pytest.raises(groupfe.SeparationError, match="by d,"):
        fit(STATIC, data.assign(d=data.d * data.y), estimator)


@pytest.mark.parametrize("estimator", ["gfe:groups=6", "cre:groups=6"])
def test_scraps_that_groups_leave_do_not_stop_the_fit(estimator):
    data = simulated(200).assign(female=lambda d: d.unit % 2)
    data.loc[data.unit == 1, ["x", "y"]] = 25, 1
    data.loc[data.unit.isin([0, 2]), "x"] += 25
    result = fit("y ~ x + female", data, estimator)
    assert result.n_dropped == 8 and "female" in result.omitted


@pytest.mark.parametrize(
    ("convert", "kind"),
    [
        (lambda t: pd.to_timedelta(t, unit="D"), "durations"),
        (lambda t: t.map(lambda day: datetime.timedelta(day)).astype(object), "durations"),
        (lambda t: t.map(lambda day: datetime.date(2001, 1, day)), "dates"),
        (lambda t: t.map(datetime.time), "times of day"),
    ],
)
def test_times_are_no_category_unless_asked(convert, kind):
    data = simulated().assign(when=lambda d: convert(d.year - 2000))
    with pytest.raises(groupfe.InputError, match=f"'when' holds {kind}"):
        fit("y ~ x + when", data)
    assert len(fit("y ~ x + C(when)", data).coef()) == 8


@pytest.mark.parametrize("pattern", ["2001-03-0{}", "0{}/03/2001", "200{}Q1", "0{}jan2001"])
def test_dates_as_text_get_a_note(pattern):
    data = simulated().assign(when=lambda d: (d.year - 2000).map(pattern.format))
    assert noted(fit("y ~ x + when", data), "look like dates")
    assert not noted(fit("y ~ x + C(when) + sector", data), "look like dates")


def test_a_base_level_does_not_follow_the_rows_order():
    def terms(data):
        table = pa.table({name: column.to_numpy() for name, column in data.items()})
        table = table.append_column("kind", table["sector"].dictionary_encode())
        return list(fit("y ~ x + kind", table).coef().index)

    data = simulated()
    assert terms(data.sort_values("sector")) == terms(data.sort_values("sector", ascending=False))


def test_a_hundred_dummies_get_a_few_lines():
    data = simulated(12, 100).assign(c=lambda d: d.unit % 6)
    result = fit("y ~ x + C(year) + C(c)", data, separation="drop")
    assert 2 <= len(result.notes) <= 6 and max(map(len, result.notes)) < 420


def test_a_path_gives_one_note_for_a_cause():
    world = calibration.World(n=400, sigma=1.5)
    with pytest.warns(groupfe.GroupfeWarning, match="alike at others") as caught:
        groupfe.path(
            world.formula, world.draw(0)[0], unit="unit", time="year", gammas=[0.3, 0.6, 1]
        )
    assert sum("likely to bias" in str(warning.message) for warning in caught) == 1
