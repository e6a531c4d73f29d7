"""The tutorial's commands run, and the manual's links and headline counts hold."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

from groupfe.project.settings.inspection import Inspection
from project import Project
from support import ROOT

TUTORIAL = (ROOT / "docs/tutorial.md").read_text()
# PROJECT.md is its name in the journal package.
README = next(p for p in (ROOT / "PROJECT.md", ROOT / "README.md") if p.exists()).read_text()


def blocks(language, page=TUTORIAL):
    return "".join(re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL))


def test_the_readme_s_example_gives_what_it_says(tmp_path):
    command = [sys.executable, "-c", blocks("python", README)]
    output = subprocess.check_output(command, cwd=tmp_path, text=True)
    _, gfe, _, auto = map(float, re.findall(r"^lag\(union\) +(\S+)", output, re.MULTILINE))
    assert f"effect at {gfe:.2f}" in README and f"give {auto:.2f}" in README
    assert "probably overstated" in " ".join(output.split())


def test_the_page_on_forecasts_gives_what_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs/forecasting.md").read_text(), {}
    exec(blocks("python", page), names)
    found = names["found"]
    assert f"saves {found.overall().skill['Pooled']:.0%} of" in page
    brier = found.versus("mean").xs("brier", level="metric")
    assert (brier.upper < 0).tolist() == [True, False, False] and brier.difference["Forest"] > 0


def test_the_tutorial_s_study_gives_what_it_says(tmp_path):
    project = Project.create(tmp_path)
    own = "".join((project / f"studies/unions.{end}").read_text() for end in ("yaml", "tex.j2"))
    assert [
        line for line in (blocks("yaml") + blocks("latex")).splitlines() if line not in own
    ] == []
    assert "LaTeX:" not in project.command("study", "unions")
    ape, rivals, moves = (
        pd.read_csv(project / f"results/studies/unions/{name}.csv")
        for name in ("ape", "persistence", "transitions")
    )
    lag, best = ape[ape.term == "lag(union)"].set_index("estimator"), rivals[rivals.supported]
    said = [
        f"drop {lag.dropped_pct['FE']:.0f}% of them",
        f"this year's by {lag.estimate['GFE gamma=0.4']:.2f}",
        f"taste, and gives {lag.estimate['GFE K=auto']:.2f}",
        f"normal, and give {lag.estimate['CRE']:.2f}",
        "effects of {:.2f}, {:.2f} and {:.2f}".format(*sorted(best.estimate)),
        f"between {best.lower.min():.2f} and {best.upper.max():.2f}",
        "probability {:.2f}, or {:.2f}".format(*moves.estimate[moves.term == "entry"]),
    ]
    assert [words for words in said if words not in " ".join(TUTORIAL.split())] == []


def test_the_tutorial_s_commands_run(tmp_path):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    output = "".join(
        subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        for command in (["bash", "-ec", blocks("bash")], [sys.executable, "-c", blocks("python")])
    )
    assert "4360 supplied, 0 missing, 545 lost to lags" in output
    assert re.search(r"count +545", output) and (tmp_path / "results/groups.png").exists()


def test_the_example_on_forecasts_is_in_order(monkeypatch):
    monkeypatch.chdir(ROOT)
    found = Inspection(yaml.safe_load((ROOT / "studies/road_deaths.yaml").read_text()))
    assert len(found.data) == 1200 and not found.mistakes + found.stray_labels


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))])
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_quotes_the_full_run():
    paper = ROOT / "results/paper/paper.tex"
    if not paper.exists() or re.search("DRAFT|SYNTHETIC", paper.read_text()):
        pytest.skip("needs the results of a full ./run on the real data")
    readme = " ".join(README.split())
    counts = pd.read_csv(ROOT / "results/verification.csv").verdict.value_counts()
    assert f"{counts['exact']} match to the printed digit" in readme
    assert f"{counts['within tolerance']} within" in readme
    assert f"{counts['differs']} differ" in readme
    claims = pd.read_csv(ROOT / "results/robustness/claims.csv").query("whose == 'paper'")
    claims = claims.verdict.value_counts()
    assert f"{claims['holds']} hold, {claims['holds in part']} hold in part" in readme
    assert f"{claims['does not hold']} do not hold and {claims['undecided']} are undec" in readme
    lags = pd.read_csv(ROOT / "results/labor/state_dependence.csv").set_index("estimator")
    assert f"it gives {lags.ape['gfe']:.2f}" in readme
    assert f"labor data it gives {lags.ape['gfe_auto']:.2f}" in readme
    onsets = pd.read_csv(ROOT / "results/robustness/onsets.csv")
    onsets = onsets.query("estimator == 'gfe' and subset == 'onset'")
    areas = onsets.estimate[onsets.metric == "auc_within"]
    assert f"AUC is {areas.min():.2f} to {areas.max():.2f}" in readme
    assert f"Independent errors give {lags.ape['cre']:.2f}" in readme
    rivals = pd.read_csv(ROOT / "results/labor/persistence.csv").estimate
    assert f"give from {rivals.min():.2f} to {rivals.max():.2f}" in readme
