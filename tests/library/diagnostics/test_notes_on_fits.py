"""Notes on exits and on likely bias."""

import numpy as np
import pandas as pd
import pytest

import calibration
import calibration_designs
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
        assert noted(result, f"is an exit: it .*{what}.*the estimator auto")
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
        (
            {"n": 2000},
            "fe",
            "the coefficients of x, z, d \\(by up to [^)]*\\)\\. For coef.*fixed_t",
        ),
        (
            {"n": 2000, "t": 3},
            "bc",
            "bc .* from 3 periods .* an incidental-parameter bias.*coefficients? of x",
        ),
        (
            {"n": 2000, "level": -3.5},
            "bc:bias_over=used",
            "distort the effects of x.*by a linear approximation",
        ),
        (
            {"n": 2000, "sigma": 1.5, "loading": 0},
            "gfe",
            "group intercepts.*coefficients of x",
        ),
        ({"dynamic": True}, "fe", r"effects? of lag\(y\)"),
        ({"n": 1000}, "re", "Mundlak"),
        *(({"rho": 0.5}, e, "serially correlated") for e in ("bc", "conditional", "cre", "firth")),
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


def doubted(result, kind, term):
    return {note.code for note in result.notes if term in note.doubts.get(kind, ())}


@pytest.mark.parametrize(
    ("design", "estimator", "term", "code"),
    [
        ("placebo policy, selective entry", "gfe", "d", "missed_unit_effects"),
        ("rare treatment", "fe", "d", "short_panel"),
        ("rare treatment", "bc:bias_over=all", "d", "short_panel"),
        ("selective entry", "pooled", "d", "missed_unit_effects"),
        ("selective entry", "re", "d", "selective_entry"),
        ("movers and stayers", "cre", "lag(y)", "differs_from_conditional"),
        ("movers and stayers", "gfe:groups=auto", "lag(y)", "differs_from_conditional"),
        ("movers and stayers", "fe", "x", "short_panel"),
    ],
)
def test_a_biased_effect_is_doubted_and_nothing_reassures(design, estimator, term, code):
    world = calibration.WORLDS[design]
    result = fit(world.formula, world.draw(0)[0], estimator, time_effects=world.time_effects)
    on_all = {note.code for note in result.notes} & {"serial_errors"}
    assert (code in doubted(result, "ape", term) or on_all) and not noted(result, "less affected")


def test_the_linear_check_quotes_least_squares_and_spares_a_square():
    data = calibration.WORLDS["rare treatment"].draw(0)[0]
    linear = fit("y ~ d", data, "linear").ape().estimate["d"]
    assert noted(fit("y ~ d", data, "fe"), f"about {linear:.3g} by a linear approximation")
    # A linear model would give the square an effect, for the curvature of the link alone.
    data = calibration.World(n=1500, t=12, level=-2).draw(0)[0]
    assert abs(fit("y ~ x + I(x**2) + z", data, "linear").coef().z["I(x**2)"]) > 5
    assert not doubted(fit("y ~ x + I(x**2) + z", data, "fe"), "ape", "I(x**2)")


def test_the_dynamic_conditional_logit_says_when_its_approximation_matters():
    large, small = (calibration_designs.MoversAndStayers(n, 3) for n in (20_000, 1000))
    results = (fit(own.formula, own.draw(0)[0], "conditional") for own in (large, small))
    assert [doubted(one, "coef", "lag(y)") for one in results] == [
        {"approximate_likelihood"},
        set(),
    ]


def test_firths_separated_units_are_not_taken_for_serial_correlation():
    assert not noted(fit("y ~ d", calibration.WORLDS["rare treatment"].draw(0)[0], "firth"), "time")
