"""Keep old module paths importing, and old names in the modules that once had them."""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any


def forward(
    package: str,
    moved: Mapping[str, str],
    moved_names: Mapping[str, str],
    patches: Mapping[str, Callable[[ModuleType], None]] | None = None,
) -> None:
    """Nothing loads until it is asked for. A path is within `package`, or starts with groupfe.

    moved: an old path, and the modules that took its place; none for a folder that is gone.
    lent: a module of today, and those that now have some of its old names.
    patches: a module of today, and a function that gives it its old members once it has loaded.
    """

    def in_full(path: str) -> str:
        return path if path.startswith("groupfe.") else f"{package}.{path}"

    def with_homes(table: Mapping[str, str]) -> dict[str, list[str]]:
        return {in_full(path): list(map(in_full, homes.split())) for path, homes in table.items()}

    by_module = {in_full(path): patch for path, patch in (patches or {}).items()}
    sys.meta_path.insert(0, _Forwarder(with_homes(moved), with_homes(moved_names), by_module))


class _Forwarder:
    """A finder, and the loader of the old paths."""

    def __init__(
        self,
        moved: Mapping[str, list[str]],
        moved_names: Mapping[str, list[str]],
        patches: Mapping[str, Any],
    ) -> None:
        self.moved, self.moved_names, self.patches = moved, moved_names, patches

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        if fullname in self.moved:
            return ModuleSpec(fullname, loader, is_package=not self.moved[fullname])
        is_changed = fullname in self.moved_names or fullname in self.patches
        spec = PathFinder.find_spec(fullname, path) if is_changed else None
        if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Restorer(
                fullname, spec.origin, self.moved_names.get(fullname), self.patches.get(fullname)
            )
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(name) for name in self.moved[module.__name__]]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]  # the same object, so that patches reach it
            return
        for home in reversed(homes):
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})
        vars(module)["__getattr__"] = partial(_look_up, module, self.moved[module.__name__])

    def get_code(self, fullname: str) -> CodeType:
        """For `python -m`."""
        run = f"__import__('runpy').run_module({self.moved[fullname][0]!r}, run_name='__main__')"
        return compile(run, fullname, "exec")


class _Restorer(SourceFileLoader):
    """Loads a module of today, and then gives it back its old names and members."""

    def __init__(self, fullname: str, path: str, homes: Sequence[str] | None, patch: Any) -> None:
        super().__init__(fullname, path)
        self.homes, self.patch = homes, patch

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        if self.homes is not None:
            vars(module)["__getattr__"] = partial(_look_up, module, self.homes)
        if self.patch:
            self.patch(module)


def _look_up(module: ModuleType, homes: Sequence[str], name: str) -> Any:
    if name.isidentifier() and not name.startswith("_"):
        if "__path__" in vars(module) and find_spec(inner := f"{module.__name__}.{name}"):
            return import_module(inner)
        for home in map(import_module, homes):
            if name in vars(home):
                return vars(home)[name]
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
