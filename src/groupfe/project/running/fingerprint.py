"""Content hashes of all that a step depends on, so that it reruns exactly when one changes."""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from groupfe.project.files import sha256

SOURCE = Path(__file__).resolve().parents[2]


def of_step(function: str, files: Iterable[str | Path] = ()) -> str:
    """`function` is like "labor.write_table". Covers its module, their imports, and the pins."""
    module = "replication." + function.rpartition(".")[0]
    paths = [
        *sorted(imported_files(module)),
        SOURCE.parent / "requirements.lock",
        *map(Path, files),
    ]
    return hashlib.sha256("".join(map(_file_hash, paths)).encode()).hexdigest()


@cache
def imported_files(module: str) -> frozenset[Path]:
    """The project's files that running this module can load."""
    found: set[Path] = set()
    pending = [module]
    while pending:
        name = pending.pop()
        path = _locate(name)
        if path is not None and path not in found:
            found.add(path)
            pending += [name.rpartition(".")[0], *_imports(path)]
    return frozenset(found)


_file_hash = cache(sha256)


@cache
def _locate(module: str) -> Path | None:
    base = SOURCE.joinpath(*module.split("."))
    candidates = (base / "__init__.py", base.with_name(f"{base.name}.py"))
    return next((path for path in candidates if module and path.is_file()), None)


@cache
def _imports(path: Path) -> list[str]:
    return list(_walk(ast.parse(path.read_bytes())))


def _walk(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        yield str(node.module)
        yield from (f"{node.module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            if not isinstance(child, ast.expr):
                yield from _walk(child)
