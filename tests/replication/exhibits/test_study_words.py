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
        ("x:C(k)[T.1]", "x:C(k)[T.1]"),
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
    assert WORDS.paragraphs(caveats, ["FE", "BC"]) == [
        ("Within", "The panel is short for FE, which biases Worked."),
        ("BC", "There is no estimate, because all units are separated."),
    ]
