"""Each folder imports only from those below it, and released names and programs keep working."""

import ast
import json
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module

import pytest

from support import FIXTURES, ROOT

LAYERS = {
    "groupfe": "cli analyses results diagnostics postestimation estimators design models grouping "
    "inference data kernels readers output errors",
    "replication": "pipeline package exhibits typesetting verification applications simulation "
    "sources common",
}
RELEASES = [FIXTURES / "released", FIXTURES / "released/a8a045b"]
NAMES = [json.loads((release / "names.json").read_text()) for release in RELEASES]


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
        allowed |= {"models"} if path.name == "effects.py" else set()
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


@pytest.mark.slow
@pytest.mark.parametrize("names", NAMES)
def test_released_names_still_import(names):
    pairs = [(module, name) for module in names for name in ["__name__", *names[module].split()]]
    assert [pair for pair in pairs if not hasattr(import_module(pair[0]), pair[1])] == []


def test_an_old_path_is_the_new_module_itself():
    assert import_module("groupfe.solver") is import_module("groupfe.models.fixed.solver")
    with pytest.raises(ModuleNotFoundError):
        import_module("groupfe.nothing")


def assert_holds(stored, found, where=""):
    """Keys may have been added since; nothing may have gone or moved."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(value, found[key], f"{where}/{key}")
    elif isinstance(stored, list):
        for place, pair in enumerate(zip(stored, found, strict=True)):
            assert_holds(*pair, f"{where}/{place}")
    elif isinstance(stored, float):
        assert found == pytest.approx(stored, rel=1e-6, abs=1e-9, nan_ok=True), where
    else:
        assert found == stored, where


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_a_released_program_gives_its_stored_values(release):
    command = [sys.executable, release / "program.py", FIXTURES / "panel.csv"]
    stored = json.loads((release / "program.json").read_text())
    assert_holds(stored, json.loads(subprocess.check_output(command)))
