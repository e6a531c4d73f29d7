"""Rival accounts of a persistent outcome."""

import json

import numpy as np
import pandas as pd
import pytest

import groupfe
from groupfe.analyses.persistence import verdict
from groupfe.cli import main
from support import DYNAMIC, KEYS, STATIC, persistent

DATA = persistent(250, 6, rho=0.4)
GAPPY = DATA[np.random.default_rng(0).random(len(DATA)) > 0.12]

AR1, MODELLED = "cre:errors=ar1", "cre:initial=modelled"


def test_rivals_describe_the_same_outcomes():
    data = GAPPY.assign(x=GAPPY.x.mask(GAPPY.index % 37 == 0))
    result = groupfe.persistence(DYNAMIC, data, **KEYS, progress=False)
    best = result.table.groupby("model", sort=False).first()
    outcomes = [found.model.solution.fitted_rows for found in result.fits]
    assert all(np.array_equal(rows.y, outcomes[0].y) for rows in outcomes)
    assert list(best.parameters - best.parameters.iloc[0]) == [0, 3, 1, 4]
    nested = best.loglik.iloc[[1, 2, 3, 3]].to_numpy() - best.loglik.iloc[[0, 0, 1, 2]].to_numpy()
    assert (nested > -0.01).all() and any("left out of all models" in n for n in result.notes)
    assert result.profile.loglik.max() == pytest.approx(best.loglik["AR(1)"], abs=0.05)
    with pytest.raises(groupfe.InputError, match=r"needs a formula with lag\(y\)"):
        groupfe.persistence(STATIC, DATA, **KEYS)
    with pytest.raises(groupfe.InputError, match="at least 4 periods"):
        groupfe.persistence(DYNAMIC, DATA[DATA.year < 2004], **KEYS)


def test_the_verdict_follows_the_table():
    table = pd.DataFrame(
        {"model": ["independent", "AR(1)"], "aic": [20, 0], "supported": [False, True]}
    ).assign(estimate=[0.3, 0.0], lower=[0.25, -0.02], upper=[0.35, 0.02])
    assert "from -0.02 to 0.02, which includes zero" in verdict(table)
    assert "models disagree" in verdict(table) and "run from 0.00 to 0.30" in verdict(table)
    assert "models agree" in verdict(table.assign(lower=-1))
    assert "models agree" in verdict(table[::-1].assign(model="AR(1)", aic=[0, 80]))


def test_the_command(tmp_path, capsys):
    DATA.to_csv(tmp_path / "d.csv")
    model = [str(tmp_path / "d.csv"), "--formula", DYNAMIC, "--unit", "unit", "--time", "year"]
    assert main(["persistence", *model, "--json", "--plot", str(tmp_path / "p.png")]) == 0
    rivals = json.loads(capsys.readouterr().out)
    assert main(["fit", *model, "--estimator", AR1, "--json"]) == 0
    rho = json.loads(capsys.readouterr().out)["autocorrelation"]
    assert any(row["autocorrelation"] == pytest.approx(rho) for row in rivals["table"])
    assert rivals["verdict"].startswith("The confidence") and (tmp_path / "p.png").stat().st_size
