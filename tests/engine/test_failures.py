"""A job that fails says why."""

import errno
import json
import os
from pathlib import Path

import pytest

from groupfe.project.running import progress, runner


def fill_the_disk(table):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def edit_and_restore(table):
    before = Path("data.csv").stat()
    for content in ("2", "1"):
        Path("data.csv").write_text(content)
    os.utime("data.csv", ns=(before.st_atime_ns, before.st_mtime_ns))
    table.write_text("wrong")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("results").mkdir()

    def run_step(function, log="step.log", **planned):
        monkeypatch.setattr(runner, "load", lambda _: function)
        step = json.dumps({"function": "own.step", "options": {}, "planned": planned})
        with pytest.raises(SystemExit) as ended:
            runner.run_step(step, {}, {"table": "results/table.csv"}, log)
        assert not Path("results/table.csv").exists()
        return str(ended.value)

    return run_step


def test_a_full_disk(run):
    assert "the disk is full" in run(fill_the_disk)
    assert "the disk is full" in progress._cause(["step.log"], None)
    if Path("/dev/full").exists():  # where not even the log has room
        assert "the disk is full" in run(fill_the_disk, "/dev/full")


def test_data_that_are_changed_and_restored_while_a_job_reads_them(run):
    Path("data.csv").write_text("1")
    os.utime("data.csv", (0, 0))
    planned = {"data.csv": runner.sha256(Path("data.csv"))}
    assert "data.csv changed during the run" in run(edit_and_restore, **planned)


def test_a_clusters_reason_for_rejecting_a_job():
    said = "SLURM sbatch failed. The error message was 'invalid partition'.\n    sbatch call:\n x"
    assert progress._cause(["none.log"], said).endswith("'invalid partition'.")
    assert "without a result" in progress._cause([], None)
