"""The rules that decide what the paper says in words."""

import pandas as pd
import pytest

from replication.exhibits.findings import Findings


def simulated(ratio=1.0, size=0.05, replications=1000, **keys):
    row = {"design": "dynamic", "estimator": "gfe", "loading": 0.0, "n": 1000, "failures": 0}
    found = {"mean_ratio": ratio, "size_05": size, "replications": replications}
    return pd.DataFrame([row | found | {"mean_ratio_mcse": replications**-0.5} | keys])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (simulated(2.8, 0.7), "overstates"),
        (simulated(0.4, 0.7), "poor"),
        (simulated(1.05), "good"),
        (simulated(1.05, 0.3), None),
        (simulated(1.18), None),
        (simulated(2.8, 0.7, replications=50), None),
        (simulated(2.8, 0.7, failures=950), None),
        (simulated(2.8, 0.7, design="static"), None),
    ],
)
def test_the_finding_on_dynamic_models_follows_the_simulations(rows, expected):
    assert Findings({"robustness/signal": rows}).dynamic == expected


def test_one_bad_design_is_enough_to_withdraw_praise_of_cre():
    def cre(ratio):
        designs = {"half": 1.0, "curved": ratio, "serial": 2.9}
        rows = [simulated(r, design=name, estimator="cre_groups") for name, r in designs.items()]
        return Findings({"robustness/variants": pd.concat(rows)})

    assert (cre(1.05).cre, cre(1.5).cre, cre(1.05).cre_otherwise) == ("good", "poor", "poor")


@pytest.mark.parametrize(
    ("gfe_z", "cre_z", "gfe_ape", "expected"),
    [
        (18, 1, 0.6, "overstated"),
        (18, 1, 0.1, "open"),
        (18, 1, 0.28, "open"),
        (18, 2.5, 0.6, "open"),
        (18, 9, 0.6, "open"),
        (1, 9, 0.6, "gfe"),
        (1, 1, 0.6, "both"),
    ],
)
def test_the_finding_on_state_dependence_follows_the_check(gfe_z, cre_z, gfe_ape, expected):
    check = pd.DataFrame({"fit": ["gfe", "cre"], "estimator": "fe", "z": [gfe_z, cre_z]})
    results = {
        "labor/check": check.assign(reproduced=check.z < 2.9),
        "labor/state_dependence": pd.DataFrame(
            {"estimator": ["gfe", "cre"], "lag": 1, "ape": [gfe_ape, 0.26], "se": 0.02}
        ),
    }
    assert Findings(results).state_dependence("labor") == expected
    assert Findings(results, synthetic=["labor"]).state_dependence("labor") is None


@pytest.mark.parametrize(
    ("jackknife", "gfe", "expected"),
    [
        ("exact", "within tolerance", "all"),
        ("differs", "exact", "but_jackknife"),
        ("differs", "differs", "partly"),
        ("not comparable", "not comparable", None),
    ],
)
def test_what_reproduces_follows_the_verdicts(jackknife, gfe, expected):
    numbers = {"study": "labor", "estimator": ["jackknife", "gfe"], "verdict": [jackknife, gfe]}
    results = {"verification": pd.DataFrame(numbers)}
    assert Findings(results).reproduction("labor") == expected
    assert Findings(results, draft=True).reproduction("labor") is None


def test_the_findings_against_the_fixed_t_estimator_follow_its_table():
    def findings(ratio, size, gain):
        gains = {"mse_gain": gain, "mse_gain_mcse": 0.01}
        rows = simulated(ratio, size, design="stayers", estimator="cre", **gains)
        return Findings({"robustness/guarantee": rows})

    assert findings(1.2, 0.3, -0.1).misled_by_stayers("cre")
    assert not findings(1.2, 0.05, 0).misled_by_stayers("cre")
    assert not findings(1.05, 0.3, 0).misled_by_stayers("cre")
    verdicts = [
        findings(1, size, gain).as_good("cre", "stayers")
        for size, gain in ((0.05, 0), (0.3, 0), (0.05, -0.1))
    ]
    assert verdicts == [True, False, False]
    assert not findings(1, 0.05, 0).as_good("cre", "stayers", "short")
