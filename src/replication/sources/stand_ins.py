"""Seeded made-up files in the sources' own formats, for a machine that has no real ones."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from groupfe.project.files import RAW
from replication.sources import layout


@contextmanager
def source_folder(source: Mapping[str, Any]) -> Iterator[Path]:
    """data/raw; or, for a synthetic study, a folder that cannot be mistaken for it later."""
    if not source["synthetic"]:
        yield RAW
        return
    with tempfile.TemporaryDirectory() as folder:
        (write_psid if source["study"] == "labor" else write_crisis_sources)(Path(folder))
        yield Path(folder)


def write_psid(folder: Path, women: int = 500, waves: int = 9) -> None:
    import rdata

    rng = np.random.default_rng(1)
    shape = (women, waves)
    trait = rng.normal(size=(women, 1))
    age = rng.integers(20, 50, (women, 1)) + np.arange(waves)
    kids = rng.poisson(np.reshape([0.25, 0.3, 1.0], (3, 1, 1)) * np.exp(-0.4 * trait), (3, *shape))
    log_income = 10.4 - 0.3 * trait + 0.4 * rng.normal(size=(women, 1)) + rng.normal(0, 0.3, shape)
    latent = 0.5 + 1.3 * trait - 0.7 * kids[0] - 0.3 * kids[1] - 0.3 * (log_income - 10.4)
    latent += rng.logistic(size=shape)
    works = latent > 0
    for wave in range(1, waves):
        works[:, wave] = latent[:, wave] + 2 * works[:, wave - 1] > 1
    woman, wave_number = np.indices(shape) + 1
    whole = {"ID": woman, "LFP": works, "KID1": kids[0], "KID2": kids[1], "KID3": kids[2]}
    columns = {name: values.ravel().astype(np.int32) for name, values in whole.items()}
    table = pd.DataFrame(columns).assign(
        INCH=np.exp(log_income).ravel().round(2),
        AGE=age.ravel().astype(float),
        TIME=wave_number.ravel().astype(np.int32),
    )
    rdata.write_rda(folder / "psid.rda", {"psid": table.set_axis(range(1, len(table) + 1))})


def write_crisis_sources(folder: Path, countries: int = 40) -> None:
    rng = np.random.default_rng(2)
    years = np.arange(1970, 2018)
    shape = (countries, len(years))
    codes = [f"s{number:02d}" for number in range(countries)]
    names = [f"Synthetic {code.upper()}" for code in codes]
    trait = rng.normal(size=(countries, 1))

    def noisy(mean: float, between: float, within: float) -> np.ndarray:
        return mean + between * trait + rng.normal(0, within, shape)

    growth, inflation = noisy(3, -1, 3), np.exp(noisy(1.6, 0.5, 0.5))
    deflator = np.cumprod(1 + inflation / 100, axis=1)
    values = [
        growth,
        np.exp(8 + rng.normal(size=(countries, 1))) * np.cumprod(1 + growth / 100, axis=1),
        inflation,
        noisy(5, 2, 4),
        np.exp(noisy(1.2, 0.4, 0.4)),
        deflator * np.cumprod(1 + noisy(0.05, 0.02, 0.08), axis=1),
        deflator,
        np.cumprod(1 + noisy(0.08, 0.02, 0.15), axis=1),
    ]
    (folder / "wdi").mkdir()
    for series, grid in zip(layout.SERIES, values, strict=True):
        rows = {"country": np.repeat(codes, len(years)), "year": np.tile(years, countries)}
        table = pd.DataFrame({**rows, series: grid.ravel()})
        # As in the real files, some countries start late and some end early.
        table = table[(table.country >= "s03") | (table.year > 1992)]
        table = table[(table.country < "s37") | (table.year < 2015)]
        table.to_csv(folder / "wdi" / f"{series}.csv", index=False)
    listing = pd.DataFrame({"country": codes, "short_name": names, "region": "Nowhere"})
    listing.to_csv(folder / "wdi/countries.csv", index=False)

    risk = -4.0 + 0.7 * trait - 0.15 * (np.roll(growth, 1, axis=1) - 3) + 1.5 * (years == 2008)
    episodes = [
        (names[country], years[start], min(years[start] + rng.integers(4), years[-1]))
        for country, start in np.argwhere(risk + rng.logistic(size=shape) > 0)
    ]
    with pd.ExcelWriter(folder / layout.WORKBOOK) as workbook:
        for sheet, table in (
            (layout.COVERED_SHEET, pd.DataFrame({"Country": names})),
            (layout.YEARS_SHEET, pd.DataFrame({"Year": years})),
            (layout.EPISODES_SHEET, pd.DataFrame(episodes, columns=["Country", "Start", "End"])),
        ):
            table.to_excel(workbook, sheet_name=sheet, index=False)
