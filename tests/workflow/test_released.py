"""A config written for version 0.1.0 still builds, and gives the results stored with it."""

import shutil

import pytest

from project import Project
from replication.package.comparison import differences
from support import FIXTURES


@pytest.mark.parametrize(
    ("release", "count"), [("released", 6), ("released/a8a045b", 5), ("released/50aed9d", 4)]
)
def test_a_released_config_gives_its_stored_results(tmp_path, release, count):
    project = Project.create(tmp_path)
    shutil.copy(FIXTURES / release / "config.yaml", project / "config.yaml")
    project.run()
    stored = FIXTURES / release / "results"
    names = [path.relative_to(stored).as_posix() for path in stored.rglob("*.csv")]
    moved = differences(stored, project / "results", names)
    assert len(names) == count
    assert moved[moved.before != "missing"].to_dict("records") == []  # rows and columns may be new
    old_command = project.run("results", module="replication.comparison")
    assert "agree" in old_command
