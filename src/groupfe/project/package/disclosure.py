"""Which results may leave in a package whose data are withheld. Anything not named here stays."""

import tempfile
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path

import pandas as pd

from groupfe.errors import suggestion
from groupfe.project.errors import ProjectError
from groupfe.project.exhibits.page import write_page
from groupfe.project.package.comparison import EXTREMES
from groupfe.project.preparation import normal
from groupfe.project.study import Study, kind_of
from groupfe.project.typesetting.floats import COMMENT, READ

# In the order in which pdfLaTeX tries them.
ENDINGS = ("", ".tex", ".pdf", ".png", ".jpg", ".jpeg")


class Disclosure:
    """`beside` are the files of the user's text, by the names that LaTeX has for them."""

    def __init__(self, study: Study, paper: Path, beside: Mapping[str, Path]) -> None:
        self.study, self.folder, self.beside = study, paper.parent, beside
        self.included = {
            path.as_posix() for path in self._read_by(paper.with_suffix(".tex"), set())
        }

    def _read_by(self, source: Path, seen: set[Path]) -> Iterator[Path]:
        for name in READ.findall(COMMENT.sub("", source.read_text("utf-8", "replace"))):
            tried = (self.beside.get(name + end, self.folder / (name + end)) for end in ENDINGS)
            if (path := next(filter(Path.is_file, tried), None)) and path not in seen:
                seen.add(path)
                yield path
                if path.suffix == ".tex":
                    yield from self._read_by(path, seen)

    def released(self, own_outputs: list[str]) -> set[str]:
        """Of these files, which the user's own code writes: those in the paper, or in `release`."""
        found = self.included & set(own_outputs)
        for given in map(normal, self.study.get("release", ())):
            named = {name for name in own_outputs if Path(name).is_relative_to(given)}
            if not named:
                hint = suggestion(given, own_outputs) or ". Add it to the rule all"
                raise ProjectError(f"release: no job of this package writes {given}{hint}")
            found |= named
        return found

    @cached_property
    def _with_extremes(self) -> dict[str, bool]:
        """The results that have minima and maxima, and whether their tables print those."""
        analyses = self.study.get("analyses", {}).items()
        described = {
            name: "within" not in own for name, own in analyses if kind_of(name) == "describe"
        }
        shown = self.study.get("extremes", True)
        return {name: shown and own for name, own in ({"variables": True} | described).items()}

    @cached_property
    def printed_extremes(self) -> list[str]:
        """The tables in the paper that have a minimum and a maximum."""
        return [
            name
            for name, prints in self._with_extremes.items()
            if prints and f"{self.folder.as_posix()}/tables/{name}.tex" in self.included
        ]

    @cached_property
    def unshown_tables(self) -> list[str]:
        """Those that have a minimum and a maximum, and are not in the paper."""
        return [
            n
            for n, prints in self._with_extremes.items()
            if prints and n not in self.printed_extremes
        ]

    def keeps_back(self, name: str) -> bool:
        """Whether one of the engine's own files stays out."""
        path = Path(name)
        is_table = path.parent == self.folder / "tables" and path.stem in self.unshown_tables
        return is_table or name.endswith(".predictions.csv")

    def rewritten(self, own_exhibits: list[Path], title: str) -> dict[Path, bytes]:
        """The engine's files that leave with less than they hold."""
        found = {}
        for name in self._with_extremes:
            file = self.folder / f"{name}.csv"
            table = pd.read_csv(file, dtype=str, keep_default_na=False)
            table[table.columns.intersection(EXTREMES)] = ""  # any that are printed are rounded
            found[file] = table.to_csv(index=False, lineterminator="\n").encode()
        with tempfile.TemporaryDirectory() as name:
            page, folder = Path(name, "exhibits.html"), self.folder.as_posix()
            write_page(
                page,
                own_exhibits,
                folder=folder,
                title=title,
                study=self.study,
                draft=False,
                without=self.unshown_tables,
            )
            return found | {self.folder / page.name: page.read_bytes()}
