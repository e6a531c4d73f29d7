"""None"""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import groupfe
from groupfe.models.fixed import solver
from support import DYNAMIC, STATIC, fit, simulated

DATA = simulated()
JOBS = DATA.assign(job=(DATA.unit + DATA.year) % 4)
DATES = pd.to_datetime(["2001-01-01", "2001-03-01", "2001-08-01", "2002-03-01"]).repeat(2)
MISTAKES = {
    "all units are separated": (STATIC, DATA.assign(y=DATA.unit % 2), "fe"),
    "the outcome never varies": (STATIC, DATA.assign(y=0), "pooled"),
    "only one period": (STATIC, DATA[DATA.year == 2001], "fe"),
    "no usable rows: there is only one period": (DYNAMIC, DATA[DATA.year == 2001], "gfe"),
    "only one unit": (STATIC, DATA[DATA.unit == 3], "gfe"),
    "no usable rows": (STATIC, DATA[:0], "fe"),
    "x is infinite at unit 0, year 2003": (
        STATIC,
        DATA.assign(x=DATA.x.mask(DATA.index == 2, np.inf)),
        "fe",
    ),
    r"np.log\(d\) is infinite": ("y ~ np.log(d)", DATA, "fe"),
    r"np.sqrt\(x\) is not a number": ("y ~ np.sqrt(x)", DATA, "fe"),
    "it is 2 in data row 6": (STATIC, DATA.assign(y=DATA.y.mask(DATA.index == 5, 2)), "fe"),
    "only 2 distinct": ("y ~ x", DATA.assign(x=DATA.unit % 2), "gfe:groups=3"),
    "gamma must be above 0 and at most 1; got 1.5": (STATIC, DATA, "gfe:gamma=1.5"),
    "gamma must be above 0": (STATIC, DATA, "gfe:gamma=nan"),
    "gamma or groups, not both": (STATIC, DATA, "gfe:gamma=1,groups=3"),
    "gamma does not apply to estimator fe": (STATIC, DATA, "fe:gamma=1"),
    "seed does not apply": (STATIC, DATA, "jackknife:seed=1"),
    "no column 'agee'. Did you mean 'age'": ("y ~ np.log(agee)", DATA, "fe"),
    "unit 0, year 2002 is in data rows 2 and 641": (STATIC, pd.concat([DATA, DATA[1:2]]), "fe"),
    "for static models": (DYNAMIC, DATA, "firth"),
    "at least 6 usable periods": (DYNAMIC, DATA[DATA.year < 2005], "jackknife"),
    "needs one besides the lag": ("y ~ lag(y)", DATA, "gfe"),
    "no regressor is identified": ("y ~ unit", DATA, "fe"),
    "outcome is among the regressors": ("y ~ x + y", DATA, "fe"),
    "depends on other rows": ("y ~ I(x - x.mean())", DATA, "fe"),
    "cannot parse": ("y ~ (x + d", DATA, "fe"),
    "outcome ~ regressors": ("x + d", DATA, "fe"),
    "intercepts cannot be removed": ("y ~ x - 1", DATA, "fe"),
    r"write I\(x\*\*2\)": ("y ~ x + x^2", DATA, "fe"),
    "has no meaning": ("y ~ x | unit", DATA, "fe"),
    "whole number k": ("y ~ lag(x, -1)", DATA, "fe"),
    r"cannot evaluate nothing\(x\)": ("y ~ nothing(x)", DATA, "fe"),
    r"such as '3\?' in data row 5": (
        STATIC,
        DATA.assign(x=DATA.x.astype(object).mask(DATA.index == 4, "3?")),
        "fe",
    ),
    r"C\(x\) has 1,600 levels": ("y ~ C(x)", simulated(200), "fe"),
    "not regularly spaced": (
        DYNAMIC,
        DATA[DATA.year % 2 == 0].assign(year=np.tile(DATES[::2], 80)),
        "fe",
    ),
    "day/month or month/day": (
        DYNAMIC,
        DATA.assign(year="01/0" + (DATA.year - 2000).astype(str) + "/2001"),
        "fe",
    ),
}


def has_separating_direction(data):
    """A linear program: is there an index that no row contradicts and some row confirms?"""
    rows = data[data.groupby("unit").y.transform("nunique") == 2]
    x = np.column_stack([rows[["x", "d"]], pd.get_dummies(rows.unit)]).astype(float)
    signed = x * (2 * rows.y.to_numpy()[:, None] - 1)
    return linprog(-signed.sum(axis=0), -signed, np.zeros(len(rows)), bounds=(-1, 1)).fun < -1e-7


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_name_their_cause(message):
    with pytest.raises(groupfe.GroupfeError, match=message):
        fit(*MISTAKES[message])


@pytest.mark.parametrize("link", ["logit", "probit"])
@pytest.mark.parametrize("estimator", ["pooled", "fe", "bc", "gfe"])
@pytest.mark.parametrize(
    ("formula", "data", "culprit"),
    [
        ("y ~ x + leak", DATA.assign(leak=DATA.y + DATA.x / 100), "by leak,"),
        ("y ~ x + rare", DATA.assign(rare=DATA.y * (DATA.year == 2002)), "by rare,"),
        ("y ~ x + C(job)", JOBS.assign(y=JOBS.y * (JOBS.job != 2)), r"by C\(job\)\[T.2\],"),
        ("y ~ x + C(job)", JOBS.assign(y=JOBS.y * (JOBS.job != 0)), r"combination of C\(job\)"),
        (
            "y ~ d + x + z",
            DATA.assign(z=DATA.x + DATA.y * (DATA.year == 2002)),
            "combination of x, z,",
        ),
    ],
)
def test_perfect_prediction_is_diagnosed_by_name(formula, data, culprit, estimator, link):
    with pytest.raises(groupfe.SeparationError, match=culprit):
        fit(formula, data, estimator, link=link)


def test_firth_stays_finite_under_perfect_prediction():
    result = fit("y ~ x + rare", DATA.assign(rare=DATA.y * (DATA.year == 2002)), "firth")
    assert 1 < result.coef().estimate["rare"] < 8


def test_an_unfinished_fit_is_never_reported(monkeypatch):
    monkeypatch.setattr(solver, "MAX_STEPS", 2)
    with pytest.raises(groupfe.ConvergenceError):
        fit(STATIC, DATA)


def test_options_that_need_something_else():
    for formula, estimator in ((DYNAMIC, "fe"), (STATIC, "jackknife"), (STATIC, "bc:bandwidth=1")):
        with pytest.raises(groupfe.InputError, match="needs a time column"):
            fit(formula, DATA, estimator, time=None)
    with pytest.raises(groupfe.InputError, match="need the jackknife with bootstrap"):
        fit(STATIC, DATA).ape("bootstrap")
    with pytest.raises(groupfe.InputError, match="level must lie between"):
        fit(STATIC, DATA).coef(level=95)


@pytest.mark.parametrize("link", ["logit", "probit"])
@pytest.mark.slow
def test_a_fit_is_refused_exactly_when_no_maximum_exists(link):
    refusals = []
    for seed in range(80):
        data = simulated(8, 4, seed)
        try:
            fit(STATIC, data, link=link)
            refusals.append(False)
        except groupfe.SeparationError:
            refusals.append(True)
        assert refusals[-1] == has_separating_direction(data), seed
    assert 10 < sum(refusals) < 70
