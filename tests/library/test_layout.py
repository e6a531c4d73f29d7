"""Each folder imports only from those below it."""

import ast
from graphlib import TopologicalSorter

import pytest

from support import ROOT

LAYERS = {
    "groupfe": "cli analyses results diagnostics postestimation estimators design models grouping "
    "inference data kernels readers output example catalogue notes parameters errors",
    "replication": "pipeline package exhibits typesetting verification applications simulation "
    "sources common",
}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("package", LAYERS)
def test_each_folder_imports_only_from_those_below_it(package):
    folder, layers = ROOT / "src" / package, LAYERS[package].split()
    for path in folder.rglob("*.py"):
        layer = path.relative_to(folder).parts[0].removesuffix(".py")
        if layer.startswith("_"):
            continue
        allowed = {*layers[layers.index(layer) :], "__version__", "_compat"}
        for module in imported_modules(path):
            other, _, rest = module.partition(".")
            assert (package, other) != ("groupfe", "replication"), path
            if other == package:
                assert rest.partition(".")[0] in allowed or (layer, rest) == ("cli", ""), path


def test_no_modules_import_each_other():
    paths = [path for path in (ROOT / "src").rglob("*.py") if path.name != "__init__.py"]
    names = {".".join(path.relative_to(ROOT / "src").with_suffix("").parts): path for path in paths}
    graph = {
        name: {m for module in imported_modules(path) for m in (module, module.rpartition(".")[0])}
        for name, path in names.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) > len(names)  # it raises on a cycle
