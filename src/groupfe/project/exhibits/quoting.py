"""What a study's text can quote and include."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from groupfe.errors import counted, listing, suggestion
from groupfe.project.errors import ProjectError
from groupfe.project.exhibits.catalogue import FIXED, FUNCTIONS, study_exhibits
from groupfe.project.exhibits.results import cell_of, plain_value, read_result
from groupfe.project.exhibits.words import Words
from groupfe.project.files import read_json
from groupfe.project.study import Study, fact_files, kind_of, result_files, title_of
from groupfe.project.typesetting.templates import Latex, latex_environment
from groupfe.project.typesetting.user_text import printed


def _lookup(what: str, name: Any, known: Mapping[str, Any]) -> Any:
    if name not in known:
        hint = suggestion(name, known) or f". There are: {listing(known, 30)}"
        raise ProjectError(f"there is no {what} {name!r}{hint}")
    return known[name]


class Values:
    """Named values, which say what there is when a name is wrong."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._values = values

    def __getitem__(self, name: str) -> Any:
        return _lookup("value", name, self._values)

    def __getattr__(self, name: str) -> Any:
        if name.startswith(("_", "jinja_")):
            raise AttributeError(name)
        return self[name]

    def __str__(self) -> str:
        raise ProjectError(f"say which value to print, after a dot: {listing(self._values, 30)}")


class Quoter:
    """It keeps track of what the text has shown, so that no caveat is left out."""

    def __init__(self, title: str, study: Study, folder: Path) -> None:
        self.study, self.title = study, title
        self.exhibits = study_exhibits(folder.as_posix(), study)
        self.results = {key: read_result(folder / f) for key, f in result_files(study).items()}
        self.facts = {part: read_json(folder / f) for part, f in fact_files(study).items()}
        self.words = Words(study.get("labels", {}), *self.facts.values())
        self.used, self.shown, self.warned = set[str](), set[str](), set[str]()
        self._said: list[Any] = []
        self.environment = latex_environment()
        self.environment.finalize = printed
        self.environment.filters["label"] = self.words.term
        self.environment.globals |= self.names | {"words": self.words, "cell_of": cell_of}

    @property
    def names(self) -> dict[str, Any]:
        given = {
            "title": self.title,
            "authors": self.study.get("authors", []),
            "formula": self.study["formula"],
            "citation": self.study.get("citation", ""),
            "sample": Values(self.facts["estimates"]),
        }
        return given | {name: getattr(self, name) for name in FUNCTIONS}

    def label(self, name: str) -> str:
        is_estimator = any(name in facts.get("names", ()) for facts in self.facts.values())
        return self.words.estimator(name) if is_estimator else self.words.term(name)

    def rows(self, result: str, where: Mapping[str, Any] | None = None, /, **wanted: Any) -> Any:
        table = _lookup("result", result, self.results)
        self.used.add(part := self._part_of(result.partition(".")[0]))
        for column, value in {**(where or {}), **wanted}.items():
            column = f"at {column}" if f"at {column}" in table else column
            values = _lookup("column", column, table)
            if column == "estimator":
                value = self._estimator(value, part, set(values))
            present = {plain_value(str(one)): one for one in values}
            table = table[values == _lookup(f"{column}", plain_value(str(value)), present)]
        return table

    def row(self, result: str, where: Mapping[str, Any] | None = None, /, **wanted: Any) -> Values:
        table = self.rows(result, where, **wanted)
        if len(table) != 1:
            keys = [c for c in table if table[c].dtype.kind != "f" or c in ("gamma",)]
            differing = [column for column in keys if table[column].nunique() > 1]
            raise ProjectError(
                f"that is {counted(len(table), 'row')} of {result}. Choose one by "
                f"{listing(differing or table.columns, 3)}"
            )
        return Values(table.convert_dtypes().astype(object).iloc[0].fillna(float("nan")).to_dict())

    def _estimator(self, given: str, part: str, labels: set[str]) -> str:
        """By its label, or by its name if no other has that."""
        names = self.facts.get(part, self.facts["estimates"]).get("names", {})
        written = str(given).replace(":", " ").replace("groups=", "K=").lower()
        for found in (
            [label for label in labels if str(label).lower() == written],
            [label for label in labels if names.get(label) == given],
        ):
            if len(found) == 1:
                return found[0]
        return given

    def _part_of(self, name: str) -> str:
        return next((part for part, tables in FIXED.items() if name in tables), name)

    def _show(self, kind: str, name: str) -> Any:
        own = {e.name: e for part in self.exhibits.values() for e in part if e.kind == kind}
        exhibit = _lookup(kind, name, own)
        self.used.add(self._part_of(name))
        self.shown.add(self._part_of(name))
        return exhibit

    def table(self, name: str) -> Latex:
        return Latex(f"\\input{{tables/{self._show('table', name).name}}}")

    def figure(self, name: str, notes: str | None = None) -> Latex:
        exhibit = self._show("figure", name)
        usual = self._macro("figure_notes", kind_of(name), self.facts[name])
        return self._macro("float", exhibit, usual if notes is None else notes)

    def describe(self, part: str) -> Latex:
        _lookup("part", part, self.exhibits)
        self.used.add(part)
        settings = {**self.study, **self.study.get("analyses", {}).get(part, {})}
        facts = self.facts.get(part, self.facts["estimates"])
        return self._macro(f"on_{kind_of(part)}", Latex(part), self.results[part], facts, settings)

    def caveats(self, part: str) -> Latex:
        _lookup("part", part, self.exhibits)
        self.warned.add(part)
        facts = self.facts.get(part, {"caveats": []})
        said = [{key: one[key] for key in ("about", "finding")} for one in facts["caveats"]]
        is_new = [one not in self._said for one in said]
        self._said += said
        new = [caveat for caveat, fresh in zip(facts["caveats"], is_new, strict=True) if fresh]
        paragraphs = self.words.paragraphs(new, facts.get("names", ()))
        old = (one for one, fresh in zip(said, is_new, strict=True) if not fresh)
        subjects = (self.label(name) for one in old for name in one["about"] or ["the data"])
        return self._macro("caveat_paragraphs", paragraphs, list(dict.fromkeys(subjects)))

    def section(self, part: str) -> Latex:
        own = _lookup("part", part, self.exhibits)
        if self.results["estimates"].empty:  # as with the conditional logit alone
            own = [exhibit for exhibit in own if exhibit.name != "estimates"]
        return self._macro("whole_section", part, title_of(self.study, part), own)

    def sections(self) -> Latex:
        return Latex("\n".join(self.section(p) for p in self.exhibits if p not in self.shown))

    def remaining_caveats(self) -> Latex:
        """On what the text quotes or shows without them."""
        owed = [part for part in self.exhibits if part in self.used - self.warned]
        texts = {title_of(self.study, part): self.caveats(part) for part in owed}
        return self._macro("last_section", {title: text for title, text in texts.items() if text})

    def _macro(self, name: str, *arguments: Any) -> Latex:
        macros = self.environment.get_template("study/parts.tex.j2").module
        return Latex(getattr(macros, name)(*arguments).strip())
