"""Write the zip. The same results always give the same bytes."""

import copy
import hashlib
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from replication.common.errors import ReplicationError
from replication.common.files import RESULTS
from replication.common.records import read_record
from replication.package.comparison import SHIPPED
from replication.package.contents import ROW_LEVEL, project_files
from replication.package.datasets import Dataset, list_datasets
from replication.package.readme import readme


def write_package(
    paper: Path, archive: Path, *, config: Mapping[str, Any], sources: Mapping[str, Any]
) -> list[str]:
    datasets = list_datasets(config, sources)
    records = trace(paper)
    made = sorted({name for record in records.values() for name in record["outputs"]})
    withheld = {dataset.study for dataset in datasets if not dataset.included} | {"union"}
    omitted = [name for name in made if ROW_LEVEL.get(name) in withheld]
    # TeX's own log is about this machine's installation, not about the results.
    shipped = [Path(name) for name in made if name not in omitted and not name.endswith(".log")]

    entries = {path.as_posix(): path.read_bytes() for path in project_files()}
    entries["PROJECT.md"] = entries["README.md"]
    entries["config.yaml"] = _portable_config(config, datasets).encode()
    for path in [*shipped, *records]:
        entries[(SHIPPED / path.relative_to(RESULTS)).as_posix()] = path.read_bytes()
    for dataset in datasets:
        if dataset.included:
            entries |= {file.name: file.path.read_bytes() for file in dataset.files}
    entries["README.md"] = readme(config, datasets, list(records.values()), omitted).encode()
    manifest = (f"{hashlib.sha256(data).hexdigest()}  {n}\n" for n, data in sorted(entries.items()))
    entries["MANIFEST.sha256"] = "".join(manifest).encode()
    with zipfile.ZipFile(archive, "w") as target:
        for name, content in sorted(entries.items()):
            entry = zipfile.ZipInfo(name, (2000, 1, 1, 0, 0, 0))
            entry.create_system = 3
            entry.external_attr = (
                0o100755 if name == "run" or name.endswith(".sh") else 0o100644
            ) << 16
            target.writestr(entry, content, zipfile.ZIP_DEFLATED)
    left_out = ", ".join(dataset.key for dataset in datasets if not dataset.included) or "none"
    return [f"{RESULTS / archive.name} holds {len(entries)} files. Data left out: {left_out}."]


def trace(target: Path) -> dict[Path, dict[str, Any]]:
    """The logs of the steps that led to a file. Leftovers of other configs are not among them."""
    makers: dict[str, tuple[Path, dict[str, Any]]] = {}
    for log in sorted((RESULTS / "logs").rglob("*.log")):
        if record := read_record(log):
            makers |= dict.fromkeys(record["outputs"], (log, record))
    found, pending = {}, [target.as_posix()]
    while pending:
        name = pending.pop()
        if name not in makers:
            raise ReplicationError(f"no log records how {name} was made: delete it and run again")
        log, record = makers[name]
        if log not in found:
            found[log] = record
            pending += [name for name in record["inputs"] if name.startswith(f"{RESULTS}/")]
    return dict(sorted(found.items()))


def _portable_config(config: Mapping[str, Any], datasets: Sequence[Dataset]) -> str:
    """The config that gave the results, overrides included, with no path of this machine."""
    portable = copy.deepcopy(dict(config))
    mirrors = portable["data"]["mirrors"]
    portable["data"]["mirrors"] = [m for m in mirrors if not Path(m).expanduser().is_absolute()]
    for dataset in datasets:
        if dataset.study.startswith("studies."):
            portable["studies"][dataset.key]["file"] = dataset.files[0].name
        elif dataset.key == "crisis_panel":
            portable["crises"]["panel"] = dataset.files[0].name
    written = Path("config.yaml").read_text(encoding="utf-8")
    if yaml.safe_load(written) == portable:
        return written  # with its comments
    return yaml.safe_dump(portable, sort_keys=False, allow_unicode=True)
