"""What a study's run says when it is done."""

from pathlib import Path

from groupfe.project.package.comparison import describe
from groupfe.project.package.history import History, headed
from groupfe.project.study import Study, fact_files, result_files


def report_moves(folder: str, study: Study) -> list[str]:
    """Also remember these results, for the next run."""
    tables = [file for file in result_files(study).values() if ".predictions" not in file]
    history = History(Path(folder), [*tables, *fact_files(study).values()])
    moved = history.moved[history.moved.file.isin(tables)]
    return [
        *headed("The sample has changed:", [f"  {c}" for c in history.moved_counts().values()]),
        *headed("Results that moved:", describe(moved, most=2)),
        *history.close(moved),
    ]
