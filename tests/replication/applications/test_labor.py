"""The labor table against the published one, on the real data."""

import pandas as pd
import pytest
import yaml

from replication.applications import labor
from replication.verification.numbers import verify_labor
from replication.verification.published import KEYS, read_published
from support import MIRROR, ROOT, needs_data

pytestmark = needs_data


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("labor")
    labor.tidy(MIRROR / "psid.rda").to_csv(folder / "panel.csv", index=False)
    config = yaml.safe_load((ROOT / "config.yaml").read_text())["labor"]
    options = {key: config[key] for key in ("gammas", "fixed", "kmeans", "seed", "bootstrap")}
    labor.write_table(folder / "panel.csv", folder / "ape.csv", **options)
    return pd.read_csv(folder / "ape.csv")


@pytest.mark.slow
def test_published_numbers(table):
    published = pd.read_csv(ROOT / "data/published/labor.csv")
    both = table.merge(published, on=KEYS["labor"], suffixes=("", "_paper"))
    assert len(both) == len(published)
    plain = both[both.estimator != "gfe"]
    assert plain.ape.round(3).tolist() == plain.ape_paper.tolist()
    analytical = plain[plain.estimator != "jackknife"]
    assert analytical.se.round(3).tolist() == analytical.se_paper.tolist()
    lag = both.query("estimator == 'gfe' and term == 'lag_lfp'")
    assert lag.groups.tolist() == pytest.approx(lag.groups_paper.tolist(), rel=0.07)
    assert lag.ape.tolist() == pytest.approx(lag.ape_paper.tolist(), abs=0.02)


@pytest.mark.slow
def test_a_deterministic_number_has_only_rounding_for_tolerance(table):
    published = read_published(ROOT / "data/published/labor.csv")
    facts = {"source": {"synthetic": False, "changed": []}}
    for shift, verdict in ((0, "exact"), (0.0011, "differs")):
        checks = verify_labor(published, table.assign(ape=table.ape + shift), table[:0], facts)
        assert set(checks.query("estimator == 'fe' and statistic == 'ape'").verdict) == {verdict}
