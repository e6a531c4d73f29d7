"""A study's data: its raw files with their terms, and what is derived from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from groupfe.project.files import RAW
from groupfe.project.package.provenance import DataFile, Dataset, own_dataset, study_dataset
from groupfe.project.preparation import (
    code_around,
    code_named_in,
    expanded,
    is_code,
    is_inside,
    normal,
    preparations,
)
from groupfe.project.study import Study, data_file, is_packaged

OUTSIDE = (
    "it lies outside the project's folder, where a replicator cannot put it. Move it into data/raw"
)


@dataclass(frozen=True)
class OwnJob:
    """A preparation step, or a job of one of the user's own rules."""

    program: str
    code: list[Path]
    reads: list[str]
    writes: list[str]


def own_jobs(study: Study, of_rules: Sequence[Mapping[str, Any]] = ()) -> list[OwnJob]:
    """`of_rules` have a rule's `name`, `script`, `command`, `inputs` and `outputs`."""
    jobs = [
        OwnJob(one.program, one.code_files(), list(map(normal, one.data_files())), one.outputs)
        for one in preparations(study)
    ]
    for rule in of_rules:
        inputs = [Path(normal(path)) for path in expanded(rule["inputs"])]
        named = [*filter(None, [rule["script"]]), *code_named_in(rule["command"] or "")]
        scripts = [*(Path(normal(name)) for name in named), *filter(is_code, inputs)]
        code = code_around(scripts, "") if scripts else []
        reads = [path.as_posix() for path in inputs if not is_code(path)]
        program = code[0].as_posix() if code else f"the rule {rule['name']} in the Snakefile"
        jobs.append(OwnJob(program, code, reads, list(map(normal, rule["outputs"]))))
    return jobs


class StudyData:
    """`name` is the study's in the replication's repository, and empty for a project."""

    def __init__(self, study: Study, jobs: Sequence[OwnJob], name: str = "") -> None:
        self.study, self.name, self.file = study, name, normal(data_file(study))
        self.makers = {output: job for job in jobs for output in job.writes}
        self.stated = {normal(path): own for path, own in study.get("sources", {}).items()}
        read = [self.file, *(path for job in jobs for path in job.reads)]
        self.read_by_jobs = set(read[1:])
        raw = [path for path in read if path not in self.makers and not _is_result(path)]
        raw += [path for path in self.stated if path not in self.makers and Path(path).is_file()]
        self.raw = {path: self._dataset(path) for path in dict.fromkeys(raw)}

    @cached_property
    def datasets(self) -> list[Dataset]:
        """The files of an input folder are one, as far as the same is stated of them."""
        named = {name for step in preparations(self.study) for name in step.inputs}
        folders = [name for name in named | set(self.stated) if Path(name).is_dir()]
        found, alone = dict[str, Dataset](), {*named, *self.stated, self.file}
        for path, own in self.raw.items():
            inside = [name for name in folders if path.startswith(f"{name}/")]
            is_alone = not inside or path in alone or own.doubt
            key = own.key if is_alone else max(inside, key=len)
            found.setdefault(key, replace(own, key=key, files=[])).files.extend(own.files)
        return list(found.values())

    @cached_property
    def is_withheld(self) -> bool:
        """Whether any data that the results rest on may not be passed on."""
        return not (self.may_pass_on(self.file) and all(map(self.may_pass_on, self.raw)))

    def may_pass_on(self, path: str) -> bool:
        """A derived file may be passed on only if everything that it is made from may be."""
        if path in self.raw:
            return self.raw[path].included or self.raw[path].is_installed
        if path not in self.makers:  # one of the study's results
            return self.may_pass_on(self.file)
        said, sources = self._stated_for(path).get("redistribute"), self.makers[path].reads
        return all(map(self.may_pass_on, sources)) and (
            said is not False if sources else bool(said)
        )

    def _stated_for(self, path: str) -> dict[str, Any]:
        """A folder's entry holds for the files in it. The study's own keys are about its `file`."""
        found = dict(self.study) if path == self.file else {}
        for name in (*map(Path.as_posix, reversed(Path(path).parents)), path):
            found |= self.stated.get(name, {})
        return found

    def _dataset(self, path: str) -> Dataset:
        stated, is_main = self._stated_for(path), path == self.file
        if is_main and (is_packaged(self.study) or (self.name and path not in self.read_by_jobs)):
            return study_dataset(self.name or self.study["file"], stated)
        found = own_dataset(path, "", stated, Path(path), stated.get("redistribute", False))
        if is_inside(Path(path)):
            return replace(found, files=[DataFile(Path(path), path)])
        # The package can point `file` to a new place, but not a path within a script.
        name = f"{RAW.as_posix()}/{Path(path).name}"
        doubt = OUTSIDE if path in self.read_by_jobs else ""
        return replace(found, key=name, files=[DataFile(Path(path), name)], doubt=doubt)


def _is_result(path: str) -> bool:
    return Path(path).parts[0] in ("results", ".snakemake")
