"""Later editions of the crisis list, made from the stand-in in the ways that they may differ."""

import openpyxl
import pandas as pd
import pytest

from groupfe.project.errors import ProjectError
from replication.applications.crises import panel
from replication.sources import layout, stand_ins
from replication.sources.countries import Countries
from replication.sources.updates import find_crisis_list
from replication.sources.workbook import read_workbook
from support import MIRROR, needs_data

PINNED = {layout.WORKBOOK}


@pytest.fixture
def raw(tmp_path):
    stand_ins.write_crisis_sources(tmp_path, countries=60)
    return tmp_path


@pytest.fixture
def sheets(raw):
    return list(pd.read_excel(raw / layout.WORKBOOK, sheet_name=None).values())


def save(path, *tables):
    with pd.ExcelWriter(path) as book:
        for number, table in enumerate(tables):
            table.to_excel(book, sheet_name=f"Table {number}", index=False, startrow=2, startcol=1)


def crises(raw, through=2015, **covers):
    found = find_crisis_list(raw, PINNED)
    updates = {"laeven_valencia_2018": found} if found else {}
    table = panel.build(raw, updates, 1986, through, 2015, {}, covers)[0]
    return table.set_index(["country", "year"]).crisis


def test_sheets_are_found_by_their_headings_in_a_file_of_any_name(raw, sheets):
    expected = crises(raw)
    covered, years, episodes = sheets
    renamed = episodes.set_axis(["Country name", "Start year", "End 2/"], axis=1)
    save(raw / "WP2694 data.xlsx", renamed.iloc[:, ::-1], years, covered)
    assert find_crisis_list(raw, PINNED) == "WP2694 data.xlsx"
    pd.testing.assert_series_equal(crises(raw), expected)


def test_a_blank_end_runs_to_the_last_covered_year_and_is_noted(raw, sheets):
    covered, _, episodes = sheets
    episodes.loc[len(episodes)] = ["Synthetic S05", 2023, None]
    save(raw / "new.xlsx", covered, pd.DataFrame({"Year": range(1970, 2026)}), episodes)
    assert crises(raw, 2026)["s05"].loc[2022:].tolist() == [0, 1, 1, 1, pd.NA]
    assert read_workbook(raw / "new.xlsx").notes == [
        "Synthetic S05's crisis of 2023 has no end, so it runs to 2025."
    ]


def test_a_blank_end_long_ago_is_a_lost_cell(raw, sheets):
    sheets[2].loc[len(sheets[2])] = ["Synthetic S05", 1991, None]
    save(raw / "new.xlsx", *sheets)
    with pytest.raises(ProjectError, match="crisis of 1991 in Synthetic S05 has no end"):
        crises(raw)


@pytest.mark.parametrize("dialect", [{}, {"sep": ";"}, {"sep": "\t", "encoding": "utf-16"}])
@pytest.mark.slow
def test_a_plain_table_needs_its_coverage_stated(raw, sheets, dialect):
    expected = crises(raw, 2018)
    sheets[2].rename(columns=str.lower).to_csv(raw / "crises.csv", index=False, **dialect)
    with pytest.raises(ProjectError, match=r"crises\.covers\.last_year"):
        crises(raw)
    with pytest.raises(ProjectError, match=r"crises\.covers\.countries"):
        crises(raw, last_year=2017)
    for countries in ("pinned", [f"S{number:02d}" for number in range(60)]):
        found = crises(raw, 2018, last_year=2017, countries=countries)
        pd.testing.assert_series_equal(found, expected)


def test_two_new_lists_are_refused(raw, sheets):
    for name in ("a.xlsx", "b.xlsx"):
        save(raw / name, *sheets)
    with pytest.raises(ProjectError, match=r"a\.xlsx and b\.xlsx .* keep one"):
        crises(raw)


@needs_data
def test_both_congos_however_they_are_written():
    countries = Countries(MIRROR / "wdi/countries.csv", {})
    kinshasa = [
        "Democratic Republic of Congo",
        "Democratic Republic of the Congo",
        "Congo, Dem. Rep.",
    ]
    brazzaville = ["Republic of Congo", "Republic of the Congo", "Congo, Rep. of"]
    assert list(map(countries.code, kinshasa + brazzaville)) == ["cod"] * 3 + ["cog"] * 3


@needs_data
def test_the_real_workbook_in_the_style_of_the_next_edition(tmp_path):
    book = openpyxl.load_workbook(MIRROR / layout.WORKBOOK, data_only=True)
    del book[layout.YEARS_SHEET]
    for number, sheet in enumerate(book):
        sheet.title = f"Table {number}"
        for cell in (cell for row in sheet.iter_rows(max_col=3) for cell in row):
            if str(cell.value).startswith("ongoing"):
                cell.value = None
    book.save(tmp_path / "next.xlsx")
    pinned = read_workbook(MIRROR / layout.WORKBOOK)
    later = read_workbook(tmp_path / "next.xlsx", {"last_year": 2017})
    assert (later.covered, later.episodes) == (pinned.covered, pinned.episodes)
    assert any("Ukraine's crisis of 2014 has no end" in note for note in later.notes)
