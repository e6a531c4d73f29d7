"""A config written for an earlier release still builds, and gives the results stored with it."""

import shutil

import pytest

from groupfe.project.package.comparison import differences
from project import Project
from support import FIXTURES


@pytest.mark.parametrize(
    ("release", "count"), [("released", 6), ("released/a8a045b", 5), ("released/50aed9d", 4)]
)
def test_a_released_config_gives_its_stored_results(tmp_path, release, count):
    project = Project.create(tmp_path)
    shutil.copy(FIXTURES / release / "config.yaml", project / "config.yaml")
    stored = FIXTURES / release / "results"
    names = [path.relative_to(stored).as_posix() for path in stored.rglob("*.csv")]
    # The oldest lacks most keys, so it builds the whole paper.
    project.run(*(f"results/{name}" for name in names if release != "released"))
    assert release == "released" or "paper_source" in project.pending()
    moved = differences(stored, project / "results", names)
    assert len(names) == count
    assert moved[moved.before != "missing"].to_dict("records") == []  # rows and columns may be new
    old_command = project.run("results", module="replication.comparison")
    assert "agree" in old_command
