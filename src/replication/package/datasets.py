"""Each source's files, and whether they may be redistributed."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from replication.common.files import RAW, sha256
from replication.sources.acquisition import read_pins
from replication.sources.notices import files_of

PROVENANCE = {
    "psid": (
        "Panel Study of Income Dynamics, University of Michigan. The extract of Hyslop (1999) and "
        "Fernández-Val (2009), as data set `psid` of the R package bife 0.7.3.",
        "The R package is under the GPL (2 or later). The PSID has conditions of use of its own.",
    ),
    "laeven_valencia": (
        "Laeven, Luc, and Fabian Valencia (2018). Systemic Banking Crises Revisited [data set]. "
        "IMF Working Paper 18/206.",
        "No licence is known. The pinned address is a third party's copy.",
    ),
    "wdi": (
        "World Bank (2017). World Development Indicators [data set], release of 1 February 2017.",
        'The release is marked "Open". The pinned addresses are a third party\'s long-form copy.',
    ),
}
SUPPLIED = "Supplied by the submitter, who should state its terms here."


@dataclass(frozen=True)
class DataFile:
    path: Path  # on this machine
    name: str  # in the package
    url: str = ""  # empty unless it is the pinned file

    @property
    def sha256(self) -> str:
        return sha256(self.path)


@dataclass(frozen=True)
class Dataset:
    key: str
    study: str
    citation: str
    terms: str
    included: bool
    files: list[DataFile]


def list_datasets(config: Mapping[str, Any], sources: Mapping[str, Any]) -> list[Dataset]:
    urls = {(pin.file, pin.sha256): pin.url for pin in read_pins()}
    allowed = config["data"]["redistribute"]
    datasets: dict[str, Dataset] = {}
    for study, source in sources.items():
        if "panel" in source:
            files = [_own_file(source["panel"], "crisis_panel")]
            described = ("A ready-made crisis panel.", SUPPLIED)
            datasets["panel"] = Dataset(
                "crisis_panel", study, *described, allowed["crisis_panel"], files
            )
            continue
        for name, digest in files_of(source).items():
            key = "psid" if study == "labor" else "wdi" if name[:4] == "wdi/" else "laeven_valencia"
            datasets.setdefault(key, Dataset(key, study, *PROVENANCE[key], allowed[key], []))
            file = DataFile(RAW / name, (RAW / name).as_posix(), urls.get((name, digest), ""))
            datasets[key].files.append(file)
    own = [
        Dataset(
            name,
            f"studies.{name}",
            study.get("citation", "No citation was given."),
            SUPPLIED,
            study.get("redistribute", False),
            [_own_file(study["file"], f"studies/{name}")],
        )
        for name, study in config["studies"].items()
    ]
    return [*datasets.values(), *own]


def _own_file(path: str, folder: str) -> DataFile:
    return DataFile(Path(path), f"{RAW}/{folder}/{Path(path).name}")
