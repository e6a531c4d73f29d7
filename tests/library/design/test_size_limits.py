"""A model that is too large is refused before it is built."""

import pytest

import groupfe
from support import fit, simulated

DATA = simulated()
MANY = " + ".join(f"I(x + {k})" for k in range(22))


@pytest.fixture
def nothing_is_built(monkeypatch):
    monkeypatch.setattr("groupfe.design.formulas.terms.evaluate", None)
    monkeypatch.setattr("groupfe.design.formulas.row_wise.evaluate", None)


@pytest.mark.parametrize(
    "right",
    [
        "bs(x, df=5000)",
        "cr(x, 10**4)",
        "bs(x, knots=np.linspace(0, 1, 5000))",
        "bs(x, degree=5000)",
        "poly(x, 5000)",
        "x + unit_mean(poly(x, degree=5000))",
        "poly(x, 40):bs(age, df=40)",
        "C(d, levels=range(10**7))",
        f"({MANY})**8",
        "*".join(f"I(x + {k})" for k in range(30)),
        "(x + d + age)**40",
    ],
)
def test_a_large_model_is_refused_unbuilt(right, nothing_is_built):
    with pytest.raises(groupfe.InputError, match=r"limits are 1,000 terms|limit of 300,000"):
        fit(f"y ~ {right}", DATA)


def test_terms_times_rows_count_before_a_spline_is_built(nothing_is_built, monkeypatch):
    monkeypatch.setattr("groupfe.design.formulas.terms.MAX_ENTRIES", 10_000)
    with pytest.raises(groupfe.InputError, match=r"20 terms by 640 rows; bs.* has 20 columns"):
        fit("y ~ bs(x, df=20)", DATA)


def test_a_model_that_only_looks_large_is_fitted():
    assert len(fit("y ~ " + "*".join(["(x + d)"] * 12), DATA).coef()) == 3
