"""The test of warnings finds skill where there is some, and copes where there are no onsets."""

import numpy as np
import pandas as pd

from replication.applications.crises.onsets import write_onsets
from replication.exhibits.onsets import skill
from replication.verification.claims import judge, onset_claims


def scores_of(folder, slope, level):
    rng = np.random.default_rng(0)
    country, year = np.indices((60, 20)).reshape(2, -1)
    signal = rng.normal(size=len(year)) + rng.normal(size=60)[country]
    crisis = 1 * (level + slope * signal + rng.logistic(size=len(year)) > 0)
    panel = pd.DataFrame({"country": [f"c{c}" for c in country], "year": 1990 + year})
    panel = panel.assign(crisis=crisis, lag_crisis=np.roll(crisis, 1) * (year > 0), signal=signal)
    panel.to_csv(folder / "panel.csv", index=False)
    files = [folder / name for name in ("panel.csv", "scores.csv", "curves.csv")]
    settings = {"gamma": 1, "kmeans": {}, "early_year": 2002, "draws": 99, "seed": 0}
    write_onsets(*files, **settings, horizons=[1], winsorise=[0], rivals=["ridge"])
    return pd.read_csv(files[1])


def test_a_real_signal_is_found(tmp_path):
    scores = scores_of(tmp_path, slope=1.5, level=-4)
    assert judge(next(onset_claims(scores)))["verdict"] == "holds"
    skills = skill(scores).set_index("estimator").skill
    assert skills["mean"] == 0 and skills["pooled"] > 0.15


def test_a_panel_without_crises_has_no_scores(tmp_path):
    assert scores_of(tmp_path, slope=0, level=-99).empty
