"""A study's names for its terms, and its caveats as prose."""

import pytest

from groupfe.project.exhibits.words import Words

WORDS = Words({"lag(in work)": "Worked", "`my k`": "Sector", "fe": "Within"})


@pytest.mark.parametrize(
    ("term", "shown"),
    [
        ("lag(`in work`)", "Worked"),
        ("C(`my k`)[T.a b]", "Sector = a b"),
        ("k[T.1]", "k = 1"),
        ("x:C(k)[T.1]", "x \u00d7 k = 1"),
    ],
)
def test_a_term_is_shown_by_its_label(term, shown):
    assert WORDS.term(term) == shown


def test_caveats_name_their_estimators_and_leave_out_an_error_s_advice():
    def caveat(about, code, finding):
        return {"about": about, "code": code, "terms": ["lag(`in work`)"], "finding": finding}

    caveats = [
        caveat(["FE"], "short_panel", "the panel is short for fe, which biases lag(`in work`)"),
        caveat(["BC"], "failed", "all units are separated: use cre"),
    ]
    assert WORDS.paragraphs(caveats, {"names": ["FE", "BC"]}) == [
        ("Within", "The panel is short for FE, which biases Worked."),
        ("BC", "There is no estimate, because all units are separated."),
    ]


def test_caveats_that_differ_only_in_a_statistic_are_given_together():
    caveats = [
        {"about": [who], "code": "other", "terms": [], "finding": f"it persists (serial z = {z})"}
        for who, z in (("BC", 3.1), ("CRE", -2.5), ("GFE", 3.1))
    ]
    assert WORDS.paragraphs(caveats, {}) == [
        ("BC, CRE and GFE", "It persists (serial z = 3.1, −2.5 and 3.1, in that order).")
    ]
