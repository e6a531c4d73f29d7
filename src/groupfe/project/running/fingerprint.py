"""Content hashes of all that a step depends on, so that it reruns exactly when one changes."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

from groupfe.project.files import sha256

SOURCE = Path(__file__).resolve().parents[3]  # the folder that holds the package
LOCK = Path("requirements.lock")
# Their versions can move a number or a figure.
LIBRARIES = ("formulaic", "matplotlib", "numba", "numpy", "pandas", "scikit-learn", "scipy")
# Parsing all the modules would take half a second, and our own imports are written in one style.
IMPORT = re.compile(r"(?m)^ *(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))")
ONLY_FOR_TYPES = re.compile(r"(?m)^if TYPE_CHECKING:\n(?:(?: .*)?\n)+")


def of_step(function: str, files: Iterable[str | Path] = ()) -> str:
    """`function` is a dotted name. Covers its module, that one's imports, and the libraries."""
    paths = [*sorted(imported_files(function.rpartition(".")[0])), *map(Path, files)]
    parts = [_environment(), *map(checksum, paths)]
    return hashlib.sha256("".join(parts).encode()).hexdigest()


@cache
def _environment() -> str:
    return checksum(LOCK) if LOCK.exists() else " ".join(map(metadata.version, LIBRARIES))


@cache
def imported_files(module: str) -> frozenset[Path]:
    """The files of its own package, and of groupfe, that running this module can load."""
    packages, found, pending = ("groupfe", module.partition(".")[0]), set[Path](), [module]
    while pending:
        name = pending.pop()
        path = _locate(name) if name.partition(".")[0] in packages else None
        if path is not None and path not in found:
            found.add(path)
            pending += [name.rpartition(".")[0], *imports_of(path)]
    return frozenset(found)


checksum = cache(sha256)


@cache
def _locate(module: str) -> Path | None:
    base = SOURCE.joinpath(*module.split("."))
    candidates = (base / "__init__.py", base.with_name(f"{base.name}.py"))
    return next((path for path in candidates if path.is_file()), None)


@cache
def imports_of(path: Path) -> list[str]:
    return list(_imports(ONLY_FOR_TYPES.sub("", path.read_text(encoding="utf-8"))))


def _imports(source: str) -> Iterator[str]:
    for module, names, plain in IMPORT.findall(source):
        yield module or plain
        yield from (f"{module}.{name}" for name in re.findall(r"\w+", names))
