"""What a package's README states in its authors' name, and what is left open."""

from pathlib import Path

import pytest

from groupfe.project.package.provenance import Dataset, open_matters
from groupfe.project.package.readme_parts import render_readme

ALL_STATED = {
    "authors": ["A"],
    "rights": {"access": True, "redistribution": True},
    "commitments": {"preservation": True, "assistance": True},
    "manuscript": False,
}
RECORD = {"function": "a.b", "outputs": [], "inputs": [], "seconds": 1, "peak_mb": 1}
PINS = "snakemake numpy scipy pandas numba formulaic scikit-learn matplotlib"


def dataset(key, included=False, public=None):
    return Dataset(key, "", "Cited", "Free", included, [], "There", "Ask", public=public)


def summary(tmp_path, stated, datasets):
    (source := Path(tmp_path, "paper.tex")).touch()
    readme = render_readme(
        "readme.md.j2",
        stated=stated,
        datasets=datasets,
        records=[RECORD],
        exhibits=[],
        source=source,
        pins=dict.fromkeys(PINS.split(), "1"),
        omitted=[],
    )
    return readme.partition("### Summary of availability")[2].partition("###")[0]


@pytest.mark.parametrize(
    ("datasets", "said"),
    [
        ([dataset("a", included=True), dataset("b", public=True)], "All data are publicly"),
        ([dataset("a", included=True), dataset("b", public=False)], "not publicly available: b."),
        ([dataset("a", public=False)], "None of the data are publicly available"),
        ([dataset("a", public=True), dataset("b")], "whether these data are publicly available: b"),
        ([], "have not stated whether the data"),
    ],
)
def test_the_summary_says_whether_the_data_are_public(tmp_path, datasets, said):
    text = summary(tmp_path, {}, datasets)
    assert said in text and text.count("publicly available") == 1


def test_commitments_are_asked_for_only_if_data_are_left_out_and_never_ticked_unasked(tmp_path):
    withheld, included = [dataset("a", public=False)], [dataset("a", included=True)]
    assert "five years" not in summary(tmp_path, {}, included)
    assert "commitments" not in "".join(open_matters({}, included, "here"))
    assert summary(tmp_path, {}, withheld).count("- [ ] I will") == 2
    one = {"commitments": {"assistance": True}}
    text = summary(tmp_path, one, withheld)
    assert "- [ ] I will keep" in text and "- [x] I will give" in text
    said = "".join(open_matters(one, withheld, "here"))
    assert "commitments.preservation" in said and "commitments.assistance" not in said


def test_an_unstated_availability_stays_open_and_a_manuscript_is_mentioned():
    [done] = open_matters(ALL_STATED, [dataset("a", public=False)], "here")
    assert done.startswith("Nothing is left")
    assert "set public" in open_matters(ALL_STATED, [dataset("a")], "here")[1]
    last = open_matters(ALL_STATED | {"manuscript": True}, [], "here")[-1]
    assert "American Economic Association" in last and "manuscript: false here" in last
