"""A file that is too large is refused by name."""

import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import rdata
from pyarrow import parquet

import groupfe
from groupfe.readers import archives
from support import FIXTURES


def workbook_with_far_cell(path, value):
    book = openpyxl.Workbook()
    for row in (["a", "b"], [1, 2]):
        book.active.append(row)
    book.active.cell(2000, 16_384, value).number_format = "0.00"
    book.save(path)
    return path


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
