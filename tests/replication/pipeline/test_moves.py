import pandas as pd

from groupfe.project.files import RESULTS, write_json
from replication.pipeline.moves import report_moves

CLAIM = "GFE forecasts banking crises better than the estimator that drops calm countries does."


def write_results(countries, f1, verdict, cell):
    for folder in ("crises", "robustness"):
        (RESULTS / folder).mkdir(parents=True, exist_ok=True)
    facts = {"source": {"synthetic": False}, "countries": countries}
    write_json(RESULTS / "crises/facts.json", facts)
    iceland = ("1986-2015", "") if countries == 32 else ("", "gdp growth for 1985-1995")
    tables = {
        "crises/sample": {
            "country": "isl",
            "name": "Iceland",
            "years": iceland[0],
            "lacks": iceland[1],
        },
        "crises/forecast": {"year": 2008, "f1": f1},
        "robustness/forecasts": {"scenario": "default", "estimate": cell},
        "robustness/claims": {"claim": CLAIM, "verdict": verdict},
    }
    for name, row in tables.items():
        pd.DataFrame([row]).to_csv(RESULTS / f"{name}.csv", index=False)


def test_the_sample_leads_then_main_results_then_verdicts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_results(32, 0.7, "holds", 1.0)
    assert report_moves([]) == []
    assert report_moves([]) == ["No reported number moved."]
    write_results(31, 0.6, "undecided", 99.0)
    assert report_moves([]) == [
        "The sample has changed:",
        "  crises: countries 32 -> 31",
        "  Iceland left: the data lack gdp growth for 1985-1995.",
        "Main results that moved:",
        "  crises/forecast.csv: 1",
        "    year=2008 f1: 0.7 -> 0.6 (-0.1)",
        "Verdicts that changed:",
        f"  {CLAIM} holds -> undecided",
        "results/changes.csv has every value that moved, in 5 files.",
    ]
