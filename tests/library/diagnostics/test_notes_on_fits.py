"""Notes on exits and on likely bias."""

import numpy as np
import pandas as pd
import pytest

import calibration
import groupfe
from support import DYNAMIC, STATIC, fit, noted, simulated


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


@pytest.mark.slow
@pytest.mark.parametrize("design", ["T 3", "4 of 40 clusters switch", "dynamic"])
def test_a_part_of_the_calibration_study(design):
    estimators = ["pooled", "fe", "bc", "conditional", "gfe", "cre"]
    rows = [row for seed in range(40) for row in calibration.one_draw((design, seed, estimators))]
    table = calibration.summarise(pd.DataFrame(rows))
    assert not table[["silent", "needless"]].gt(table.limit, axis=0).any(axis=None)
    assert (table.missed > table.limit).any()  # so the notes had something to find
