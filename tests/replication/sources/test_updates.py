"""What becomes of the files that a user adds to data/raw, and what a run says of them."""

import shutil
import tracemalloc
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml

from groupfe.project.errors import ProjectError
from groupfe.project.files import RAW, read_json
from groupfe.project.tidy import read_csv
from replication.applications.crises import panel
from replication.applications.crises.sample import sample_moves, spans
from replication.sources import layout, stand_ins, world_bank
from replication.sources.acquisition import survey
from support import DOWNLOADS, MIRROR, ROOT, needs_data, needs_downloads

GROWTH, RATE = "ny_gdp_mktp_kd_zg", "fr_inr_rinr"


@pytest.fixture
def config(tmp_path, monkeypatch):
    """Also moves to a folder with the pins and an empty data/raw."""
    monkeypatch.chdir(tmp_path)
    RAW.mkdir(parents=True)
    shutil.copy(ROOT / "data/sources.csv", "data")
    config = yaml.safe_load((ROOT / "config.yaml").read_text())
    config["data"] |= {"mirrors": [], "download": False}
    return config


@pytest.fixture
def stocked(config):
    stand_ins.write_psid(RAW, women=20)
    stand_ins.write_crisis_sources(RAW)
    return config


def wide(code, countries=40, shift=0):
    rows = {"Country Code": [f"S{n:02d}" for n in range(countries)], "Indicator Code": code}
    years = {str(year): shift + year / 1000 for year in range(1970, 2018)}
    return pd.DataFrame(rows | years).to_csv(index=False)


def put(name, content):
    (RAW / name).parent.mkdir(parents=True, exist_ok=True)
    (RAW / name).write_text(content)


def presentation(config):
    found = survey(config, building=True)
    return found.by_study["crises"].get("updates"), "\n".join(found.notices)


def build(config, name):
    files = [Path(f"{name}-{part}") for part in ("panel", "all", "facts", "sample")]
    keys = ("first_year", "last_year", "complete_through", "aliases")
    source = survey(config, building=True).by_study["crises"]
    panel.write_panel(*files, source=source, **{key: config["crises"][key] for key in keys})
    return read_json(files[2]), read_csv(files[3], "country")


def test_a_download_unzipped_into_a_folder_is_used(stocked):
    put("wdi/API_rate/API_rate.csv", wide("FR.INR.RINR"))
    put("wdi/API_rate/Metadata_Country.csv", "Country Code,Region\n")
    updates, said = presentation(stocked)
    assert updates == {RATE: "wdi/API_rate/API_rate.csv"}
    assert "wdi/API_rate/Metadata_Country.csv (a download's metadata)" in said


def test_series_are_matched_by_their_whole_code(stocked):
    put("wdi/growth per head.csv", wide("NY.GDP.PCAP.KD.ZG"))
    updates, said = presentation(stocked)
    assert updates == {} and "per head.csv (it holds no values of the study's series)" in said
    put("wdi/per head.csv", wide("NY.GDP.PCAP.KD"))
    assert presentation(stocked)[0] == {"ny_gdp_pcap_kd": "wdi/per head.csv"}


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("wdi/tmpk3_x9a1z", "an unfinished download"),
        ("wdi/rate.csv.crdownload", "an unfinished download"),
        ("wdi/.fr_inr_rinr.csv.partial", "an unfinished download"),
        ("wdi/__MACOSX/rate.csv", "a hidden or temporary file"),
        ("rate.csv", "World Bank downloads go in data/raw/wdi"),
    ],
)
def test_a_file_that_is_not_read_is_named_with_the_reason(stocked, name, reason):
    put(name, wide("FR.INR.RINR"))
    updates, said = presentation(stocked)
    [line] = (line for line in said.splitlines() if line.startswith("Unused"))
    assert updates == {} and name in line and reason in line


def test_a_file_that_is_no_table_is_named(stocked):
    (RAW / "wdi/notes.pdf").write_bytes(b"%PDF-1.4\n\x00\xff\x00")
    assert "wdi/notes.pdf (it is not a table with World Bank data" in presentation(stocked)[1]


def test_a_file_cut_short_is_refused(stocked):
    put("wdi/rate.csv", wide("FR.INR.RINR")[:-100])
    with pytest.raises(ProjectError, match=r"rate\.csv: the row for S39 is cut short"):
        presentation(stocked)
    (RAW / "wdi/rate.csv").rename(RAW / "wdi/rate.zip")
    with pytest.raises(ProjectError, match=r"rate\.zip is damaged or unfinished"):
        presentation(stocked)


