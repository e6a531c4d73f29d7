"""The stated limits hold before anything large is built, and the process is left as it was."""

import gzip
import os
import signal
import subprocess
import sys
import threading
import time
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import rdata
from pyarrow import parquet
from threadpoolctl import threadpool_info

import groupfe
from groupfe.kernels.threads import in_threads
from groupfe.readers import archives
from support import FIXTURES, STATIC, fit, simulated

DATA = simulated()
MANY = " + ".join(f"I(x + {k})" for k in range(22))


@pytest.fixture
def nothing_is_built(monkeypatch):
    monkeypatch.setattr("groupfe.design.formulas.terms.evaluate", None)
    monkeypatch.setattr("groupfe.design.formulas.row_wise.evaluate", None)


@pytest.mark.parametrize(
    "right",
    [
        "bs(x, df=5000)",
        "cr(x, 10**4)",
        "bs(x, knots=np.linspace(0, 1, 5000))",
        "bs(x, degree=5000)",
        "poly(x, 5000)",
        "x + unit_mean(poly(x, degree=5000))",
        "poly(x, 40):bs(age, df=40)",
        "C(d, levels=range(10**7))",
        f"({MANY})**8",
        "*".join(f"I(x + {k})" for k in range(30)),
        "(x + d + age)**40",
    ],
)
def test_a_large_model_is_refused_unbuilt(right, nothing_is_built):
    with pytest.raises(groupfe.InputError, match=r"limits are 1,000 terms|limit of 300,000"):
        fit(f"y ~ {right}", DATA)


def test_terms_times_rows_count_before_a_spline_is_built(nothing_is_built, monkeypatch):
    monkeypatch.setattr("groupfe.design.formulas.terms.MAX_ENTRIES", 10_000)
    with pytest.raises(groupfe.InputError, match=r"20 terms by 640 rows; bs.* has 20 columns"):
        fit("y ~ bs(x, df=20)", DATA)


def test_a_model_that_only_looks_large_is_fitted():
    assert len(fit("y ~ " + "*".join(["(x + d)"] * 12), DATA).coef()) == 3


def test_the_conditional_logit_names_its_limit():
    with pytest.raises(groupfe.InputError, match="limit is 50,000,000"):
        fit("y ~ lag(y) + x", simulated(2, 4000), "conditional")


@pytest.mark.parametrize("name", ["d.csv.gz", "d.zip", "d.xlsx", "d.rds", "d.parquet"])
def test_a_file_that_unpacks_too_far_is_refused(name, tmp_path, monkeypatch):
    path, data = tmp_path / name, pd.DataFrame({"a": np.zeros(3000)})
    if name == "d.rds":
        rdata.write_rds(path, data, compression="xz")
    else:
        {".xlsx": data.to_excel, ".parquet": data.to_parquet}.get(path.suffix, data.to_csv)(path)
    assert len(groupfe.read(path)) == 3000
    monkeypatch.setattr(archives, "MOST_UNPACKED", 10_000)
    with pytest.raises(groupfe.InputError, match="unpacks to more than the limit"):
        groupfe.read(path)


@pytest.mark.parametrize(
    "cell", ["long" * 100, [0] * 100, ["long" * 100]], ids=["text", "list", "list of text"]
)
def test_parquet_counts_repeated_text_and_lists_in_full(cell, tmp_path, monkeypatch):
    parquet.write_table(pa.table({"a": [cell] * 100}), path := tmp_path / "d.parquet")
    assert len(groupfe.read(path)) == 100
    monkeypatch.setattr(archives, "MOST_UNPACKED", 10_000)
    with pytest.raises(groupfe.InputError, match="unpacks to more than the limit"):
        groupfe.read(path)


def workbook_with_far_cell(path, value):
    book = openpyxl.Workbook()
    for row in (["a", "b"], [1, 2]):
        book.active.append(row)
    book.active.cell(2000, 16_384, value).number_format = "0.00"
    book.save(path)
    return path


