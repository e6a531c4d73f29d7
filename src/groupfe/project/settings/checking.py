"""Read the settings, and find every mistake in them before any job starts."""

import hashlib
import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from snakemake.utils import update_config

from groupfe.errors import listing, suggestion
from groupfe.project.errors import ProjectError
from groupfe.project.files import STATE
from groupfe.project.running import fingerprint
from groupfe.project.settings import schema
from groupfe.project.settings.mistakes import Keys, Mistake, read_settings, refuse, repeated_keys
from groupfe.project.study import FOLDER, PACKAGED, Study, data_file, is_packaged
from replication.common import settings

OF_REPLICATION = ("data", "labor", "crises", "simulation", "robustness", "state_dependence")
STARTER = Path("paper/study/starter.tex.j2")


@contextmanager
def ending_on_error() -> Iterator[None]:
    """Snakemake would bury the message in a traceback."""
    try:
        yield
    except ProjectError as error:
        sys.exit(f"Error: {error}")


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
    if study := study or (config.get("study") and str(config["study"])):
        origins = _narrow(config, study) | origins
    config.update(schema.complete(config))
    mistakes, malformed = schema.violations(config)
    if not (study or malformed):
        mistakes += settings.conflicts(config)
    studies = config["studies"] if is_main and isinstance(config["studies"], dict) else {}
    for name, own in studies.items():
        if not any(keys[:2] in (("studies",), ("studies", name)) for keys, _ in malformed):
            mistakes += [Mistake(("studies", name, *keys), text) for keys, text in _inspect(own)]
    refuse(mistakes + malformed, origins, typed)
    for path in origins if is_main else ():
        for note in repeated_keys(path):
            print(f"Note: {note}.", file=sys.stderr)
    return study or None


def _relative(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def _narrow(config: dict[str, Any], name: str) -> dict[Path, Keys]:
    """To one study. In the config, one without a `file` only changes that of its own file."""
    listed = config["studies"] if isinstance(config.get("studies"), dict) else {}
    listed = {str(key): value for key, value in listed.items()}
    files = {path.stem: path for path in sorted(FOLDER.glob("*.yaml"))}
    if name not in (known := [*listed, *files]):
        hint = suggestion(name, known) or f". There are: {listing(known, 20) or 'none'}"
        raise ProjectError(
            f"there is no study {name!r}: neither {FOLDER}/{name}.yaml nor studies in the config "
            f"has it{hint}"
        )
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


def _inspect(study: Study) -> list[Mistake]:
    """Reading the data takes a while, so a study that has passed is not checked again."""
    mistakes = _inspect_text(Path(study["text"]).expanduser()) if "text" in study else []
    if not (file := data_file(study)).is_file():
        return [Mistake(("file",), _no_file(study, file)), *mistakes]
    digest = fingerprint.of_step("applications.study_check.Inspection", [file])
    passed = STATE / "checked" / hashlib.sha256(json.dumps([study, digest]).encode()).hexdigest()
    if passed.exists():
        return mistakes
    from groupfe.project.settings.inspection import Inspection

    found = Inspection(study)
    for stray in found.stray_labels:
        print(f"Note: a label goes unused, because {stray}", file=sys.stderr)
    if not (found.mistakes or found.stray_labels):
        passed.parent.mkdir(parents=True, exist_ok=True)
        passed.touch()
    return found.mistakes + mistakes


def _no_file(study: Study, file: Path) -> str:
    if is_packaged(study):
        known = (PACKAGED + path.name.partition(".")[0] for path in file.parent.glob("*.bz2"))
        return f"there is no data set {study['file']}{suggestion(study['file'], known, 0.85)}"
    near = [path for folder in (file.parent, Path("data/raw"), FOLDER) for path in folder.glob("*")]
    hint = suggestion(file, near, 0.7) or ". A path starts from the project's folder"
    return f"there is no file {study['file']}{hint}"


def _inspect_text(text: Path) -> list[Mistake]:
    from groupfe.project.exhibits.catalogue import NAMES
    from groupfe.project.typesetting.user_text import check_syntax

    try:
        if text.is_dir():
            raise ProjectError(f"{text} is a folder: name a file, like {text}/paper.tex.j2")
        if text.exists():
            check_syntax(text, NAMES)
    except ProjectError as error:
        return [Mistake(("text",), str(error))]
    return []


def text_files(study: Study, building: bool) -> list[Path]:
    """The user's text and what it reads. A build writes one to start from, if there is none."""
    if "text" not in study:
        return []
    from groupfe.project.typesetting.user_text import files_of

    text = Path(study["text"]).expanduser()
    if building and not text.exists():
        try:
            text.parent.mkdir(parents=True, exist_ok=True)
            with text.open("xb") as stream:
                stream.write(STARTER.read_bytes())
        except OSError as error:
            sys.exit(f"Error: the text {text} cannot be written ({error.strerror})")
        print(f"{text} is a new text to start from. No run will overwrite it.", file=sys.stderr)
    return files_of(text) or [STARTER]
