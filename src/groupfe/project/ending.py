"""What a study's run says when it is done."""

from collections.abc import Collection

from groupfe.project.package.comparison import describe
from groupfe.project.package.history import History, headed
from groupfe.project.package.provenance import open_matters, study_dataset
from groupfe.project.running.workspace import how_to_get_tex
from groupfe.project.study import Study, fact_files, folder_of, result_files


def closing_report(name: str, study: Study, has_tex: bool, rules: Collection[str]) -> str:
    """`rules` are those that the run's targets needed, whether or not they had to run."""
    if "study_source" not in rules:
        return (
            f"Only part was built. The paper may be out of date until you run ./run study {name}."
        )
    tables = [file for file in result_files(study).values() if ".predictions" not in file]
    history = History(folder_of(name), [*tables, *fact_files(study).values()])
    moved = history.moved[history.moved.file.isin(tables)]
    lines = [
        "",
        *headed("The sample has changed:", [f"  {c}" for c in history.moved_counts().values()]),
        *headed("Results that moved:", describe(moved, most=2)),
        *history.close(moved),
    ]
    return "\n".join([*lines, whereabouts(name, study, has_tex, rules)])


def whereabouts(name: str, study: Study, has_tex: bool, rules: Collection[str]) -> str:
    folder = folder_of(name)
    if "package" in rules:
        matters = open_matters(study, [study_dataset(name, study)], "in the study's settings")
        return "\n".join([f"The package is {folder}/replication-package.zip.", *matters])
    lines = [f"The results are in {folder}/, with each exhibit in tables/ or figures/."]
    if "text" not in study:
        lines.append(
            f"For prose of your own, give the study a line like text: studies/{name}.tex.j2"
        )
    lines.append(f"The paper is {folder}/paper.pdf." if has_tex else how_to_get_tex())
    return "\n".join(lines)
