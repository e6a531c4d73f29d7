"""Write a study's zip: its own files, and only the code that it needs."""

import re
from pathlib import Path

from groupfe.project.exhibits.catalogue import study_exhibits
from groupfe.project.files import read_json
from groupfe.project.package.provenance import study_dataset
from groupfe.project.package.readme_parts import render_readme
from groupfe.project.package.shipped_settings import rewritten
from groupfe.project.package.zip_file import made_by, read_files, results_and_data, trace, write_zip
from groupfe.project.running import fingerprint
from groupfe.project.study import FOLDER, Study, folder_of, title_of
from groupfe.project.typesetting.user_text import files_of

RULES = [f"workflow/rules/{name}.smk" for name in ("common", "step", "studies", "study_targets")]
OTHERS = (
    "run Snakefile environment.yml pyproject.toml requirements.lock LICENSE docs/studies.md "
    "workflow/environment.yaml "
    "profiles/*/*.yaml workflow/schemas/* workflow/scripts/*.py workflow/report/*.rst "
    "workflow/report/readme.md.j2 workflow/report/study_readme.md.j2 paper/table.*.j2 "
    "paper/preamble.tex.j2 paper/readme.tex.j2 paper/study/*.j2 src/groupfe/**/*.py "
    "src/groupfe/py.typed"
)
PROGRAMS = "pipeline.command pipeline.runner pipeline.warm_up pipeline.study_ending package.refusal"


def code_files() -> list[Path]:
    rules = "".join(Path(name).read_text(encoding="utf-8") for name in RULES)
    steps = re.findall(r'step\(\s*"([\w.]+)\.\w+"', rules)
    modules = (fingerprint.imported_files(f"replication.{m}") for m in (*steps, *PROGRAMS.split()))
    source = {path.relative_to(fingerprint.SOURCE.parent) for own in modules for path in own}
    others = {path for pattern in (*RULES, *OTHERS.split()) for path in Path().glob(pattern)}
    return sorted(source | others)


def write_package(paper: Path, archive: Path, *, name: str, study: Study) -> list[str]:
    dataset, records = study_dataset(name, study), trace(paper)
    made, has_manuscript = made_by(records), study.get("manuscript", True)
    is_withheld = not (dataset.included or dataset.is_installed)
    omitted = [file for file in made if file.endswith(".predictions.csv") and is_withheld]
    unsent = [file for file in made if Path(file).stem == "paper" and not has_manuscript]
    portable, entries = {**study, "file": dataset.files[0].name}, read_files(code_files())
    if text := portable.pop("text", None):
        own = files_of(Path(text).expanduser()) * has_manuscript
        names = [(FOLDER / name / p.relative_to(own[0].parent)).as_posix() for p in own]
        entries |= {new: path.read_bytes() for new, path in zip(names, own, strict=True)}
        portable |= {"text": names[0]} if own else {}
    entries[f"{FOLDER}/{name}.yaml"] = _settings(name, portable).encode()
    config = f'# This package builds one study, whose settings are in {FOLDER}/.\nstudy: "{name}"\n'
    entries["config.yaml"] = config.encode()
    entries |= results_and_data(records, omitted + unsent, [dataset])
    readme = render_readme(
        "study_readme.md.j2",
        stated=study,
        datasets=[dataset],
        records=list(records.values()),
        omitted=omitted,
        exhibits=[exhibit for part in study_exhibits(name, study).values() for exhibit in part],
        source=paper.with_suffix(".tex"),
        name=name,
        study=portable,
        analyses={key: title_of(study, key) for key in study.get("analyses", {})},
        facts=read_json(folder_of(name) / "facts.json"),
    )
    return write_zip(archive, entries, readme, [dataset])


def _settings(name: str, study: Study) -> str:
    own = FOLDER / f"{name}.yaml"
    written = (own if own.exists() else Path("config.yaml")).read_text(encoding="utf-8-sig")
    return rewritten(
        written, study, ("studies", name) if re.search("(?m)^studies:", written) else ()
    )
