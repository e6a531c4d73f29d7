"""A study's estimates, and whom their caveats are about."""

import json

from groupfe.estimators import GFE
from groupfe.notes import Note, labelled
from groupfe.project.steps.estimates import caveats, write_study
from support import FIXTURES


def test_a_label_is_not_read_from_the_wording():
    notes = [*labelled("GFE on=a, b: c", [Note("x", "gaps")]), Note("FE: a column", "encoding")]
    found = [(one["about"], one["finding"]) for one in caveats(notes)]
    assert found == [(["GFE on=a, b: c"], "x"), ([], "FE: a column")]


def test_an_estimator_that_fails_is_tried_once(tmp_path, monkeypatch):
    tries, solve = [], GFE.solve
    monkeypatch.setattr(GFE, "solve", lambda *given: tries.append(1) or solve(*given))
    study = {"file": str(FIXTURES / "panel.csv"), "formula": "y ~ x", "unit": "unit"}
    study["estimators"] = ["fe", "conditional", "gfe:groups=99999"]
    write_study(tmp_path / "ape.csv", facts := tmp_path / "facts.json", study=study)
    said = json.loads(facts.read_text())["caveats"]
    assert [one["about"] for one in said if one["code"] == "failed"] == [["GFE K=99999"]]
    assert len(tries) == 1