@pytest.mark.parametrize("declared", ["A1:XFD2000", "A1"])
def test_a_stray_value_far_out_in_a_workbook_is_named(declared, tmp_path):
    whole, path = workbook_with_far_cell(tmp_path / "whole.xlsx", 1), tmp_path / "d.xlsx"
    with zipfile.ZipFile(whole) as source, zipfile.ZipFile(path, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"A1:XFD2000", declared.encode()))
    with pytest.raises(groupfe.InputError, match="as far as row 2,000 and column 16,384"):
        groupfe.read(path)


def test_formatted_empty_cells_do_not_count(tmp_path):
    assert groupfe.read(workbook_with_far_cell(tmp_path / "d.xlsx", None)).b.tolist() == [2]


def test_a_lack_of_memory_is_named(monkeypatch):
    monkeypatch.setattr("groupfe.readers.text.read_file", lambda *_: bytes(1 << 60))
    with pytest.raises(groupfe.InputError, match="not enough memory"):
        groupfe.read(FIXTURES / "panel.csv")


def test_layers_of_compression_are_limited(tmp_path):
    content = b"a,b\n1,2\n"
    for layers in range(1, 4):
        content = gzip.compress(content)
        (path := tmp_path / ("d.csv" + ".gz" * layers)).write_bytes(content)
        assert groupfe.read(path).b.tolist() == [2]
    with zipfile.ZipFile(tmp_path / "d.zip", "w") as archive:
        archive.write(path, path.name)
    with pytest.raises(groupfe.InputError, match="limit of 3 times"):
        groupfe.read(tmp_path / "d.zip")


def test_a_parquet_file_keeps_the_order_of_levels_that_pandas_gave_it(tmp_path):
    pd.DataFrame({"g": pd.Categorical(["a", "b"], ["b", "a"])}).to_parquet(tmp_path / "own.parquet")
    parquet.write_table(
        pa.table({"g": pa.array(["b", "a"]).dictionary_encode()}), tmp_path / "o.pq"
    )
    found = [groupfe.read(tmp_path / name).g.cat.categories[0] for name in ("own.parquet", "o.pq")]
    assert found == ["b", "a"]


@pytest.mark.parametrize("name", ["workspace.RData", "workspace_ascii.RData"])
def test_an_r_workspace_with_functions_models_and_months(name):
    found = groupfe.read(FIXTURES / "r" / name)
    assert found.when.astype(str).tolist() == ["2001-12-01", "2002-01-01", "2002-02-01"]
    assert found.y.tolist() == [0, 1, 0]


def test_periods_that_no_one_unit_links():
    """SciPy 1.11 once got this wrong, without raising."""
    data = DATA[DATA.year - 2001 != DATA.unit % 8]
    absorbed, dummies = fit(STATIC, data, time_effects=True), fit(f"{STATIC} + C(year)", data)
    np.testing.assert_allclose(absorbed.coef().estimate, dummies.coef().estimate[:2])


@pytest.mark.slow
def test_separation_through_period_effects_is_always_named():
    for seed in range(120):
        data = simulated(12 + seed % 20, 6, seed)
        early = data.y.where(data.year < 2004).groupby(data.unit).transform("max")
        data["y"] = data.y.mask((data.year >= 2004) & (early == 1), 1)
        for separation in ("error", "drop"):
            try:
                result = fit("y ~ x", data, time_effects=True, separation=separation)
            except groupfe.SeparationError:
                continue
            assert result.period_effects.abs().max() < 60


def test_blas_gets_its_threads_back_whichever_fit_ends_last():
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    inside, done = [threading.Event() for _ in range(2)], [threading.Event() for _ in range(2)]

    def wait(number):
        inside[number].set()
        done[number].wait(10)

    before = blas_threads()
    fits = [threading.Thread(target=list, args=(in_threads(wait, [n]),)) for n in range(2)]
    for thread, started in zip(fits, inside, strict=True):
        thread.start()
        started.wait(10)
    assert blas_threads() == {1}
    for thread, finish in zip(fits, done, strict=True):
        finish.set()
        thread.join()
    assert blas_threads() == before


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
