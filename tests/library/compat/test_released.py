"""Released names and programs keep working."""

import json
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest

from support import FIXTURES

RELEASES = [FIXTURES / "released" / commit for commit in ("", "a8a045b", "50aed9d", "87d3955")]
NAMES = [json.loads(path.read_text()) for path in sorted(RELEASES[0].rglob("names.json"))]
# Names that the manual has always called internal, and whose mechanism is gone.
RETIRED = {
    "groupfe.analyses.forecast_scores": "LEAST_UNITS ENTRIES_AT_ONCE",
    "groupfe.likelihood.leftover": "pull_of_means",
    "groupfe.models.score_tests": "pull_of_means",
    "replication.common.workspace": "REPORT",
    "replication.exhibits.analysis_tables": "estimates_table",
    "replication.exhibits.studies": "build",
    "replication.exhibits.typeset": "PDFLATEX",
    "replication.package.study": "RULES",
    "replication.pipeline.study_ending": "closing_report whereabouts",
    "replication.typesetting.pdf": "PDFLATEX",
}


def assert_holds(stored, found, where=""):
    """Keys may have been added since; nothing may have gone or moved."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(value, found[key], f"{where}/{key}")
    elif isinstance(stored, list):
        for place, pair in enumerate(zip(stored, found, strict=True)):
            assert_holds(*pair, f"{where}/{place}")
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=1e-6, abs=1e-9, nan_ok=True), where
    elif where in ("/table", "/text"):  # the foot now counts what each column used
        old = [line.split() for line in stored[: stored.index("\nRows")].splitlines()]
        assert [line.split() for line in found.splitlines()[: len(old)]] == old
    elif where.startswith("/heading"):  # the same counts, under the field's word for them
        assert found == stored.replace("Rows:", "Observations:"), where
    else:
        assert found == stored, where


@pytest.mark.slow
@pytest.mark.parametrize("names", NAMES)
def test_released_names_still_import(names):
    pairs = [(module, name) for module in names for name in ["__name__", *names[module].split()]]
    pairs = [pair for pair in pairs if pair[1] not in RETIRED.get(pair[0], "").split()]
    assert [pair for pair in pairs if not hasattr(import_module(pair[0]), pair[1])] == []


def test_a_renamed_parameter_answers_to_its_old_name():
    exits = import_module("groupfe.results.exits").notes_on_exit
    assert exits((1, False), is_pooled=True) == [] != exits((1, False), is_pooled=False)


@pytest.mark.slow
def test_released_kernels_take_their_released_arguments():
    """For one period, and one row without an effect, both give the logit's own values."""
    serial, mixed = import_module("groupfe.kernels.serial"), import_module("groupfe.kernels.mixed")
    margin = np.linspace(-2, 2, 2 * serial.LANES)
    chance, slope = 1 / (1 + np.exp(-margin)), margin.reshape(2, 1, -1).copy()
    table, (value, scale) = (
        import_module("groupfe.likelihood.histories")._table("logit"),
        np.empty((2, 2, serial.LANES)),
    )
    serial.filter_lanes(
        table, np.arange(3) ** 0.5, None, slope, 0 * slope, value, scale, *[None] * 6
    )
    assert (value * np.exp(scale)).ravel() == pytest.approx(chance)
    assert (slope[:, 0] * np.exp(scale)).ravel() == pytest.approx(chance * (1 - chance))
    table, n = import_module("groupfe.likelihood.quadrature")._log_cdf_table("logit"), len(margin)
    outputs = np.zeros((n, 4)), np.empty(n), np.empty((n, 2)), np.zeros((n + 2, 2))
    rows = np.ones(n), margin, np.empty((n, 0)), np.arange(n + 1)
    mixed.integrate_units(table, *rows, 0.0, 0.5, 9.0, 30.0, np.ones(n), *outputs, None, None)
    assert outputs[1] == pytest.approx(np.log(chance))
    assert outputs[3][-1, -1] == pytest.approx(chance @ (1 - chance))


def test_an_old_path_is_the_new_module_itself():
    assert import_module("groupfe.solver") is import_module("groupfe.models.fixed.solver")
    with pytest.raises(ModuleNotFoundError):
        import_module("groupfe.nothing")


@pytest.mark.portability
@pytest.mark.parametrize("release", RELEASES)
def test_a_released_program_gives_its_stored_values(release):
    command = [sys.executable, release / "program.py", FIXTURES / "panel.csv"]
    stored = json.loads((release / "program.json").read_text())
    assert_holds(stored, json.loads(subprocess.check_output(command)))
