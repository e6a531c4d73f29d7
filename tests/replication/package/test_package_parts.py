"""The comparison's tolerance, the shipped settings, and the README's wall time."""

import pandas as pd
import pytest
import yaml

from groupfe.project.package.comparison import differences
from groupfe.project.package.readme_parts import wall_seconds
from groupfe.project.package.shipped_settings import rewritten
from replication.package.archive import FETCHING
from support import ROOT


@pytest.mark.parametrize(
    ("estimate", "se", "change", "is_reported"),
    [(0.001, 0.05, 2e-8, False), (0.3, 0.05, 5e-6, True), (2e-7, 1e-7, 1e-9, True)],
)
def test_the_tolerance_follows_the_standard_error(tmp_path, estimate, se, change, is_reported):
    for folder, value in (("a", estimate), ("b", estimate + change)):
        (tmp_path / folder).mkdir()
        pd.DataFrame({"term": ["x"], "estimate": value, "se": se}).to_csv(
            tmp_path / folder / "t.csv"
        )
    assert len(differences(tmp_path / "a", tmp_path / "b", ["t.csv"])) == is_reported


@pytest.mark.parametrize("described", ["a", "b", "ab"])
@pytest.mark.parametrize(("change", "reported"), [(1e-15, []), (0.1, ["age=40 term=x"])])
def test_rows_are_matched_when_only_one_table_names_its_keys(tmp_path, described, change, reported):
    # The change of 1e-15 is another processor's rounding: identical tables are never matched.
    for folder, value in (("a", 0.3), ("b", 0.3 + change)):
        (tmp_path / folder).mkdir()
        table = pd.DataFrame({"age": [30, 40], "term": "x", "estimate": [0.2, value], "se": 0.05})
        table.to_csv(tmp_path / folder / "t.csv", index=False)
        if folder in described:
            (tmp_path / folder / "t.json").write_text('{"keys": ["age", "term"]}')
    assert list(differences(tmp_path / "a", tmp_path / "b", ["t.csv"])["where"]) == reported


def test_changed_settings_keep_their_comments():
    written = (ROOT / "config.yaml").read_text()
    settings = yaml.safe_load(written)
    settings["data"]["mirrors"], settings["labor"]["bootstrap"] = [], 999
    settings["labels"]["fe"], settings["submission"]["authors"] = "no", ["A: B"]
    text = rewritten(written, settings)
    assert yaml.safe_load(text) == settings and text.count("#") == written.count("#")


def test_a_package_fetches_as_a_new_project_does():
    default = yaml.safe_load((ROOT / "config.yaml").read_text())["data"] | {"mirrors": []}
    assert FETCHING.items() <= default.items()


def test_settings_keep_their_comments_beside_a_repeated_key():
    written = (
        "studies: {}\nseed: 1\nstudies:\n  a:\n    se: x\n    se: y # last\n    link: z # why\n"
    )
    text = rewritten(written, {"se": "y", "link": "probit"}, ("studies", "a"))
    assert yaml.safe_load(text) == {"se": "y", "link": "probit"} and text.count("#") == 2


def test_wall_time_counts_overlaps_once_and_no_pause_between_runs():
    jobs = [(100, 30), (110, 30), (142, 8), (5000, 7)]
    assert wall_seconds([{"began": began, "seconds": took} for began, took in jobs]) == 57
