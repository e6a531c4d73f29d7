"""Kernels compile safely, wherever and however the process runs."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from support import FIXTURES, ROOT, STATIC, fit


@pytest.mark.slow
def test_a_fit_needs_no_writable_folder(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "src/groupfe", tmp_path / "groupfe", ignore=ignored)
    for blocked in ("groupfe/kernels/__pycache__", "home"):  # files, which stop root too
        (tmp_path / blocked).touch()
    model = [FIXTURES / "panel.csv", "--formula", STATIC, "--unit", "unit", "--estimator", "fe"]
    done = subprocess.run(
        [sys.executable, "-m", "groupfe", "fit", *model],
        env={"PATH": os.environ["PATH"], "HOME": str(tmp_path / "home")},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert "Average partial effects" in done.stdout and done.stderr.count("NUMBA_CACHE_DIR") == 1


@pytest.mark.slow
def test_interrupts_while_compiling_leave_a_clean_exit_and_a_sound_cache(tmp_path):
    command = [sys.executable, "-m", "groupfe", "fit", FIXTURES / "panel.csv", "--formula", STATIC]
    command += ["--unit", "unit", "--estimator", "fe"]
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}

    def heed_interrupts():
        signal.signal(signal.SIGINT, signal.default_int_handler)

    for delay in (0, 0.2, 0.5):
        process = subprocess.Popen(command, stderr=-1, preexec_fn=heed_interrupts, **options)
        assert "compiling" in process.stderr.readline()
        time.sleep(delay)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1] == "" and process.returncode == 130
    expected = fit(STATIC, pd.read_csv(FIXTURES / "panel.csv")).coef().estimate["x"]
    assert f"{expected:.4f}" in subprocess.check_output(command, stderr=-3, **options)
