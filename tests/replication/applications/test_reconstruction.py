"""The search for the paper's crisis sample, the forecasts on it, and their verdicts."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from groupfe.project.files import read_json, write_json
from replication.applications.crises import panel
from replication.applications.crises.group_counts import write_group_counts
from replication.applications.crises.reconstruction import Search, write_reconstruction
from replication.applications.crises.replay import summarise, typical_sample, write_replay
from replication.applications.crises.subsets import count_subsets, count_with, draw_subsets
from replication.sources import layout
from replication.verification.numbers import verify_inferred
from replication.verification.published import read_published
from support import MIRROR, ROOT, needs_data

PUBLISHED = ROOT / "data/published/crises.csv"
PAPER = pd.read_csv(PUBLISHED)
FOUND = ("countries", "ruled_out", "rules", "samples")


@pytest.mark.parametrize("seed", range(5))
def test_subsets_are_counted_and_drawn_as_by_enumeration(seed):
    rng = np.random.default_rng(seed)
    parts = np.column_stack([np.ones(10, int), rng.integers(3, size=10)])
    totals = parts[:4].sum(axis=0)
    sets = [s for s in combinations(range(10), 4) if (parts[list(s)].sum(axis=0) == totals).all()]
    assert count_subsets(parts, totals) == len(sets)
    holding = [sum(row in members for members in sets) for row in range(10)]
    assert [count_with(row, parts, totals) for row in range(10)] == holding
    drawn = draw_subsets(parts, totals, rng.random((2000, 10)))
    assert (drawn @ parts == totals).all()
    assert drawn.mean(axis=0) == pytest.approx(np.array(holding) / len(sets), abs=0.04)


def made_up(calm=15, **others):
    """Twenty countries with the paper's counts, some calm ones, and any others."""
    crises = {"long": [1990, *range(2007, 2012)], "late": [2008, 2009], "wide": range(1990, 2000)}
    crises |= {f"c{k:02d}": range(1987 + k, 1990 + k) for k in range(17)}
    crises |= {f"calm{k:02d}": [] for k in range(calm)} | others
    rows = [
        (c, y, 1.0 * (y in ys), 1.0 * (y - 1 in ys))
        for c, ys in crises.items()
        for y in range(1986, 2016)
    ]
    table = pd.DataFrame(rows, columns=["country", "year", "crisis", "lag_crisis"])
    rng = np.random.default_rng(0)
    level = rng.normal(size=(len(crises), 2)).repeat(30, axis=0)
    return table.assign(**dict(zip("xz", (level + rng.normal(size=level.shape)).T, strict=True)))


def reconstruct(folder, table, synthetic=False, years=(2008, 2009), ready_made=False):
    table.to_csv(folder / "all.csv", index=False)
    table[["country"]].drop_duplicates().assign(name="=A").to_csv(folder / "names.csv", index=False)
    never = (table.groupby("country").crisis.sum() == 0).sum()
    sizes = {"countries": table.country.nunique(), "crisis_years": table.crisis.sum()}
    facts = {"source": {"synthetic": synthetic}, "ready_made": ready_made, "rows": len(table)}
    write_json(folder / "panel.json", facts | sizes | {"never": int(never)})
    inputs = (folder / name for name in ("all.csv", "names.csv", "panel.json"))
    outputs = [*(folder / f"{name}.csv" for name in FOUND), folder / "facts.json"]
    write_reconstruction(*inputs, PUBLISHED, *outputs, years=years, most_missing=2, draws=3, seed=0)
    return read_json(outputs[-1]), *map(pd.read_csv, outputs[:-1])


def test_each_country_is_certain_possible_or_ruled_out_by_a_count(tmp_path):
    table = made_up(after=[2013], first=range(2007, 2012), twin=[1987, 1988, 1989], one=[1995])
    table.loc[(table.country == "late") & (table.year == 1986), "x"] = np.nan
    facts, countries, ruled_out, rules, samples = reconstruct(tmp_path, table)
    assert (facts["sample"], facts["most_missing"], facts["solutions"]) == ("inferred", 1, 18)
    assert rules.solutions.tolist() == [0, 18, 18] and facts["samples"] == 18 * 105
    assert set(countries.country[countries.status == "certain"]) == {"long", "late", "wide"}
    assert dict(zip(ruled_out.country, ruled_out.excluded_by, strict=True)) == {
        "after": "no crisis after 2011",
        "first": "14 countries without a crisis up to 2006",
        "one": "69 crisis years",
    }
    drawn = samples.merge(countries).groupby("sample").crisis_years
    assert set(zip(drawn.size(), drawn.sum(), strict=True)) == {(33, 69)}
    assert set(countries.name) == {"'=A"}


def test_only_counts_choose_the_sample():
    table = made_up(twin=[1987, 1988, 1989])
    other = PAPER.assign(fp=9, tn=1, groups=2, f1=0.1, tp=PAPER.fn, fn=PAPER.tp)
    other.loc[other.estimator == "gfe", "dropped_units"] = 0
    drawn = Search(table, PAPER, 0).draw(5, 1)
    assert drawn == Search(table, other, 0).draw(8, 1)[:5] != Search(table, PAPER, 0).draw(5, 2)