def test_a_much_smaller_update_needs_the_user_s_word(stocked):
    put("wdi/rate.csv", wide("FR.INR.RINR", countries=20))
    with pytest.raises(ProjectError, match=r"for 20 countries.* for 40\..*accept_smaller"):
        presentation(stocked)
    stocked["data"]["accept_smaller"] = ["rate.csv"]
    facts, _ = build(stocked, "after")
    assert facts["countries"] == 17
    assert "left: the data lack real interest rate (FR.INR.RINR) for 1985-2015" in facts["moves"][0]


@needs_data
def test_a_pinned_file_overwritten_by_part_of_itself(config):
    config["data"]["mirrors"] = [MIRROR]
    lines = (MIRROR / f"wdi/{RATE}.csv").read_text().splitlines(keepends=True)
    put(f"wdi/{RATE}.csv", "".join(lines[:2000]))
    with pytest.raises(ProjectError, match="would replace 4,761 for 176"):
        presentation(config)
    for series, size in layout.PINNED_SIZES.items():
        values = world_bank.read_series(MIRROR / f"wdi/{series}.csv", series)
        assert (values.index.get_level_values(0).nunique(), len(values)) == size


@pytest.mark.slow
def test_a_bulk_file_is_parsed_once_and_never_held_whole(stocked, monkeypatch):
    other = wide("SP.POP.TOTL").partition("\n")[2]
    with zipfile.ZipFile(RAW / "wdi/WDI_CSV.zip", "w") as archive:
        archive.writestr("WDICSV.csv", wide("FR.INR.RINR") + other * 1000)
        archive.writestr("WDISeries.csv", "Series Code,Topic\nFR.INR.RINR,Rates\n")
    Path(".snakemake").mkdir()
    parsed, parse = [], world_bank._parse
    monkeypatch.setattr(world_bank, "_parse", lambda path: parsed.append(path.name) or parse(path))
    first = build(stocked, "first")[0]
    world_bank._read_once.cache_clear()  # as in a new process
    assert build(stocked, "second")[0] == first
    assert parsed.count("WDI_CSV.zip") == 1
    tracemalloc.start()
    parse(RAW / "wdi/WDI_CSV.zip")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < (RAW / "wdi/WDI_CSV.zip").stat().st_size / 4


@needs_downloads
@pytest.mark.parametrize(
    ("name", "countries", "usa_2009"),
    [
        ("wide_2017.xls", 252, -2.7755),
        ("wide_2022.csv", 260, -2.5999),
        ("databank_2025.zip", 262, -2.5765),
        pytest.param("databank_2025.xlsx", 262, -2.5765, marks=pytest.mark.slow),
    ],
)
def test_real_downloads(name, countries, usa_2009):
    [(series, values)] = world_bank.read_all(DOWNLOADS / name).items()
    assert (series, values.index.get_level_values(0).nunique()) == (GROWTH, countries)
    assert values["usa", 2009] == pytest.approx(usa_2009, abs=1e-4)


@needs_downloads
@needs_data
def test_the_bank_s_own_file_of_the_pinned_release_equals_the_pinned_copy():
    ours, theirs = (
        world_bank.read_series(path, GROWTH).sort_index()
        for path in (MIRROR / f"wdi/{GROWTH}.csv", DOWNLOADS / "wide_2017.xls")
    )
    pd.testing.assert_series_equal(ours, theirs, rtol=1e-9, atol=1e-9)


@needs_downloads
@needs_data
@pytest.mark.slow
def test_iceland_is_named_when_it_leaves(config):
    config["data"]["mirrors"] = [MIRROR]
    _, before = build(config, "before")
    shutil.copy(DOWNLOADS / "wide_2022.csv", RAW / "wdi")
    facts, after = build(config, "after")
    left = "Iceland left: the data lack gdp growth (NY.GDP.MKTP.KD.ZG) for 1985-1995."
    assert facts["moves"] == sample_moves(before, after) == [left]
    assert sample_moves(after, before)[0].startswith("Iceland joined: the data had lacked gdp")


def test_years_that_come_are_named(stocked):
    _, before = build(stocked, "before")
    stocked["crises"]["last_year"] = 2016
    [move] = sample_moves(before, build(stocked, "after")[1])
    assert move.endswith("S36 gained 2016: the config asks for other years.")
    assert spans([1995, 1986, 1987, 1988]) == "1986-1988, 1995"


def test_missing_sources_are_explained_in_four_lines(config):
    lines = survey(config, building=True).notices
    assert len(lines) == 4 and "the labor study and the crises study" in lines[0]
    assert "the simulations, the union study" in lines[1]
    assert "9 files in wdi/ (downloads are off)" in lines[2]
