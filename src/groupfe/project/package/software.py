"""The exact software behind a project's results: groupfe's own code, and all other versions."""

import json
import re
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import groupfe
from groupfe.project import RESOURCES

PACKAGE = RESOURCES.parents[1]
FOLDER = "software/groupfe"
PYPROJECT = """\
[build-system]
requires = ["setuptools>=77"]
build-backend = "setuptools.build_meta"

[project]
name = "groupfe"
version = "{version}"
license = "MIT"
requires-python = ">=3.11"
dependencies = {dependencies}
optional-dependencies = {{ paper = {paper} }}
scripts = {{ groupfe = "groupfe.cli:main" }}

[tool.setuptools]
packages.find = {{ where = ["src"] }}
package-data = {{ groupfe = ["py.typed", "project/resources/**/*"] }}
"""


def package_files() -> list[Path]:
    """All of groupfe but its example projects."""
    files = (path for path in sorted(PACKAGE.rglob("*")) if path.is_file())
    return [
        path
        for path in files
        if "__pycache__" not in path.parts and not path.is_relative_to(RESOURCES / "examples")
    ]


def own_source() -> dict[str, bytes]:
    """groupfe is on no package index, so the zip holds it as a folder that pip can install."""
    core, every = _requirements("groupfe", ()), _requirements("groupfe", ["paper"])
    paper = [one for one in every if one not in core]
    lists = {"dependencies": core, "paper": paper}
    written = {
        key: json.dumps([f"{r.name}{r.specifier}" for r in own]) for key, own in lists.items()
    }
    entries = {
        f"{FOLDER}/src/{path.relative_to(PACKAGE.parent).as_posix()}": path.read_bytes()
        for path in package_files()
    }
    pyproject = PYPROJECT.format(version=groupfe.__version__, **written)
    licence = metadata.distribution("groupfe").read_text("licenses/LICENSE") or ""
    return entries | {
        f"{FOLDER}/pyproject.toml": pyproject.encode(),
        f"{FOLDER}/LICENSE": licence.encode(),
    }


def installed_versions(modules: Iterable[str], with_engine: bool = True) -> dict[str, str]:
    """By package: the engine's, those that provide these modules, and all that those need."""
    providers = metadata.packages_distributions()
    pending = [Requirement(name) for module in modules for name in providers.get(module, ())]
    pending += [Requirement("groupfe[paper]")] if with_engine else []
    versions, seen = {}, set()
    while pending:
        wanted = pending.pop()
        name = canonicalize_name(wanted.name)
        if (key := (name, frozenset(wanted.extras))) in seen:
            continue
        seen.add(key)
        try:
            versions[str(name)] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
        pending += _requirements(name, wanted.extras)
    return {name: versions[name] for name in sorted(versions) if name not in ("groupfe", "pip")}


def _requirements(package: str, extras: Iterable[str]) -> list[Requirement]:
    listed = map(Requirement, metadata.requires(package) or ())
    return [
        one
        for one in listed
        if not one.marker or any(one.marker.evaluate({"extra": extra}) for extra in ("", *extras))
    ]


def not_from_an_index(versions: Mapping[str, str]) -> list[str]:
    """Packages that were installed from a folder or a repository, which a pin cannot fetch."""
    origins = {name: metadata.distribution(name).read_text("direct_url.json") for name in versions}
    return [
        name
        for name, origin in origins.items()
        if origin
        and re.search("vcs_info|dir_info", origin)
        # conda builds its packages from a folder too.
        and "conda" not in (metadata.distribution(name).read_text("INSTALLER") or "")
    ]


def requirements_file(versions: Mapping[str, str]) -> str:
    pins = "".join(f"{name}=={version}\n" for name, version in versions.items())
    return f"# The versions that made the results. Install from this folder.\n{pins}./{FOLDER}\n"