@pytest.mark.parametrize(
    ("table", "options", "reason"),
    [
        (made_up(), {"synthetic": True}, "synthetic data"),
        (made_up().query("year < 2014"), {}, "does not cover the paper's years"),
        (made_up(), {"years": [2001]}, "none of the years that the paper forecasts"),
        (made_up(calm=12), {}, "no set has the paper's counts"),
        (made_up().query("country != 'late'"), {}, "no set has the paper's counts"),
        (made_up().assign(crisis=0.0), {}, "no set has the paper's counts"),
    ],
)
def test_without_a_solution_the_step_says_why(tmp_path, table, options, reason):
    facts, countries, _, _, samples = reconstruct(tmp_path, table, **options)
    assert reason in facts["reason"] and countries.empty and samples.empty


def test_a_panel_with_the_paper_s_counts_takes_precedence(tmp_path):
    facts, countries, *_ = reconstruct(tmp_path, made_up(calm=13), ready_made=True)
    assert (facts["sample"], facts["draws"], len(countries)) == ("supplied", 1, 33)


@pytest.mark.slow
def test_the_forecasts_and_groups_on_the_drawn_samples(tmp_path):
    reconstruct(tmp_path, made_up())
    inputs = tmp_path / "all.csv", tmp_path / "samples.csv", PUBLISHED
    outputs = [tmp_path / f"{n}.csv" for n in ("draws", "table", "scores", "said", "fitted")]
    options = {"gammas": [0.5], "focus_gamma": 0.5, "kmeans": {}, "resamples": 20, "seed": 0}
    write_replay(*inputs, *outputs, years=range(2006, 2012), **options)
    draws, table, scores, said, fitted = map(pd.read_csv, outputs)
    assert set(draws.tp + draws.tn + draws.fp + draws.fn) == {33} and draws.year.min() == 2007
    assert table.query("estimator == 'fe'").dropped_units.tolist() == [14, 14, 13, 13, 13]
    # It misses both onsets, and calls the late crisis for one more year.
    assert scores.set_index("estimator").f1["last_year"] == pytest.approx(10 / 13)
    assert said.published.tolist() == [2, 4, 1, 7, 9] and fitted.country.nunique() == 33

    write_group_counts(*inputs, tmp_path / "k.csv", source={"panel": ""}, kmeans={}, draws=3)
    alone = pd.read_csv(tmp_path / "k.csv").query("kind == 'default' and scaling == 'blm'")
    columns = ["year", "groups", "groups_low", "groups_high", "dropped_units"]
    assert (
        alone.query("gamma == 0.5")[columns].to_numpy() == table.query("gamma == 0.5")[columns]
    ).all(axis=None)


def around_the_paper(shifts):
    rows = [PAPER.assign(sample=k, fp=PAPER.fp + by, failure="") for k, by in enumerate(shifts)]
    return pd.concat(rows, ignore_index=True)


@pytest.mark.parametrize(
    ("shifts", "expected"),
    [
        ((-1, 0, 5), "exact"),
        ((0, 3, 4), "within tolerance"),
        ((-4, -3, 0), "within tolerance"),
        ((1, 2, 9), "differs"),
    ],
)
def test_a_number_agrees_if_it_is_in_our_range(shifts, expected):
    checks = verify_inferred(read_published(PUBLISHED), summarise(around_the_paper(shifts)))
    assert len(checks) == 194 and set(checks.query("statistic == 'fp'").verdict) == {expected}
    inputs = checks[checks.verdict == "chose the sample"]
    assert inputs.statistic.value_counts().to_dict() == {"fn": 30, "dropped_units": 10}


def test_an_input_that_is_missed_differs_and_an_absent_year_is_not_compared():
    ours = summarise(around_the_paper([0]).assign(fn=7).query("year > 2007"))
    checks = verify_inferred(read_published(PUBLISHED), ours).query("statistic == 'fn'")
    assert checks.verdict.value_counts().to_dict() == {"differs": 24, "not comparable": 6}


def test_the_typical_sample_is_near_our_medians_and_not_the_paper():
    assert typical_sample(around_the_paper([0, 5, 4, 3, 9])) == 2


@needs_data
def test_the_real_counts_have_one_solution():
    table = panel.build(MIRROR, {}, 1986, 2015, 2015, {})[0].drop(columns=layout.FLAGS)
    searches = [Search(table.astype({"crisis": float}), PAPER, most) for most in range(4)]
    assert [search.solutions for search in searches] == [0, 1, 3, 494]
    found = searches[1].verdicts()
    assert found.status.value_counts().to_dict() == {"certain": 20, "possible": 19, "": 3}
    assert set(found.index[found.status == ""]) == {"gbr", "isl", "nga"}
