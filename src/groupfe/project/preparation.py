"""What a study's data preparation is made of: its steps, their code and their raw files."""

import ast
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from groupfe.project.files import read_json, sha256
from groupfe.project.study import Study

CODE_ENDINGS = (".py", ".r", ".do", ".ado", ".jl", ".m", ".sh", ".sas", ".sql", ".awk", ".smk")


@dataclass(frozen=True)
class Preparation:
    """One step. Paths are as the settings have them, from the project's folder."""

    script: str | None
    command: str | list[str] | None
    inputs: list[str]
    outputs: list[str]

    @property
    def program(self) -> str:
        """The script or the command, for a message."""
        command = self.command if isinstance(self.command, str) else shlex.join(self.command or [])
        return self.script or command

    def code_files(self) -> list[Path]:
        """The script or the programs that the command names, with the files that they load."""
        named = [self.script] if self.script else code_named_in(self.command or "")
        declared = [str(path) for path in expanded(self.inputs) if is_code(path)]
        return with_helpers(map(Path, [*named, *declared]))

    def data_files(self) -> list[Path]:
        return [path for path in expanded(self.inputs) if not is_code(path)]


def preparations(study: Study) -> list[Preparation]:
    given = study.get("prepare", [])
    return [
        Preparation(
            one.get("script") and normal(one["script"]),
            one.get("command"),
            list(map(normal, one.get("inputs", []))),
            list(map(normal, one.get("outputs", [study["file"]]))),
        )
        for one in ([given] if isinstance(given, Mapping) else given)
    ]


def normal(path: str | Path) -> str:
    """One spelling for each file: from the project's folder, if it is in there."""
    found = Path(path).expanduser()
    with suppress(ValueError):
        found = found.relative_to(Path.cwd())
    return found.as_posix()


def is_inside(path: Path) -> bool:
    return not path.is_absolute() and ".." not in path.parts


def is_code(path: Path) -> bool:
    return path.suffix.lower() in CODE_ENDINGS


def expanded(names: Iterable[str]) -> Iterator[Path]:
    """A folder stands for all the files in it."""
    for path in map(Path, names):
        if path.is_dir():
            inner = (file for file in sorted(path.rglob("*")) if file.is_file())
            yield from (f for f in inner if f.name[0] != "." and "__pycache__" not in f.parts)
        else:
            yield path


def code_named_in(command: str | list[str]) -> list[str]:
    words = command
    if isinstance(words, str):
        words = ["".join(parts) for parts in re.findall(r"\"(.*?)\"|'(.*?)'|([^\s;|&<>=]+)", words)]
    is_short = (word for word in words if len(word) < 250)
    return [normal(word) for word in is_short if is_code(Path(word)) and Path(word).is_file()]


def with_helpers(scripts: Iterable[Path]) -> list[Path]:
    """These scripts, and the project's own files that they import or source."""
    found = list(dict.fromkeys(scripts))
    for script in found:
        if script.is_file():
            names = (Path(normal(name)) for name in _loaded_by(script, found[0].parent))
            found += [n for n in dict.fromkeys(names) if n.is_file() and n not in found]
    return found


def imported_modules(script: Path) -> list[str]:
    """Each dotted name that a Python script may import. Relative ones start with dots."""
    try:
        nodes = list(ast.walk(ast.parse(script.read_bytes())))
    except (SyntaxError, ValueError):  # running the script will say so
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in (node for node in nodes if isinstance(node, ast.ImportFrom)):
        base = "." * node.level + (f"{node.module}." if node.module else "")
        names += [base + alias.name for alias in node.names]
    return names


def _loaded_by(script: Path, top: Path) -> Iterator[Path]:
    if script.suffix.lower() != ".py":
        for name in code_named_in(re.sub(r"[(),]", " ", script.read_text("utf-8", "replace"))):
            yield Path(name)
        return
    for name in imported_modules(script):
        parts = name.lstrip(".").split(".")
        for folder in dict.fromkeys([script.parent, top, Path()]):
            for depth in range(1, len(parts) + 1):
                base = folder.joinpath(*parts[:depth])
                yield from (base.with_name(f"{base.name}.py"), base / "__init__.py")


def stamp_files(study: Study, folder: str | Path) -> list[str]:
    """Each step leaves a record of what it read and wrote. A step that fails has none."""
    return [f"{folder}/.prepared/{n}.json" for n in range(1, len(preparations(study)) + 1)]


def is_prepared(study: Study, folder: Path) -> bool:
    """Whether the prepared files follow from the scripts and raw files as they now are."""
    for step, stamp in zip(preparations(study), map(Path, stamp_files(study, folder)), strict=True):
        if not stamp.exists():
            return False
        record: Any = read_json(stamp)
        files = record["read"] | record["wrote"]
        wanted = {path.as_posix() for path in (*step.code_files(), *step.data_files())}
        if record["program"] != step.program or wanted | set(step.outputs) != set(files):
            return False
        if not all(Path(name).is_file() and sha256(Path(name)) == files[name] for name in files):
            return False
    return True
