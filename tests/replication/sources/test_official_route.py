"""The steps that a package prints for getting the data, and the release that it then cites."""

import io
import re
import shutil
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml

from groupfe.project.files import RAW
from replication.applications.crises import panel
from replication.package.datasets import list_datasets
from replication.sources import credits, layout, stand_ins
from replication.sources.acquisition import survey
from replication.sources.countries import Countries
from replication.sources.release_dates import date_in_name, date_in_row
from replication.sources.workbook import read_workbook
from replication.sources.world_bank import read_download
from support import DOWNLOADS, MIRROR, ROOT, needs_data, needs_downloads


@pytest.fixture
def config(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    shutil.copy(ROOT / "data/sources.csv", "data")
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    config["data"] |= {"mirrors": [], "download": False}
    return config


def folder_in_steps(key):
    folder = Path(re.search(r"in(?:to)? (data/raw[\w/]*)", credits.WAYS[key][1])[1])
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def write_archive(path, kind):
    """The pinned values in the layout of the Bank's archive, under the Bank's own names."""
    names = read_download(DOWNLOADS / "wide_2017.xls").names
    parts = []
    for series in (*layout.SERIES, *layout.OPTIONAL_SERIES):
        wide = read_download(MIRROR / f"wdi/{series}.csv").series[series].unstack()
        wide = wide.reindex(index=list(names), columns=range(1960, 2017))
        keys = {"Country Name": wide.index.map(names), "Country Code": wide.index.str.upper()}
        keys |= {"Indicator Name": "A series", "Indicator Code": series.upper().replace("_", ".")}
        parts.append(pd.concat([pd.DataFrame(keys, wide.index), wide], axis=1))
    sheets = {"Data": pd.concat(parts), "Country": parts[0][["Country Code"]].assign(Region="A")}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        if kind == "csv":
            for name, table in sheets.items():
                archive.writestr(f"WDI_{name}.csv", table.to_csv(index=False))
            return
        with pd.ExcelWriter(content := io.BytesIO()) as workbook:
            for name, table in sheets.items():
                table.to_excel(workbook, sheet_name=name, index=False)
        archive.writestr("WDI.xlsx", content.getvalue())


@needs_data
@needs_downloads
@pytest.mark.slow
@pytest.mark.parametrize("kind", ["csv", "excel"])
def test_the_printed_steps_give_the_pinned_panel_from_an_empty_folder(config, kind):
    shutil.copy(MIRROR / "psid.rda", folder_in_steps("psid"))
    shutil.copy(MIRROR / layout.WORKBOOK, folder_in_steps("laeven_valencia") / "From the IMF.xlsx")
    archive = f"WDI_{kind}_2017_02_01.zip"
    write_archive(folder_in_steps("wdi") / archive, kind)
    found = survey(config, building=True)
    assert found.notices == [
        f"Note: the crises study uses data that differ from the pin: wdi/{archive}."
    ]
    span = 1986, 2015, 2015, {}
    rebuilt = panel.build(RAW, found.by_study["crises"]["updates"], *span)
    pinned = panel.build(MIRROR, {}, *span)
    pd.testing.assert_frame_equal(rebuilt[0], pinned[0], rtol=1e-12)
    assert rebuilt[1] == pinned[1]
    assert read_download(RAW / "wdi" / archive).series.keys() >= {*layout.OPTIONAL_SERIES}
    described = {
        one.key: (one.citation, one.doubt) for one in list_datasets(config, found.by_study)
    }
    assert described == {key: (citation, "") for key, (citation, _) in credits.PROVENANCE.items()}


def test_the_manual_prints_the_same_addresses_and_folders():
    manual = (ROOT / "docs/data.md").read_text()
    for key in ("laeven_valencia", "wdi"):
        address, steps = credits.WAYS[key]
        [row] = (line for line in manual.splitlines() if address in line)
        assert row.endswith(f"`{re.search('data/raw[a-z/]*', steps)[0]}` |")


@needs_data
@needs_downloads
@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("wide_2017.xls", "2017-03-23"),
        ("wide_2022.csv", "2022-12-22"),
        ("databank_2025.zip", "2025-12-04"),
    ],
)
def test_a_real_download_gives_its_date_and_every_country_of_the_crisis_list(name, released):
    download = read_download(DOWNLOADS / name)
    crises = read_workbook(MIRROR / layout.WORKBOOK)
    names = [*crises.covered, *(name for name, _, _ in crises.episodes)]
    ours, pinned = Countries(download.names, {}), Countries(MIRROR / layout.COUNTRIES, {})
    assert [*map(ours.code, names)] == [*map(pinned.code, names)]
    assert download.released == released


@pytest.mark.parametrize(
    ("row", "released"),
    [
        (["Last Updated Date", "2024-06-28 00:00:00"], "2024-06-28"),
        (["Last Updated Date", "45471"], "2024-06-28"),
        (["Last Updated: 06/07/2024", ""], "2024-06-07"),
        (["Last Updated Date", "06/07/2024"], "2024"),
        (["Last Updated: 28.06.2024"], "2024"),
        (["Last Updated Date", "#####"], ""),
        (["Data Source", "2024-06-28"], ""),
    ],
)
def test_a_date_is_only_as_exact_as_the_file_makes_it(row, released):
    assert date_in_row(row) == released


def test_only_an_archive_s_name_is_read_as_a_date():
    names = ["WDI_csv_2019_04.zip", "WDI_excel_2017_09_19/WDI.xlsx", "mine_2020_01_02.csv"]
    assert [date_in_name(Path(name)) for name in names] == ["2019-04", "2017-09-19", ""]


@needs_data
@needs_downloads
def test_a_package_cites_each_release_that_it_rests_on(config):
    config["data"]["mirrors"] = [MIRROR]
    shutil.copy(DOWNLOADS / "wide_2022.csv", folder_in_steps("wdi"))
    [wdi] = (d for d in list_datasets(config, survey(config, True).by_study) if d.key == "wdi")
    assert wdi.citation.startswith("World Bank (2022).") and not wdi.doubt
    both = "releases of 1 February 2017 and 22 December 2022"
    assert both in wdi.citation and both in wdi.steps


def test_files_of_unknown_origin_get_no_date_and_are_not_called_public(config):
    RAW.mkdir()
    stand_ins.write_psid(RAW, women=20)
    stand_ins.write_crisis_sources(RAW)
    datasets = list_datasets(config, survey(config, True).by_study)
    assert [(one.is_public, "give the citation" in one.doubt) for one in datasets] == [
        (None, True)
    ] * 3
    assert "2017" not in datasets[-1].citation + datasets[-1].steps
