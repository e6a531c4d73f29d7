"""Read the replication's settings, and find every mistake in them before any job starts."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.utils import update_config

from groupfe.errors import listing, suggestion
from groupfe.project.errors import ProjectError
from groupfe.project.settings import checking, schema
from groupfe.project.settings.mistakes import (
    Keys,
    Mistake,
    note_repeated_keys,
    read_settings,
    refuse,
)
from replication.common import settings
from replication.common.study_folders import FOLDER, folder_of

OF_REPLICATION = ("data", "labor", "crises", "simulation", "robustness", "state_dependence")
SCHEMA = Path("workflow/schemas/config.schema.yaml")


@cache
def config_schema() -> dict[str, Any]:
    whole = schema.read_schema(SCHEMA)
    whole["properties"]["studies"]["additionalProperties"] = schema.of_study()
    return whole


def require_own_folder(project: str | Path, working: str | Path = ".") -> None:
    if Path(project).resolve() != Path(working).resolve():
        raise ProjectError(
            f"the pipeline runs only in its own folder, and not in {Path(working).resolve()} as "
            "--directory or --snakefile asks. Its code, templates and results are named from "
            "there, and a package ships them together. Copy the project to that folder, or make "
            "results/ a link to it"
        )


def prepare(
    config: dict[str, Any],
    files: Sequence[str | Path],
    typed: Mapping[str, Any],
    study: str | None,
    is_main: bool = True,
) -> str | None:
    """Complete the config, and return the study that is to be built alone, if one is.

    `files` gave the config, the weakest first, and `typed` came from the command line.
    """
    origins: dict[Path, Keys] = {_relative(Path(file)): () for file in files}
    if config.get("studies") and isinstance(config["studies"], dict):
        # Snakemake has read these files too, but has taken a code such as 010 for a number.
        config["studies"] = {}
        for layer in (*map(read_settings, origins), typed):
            update_config(config, {"studies": layer.get("studies") or {}})
    if study := study or (config.get("study") and str(config["study"])):
        origins = _narrow(config, study) | origins
    config.update(schema.complete(config, config_schema()))
    mistakes, malformed = schema.violations(config, config_schema())
    if not (study or malformed):
        mistakes += settings.conflicts(config)
    studies = config["studies"] if is_main and isinstance(config["studies"], dict) else {}
    for name, own in studies.items():
        if not any(keys[:2] in (("studies",), ("studies", name)) for keys, _ in malformed):
            mistakes += _mistakes_in(name, own)
    refuse(mistakes + malformed, origins, typed)
    note_repeated_keys(origins if is_main else ())
    return study or None


def check_studies(
    config: Mapping[str, Any],
    files: Sequence[str | Path],
    typed: Mapping[str, Any],
    study: str | None,
) -> None:
    """Check the studies of a config that `prepare` has completed against their data."""
    origins: dict[Path, Keys] = {_relative(Path(file)): () for file in files}
    if study and (own := FOLDER / f"{study}.yaml").exists():
        origins = {own: ("studies", study), **origins}
    refuse(
        [one for name, own in config["studies"].items() for one in _mistakes_in(name, own)],
        origins,
        typed,
    )


def _mistakes_in(name: str, study: Mapping[str, Any]) -> list[Mistake]:
    found = checking.mistakes_in(study, folder_of(name))
    return [Mistake(("studies", name, *keys), text) for keys, text in found]


def _relative(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def no_such_study(name: str, listed: Sequence[str]) -> ProjectError:
    known = [*listed, *sorted(path.stem for path in FOLDER.glob("*.yaml"))]
    hint = suggestion(name, known) or f". There are: {listing(known, 20) or 'none'}"
    return ProjectError(
        f"there is no study {name!r}: neither {FOLDER}/{name}.yaml nor studies in the config "
        f"has it{hint}"
    )


def _narrow(config: dict[str, Any], name: str) -> dict[Path, Keys]:
    """To one study. In the config, one without a `file` only changes that of its own file."""
    listed = config["studies"] if isinstance(config.get("studies"), dict) else {}
    listed = {str(key): value for key, value in listed.items()}
    files = {path.stem: path for path in sorted(FOLDER.glob("*.yaml"))}
    if name not in (*listed, *files):
        raise no_such_study(name, list(listed))
    own, origins = listed.get(name) or {}, dict[Path, Keys]()
    if name in files and isinstance(own, dict) and not {"file", "formula"} <= own.keys():
        written = read_settings(files[name])
        if isinstance(whole := written.get("studies"), dict) and name in whole:
            written, origins[files[name]] = whole[name], ()  # as it would stand in the config
        else:
            origins[files[name]] = ("studies", name)
        update_config(written, own)
        own = written
    for key in (*OF_REPLICATION, "labels", "submission"):
        config.pop(key, None)
    config["studies"] = {name: own}
    return origins
