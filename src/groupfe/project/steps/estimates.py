"""A user's own study: its sample and its estimates."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from groupfe.analyses.description import summary_statistics
from groupfe.analyses.designs import designer
from groupfe.analyses.side_by_side import fit_several, usual_estimators
from groupfe.design import Design
from groupfe.design.names import key_columns
from groupfe.errors import GroupfeError, GroupfeWarning
from groupfe.notes import Note, cause_of, silence, unlabelled
from groupfe.parameters import DEFAULT_OPTIONS
from groupfe.project.files import sha256, write_json
from groupfe.project.study import Study, data_file
from groupfe.project.tidy import write_csv
from groupfe.readers import read
from groupfe.results import Fit

DESIGN_OPTIONS = tuple(DEFAULT_OPTIONS)
FEW = ("few_clusters", "single_cluster")


def read_data(study: Study) -> pd.DataFrame:
    with silence("missing_codes"):  # a fit names the columns that it uses
        return read(data_file(study), ids=key_columns(study["unit"]), **study.get("read", {}))


def designer_of(study: Study) -> Callable[..., Design]:
    return designer(study["unit"], study.get("time"), picked(study, *DESIGN_OPTIONS))


def design_of(study: Study, data: pd.DataFrame) -> Design:
    return designer_of(study)(study["formula"], data)


def picked(settings: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: settings[key] for key in keys if key in settings}


@contextmanager
def collecting_notes() -> Iterator[list[Note]]:
    """The list has every note that was given, once the block has ended."""
    notes: list[Note] = []
    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always", GroupfeWarning)
        yield notes
    said: Iterable[Any] = (one.message for one in given if one.category is GroupfeWarning)
    notes += dict.fromkeys(warning.args[0] for warning in said)


def caveats(notes: Iterable[Note]) -> list[dict[str, Any]]:
    """For JSON: each note without its advice, and the estimators that it is about."""
    return [
        {"about": labels, "code": note.code, "terms": list(note.terms), "finding": note.finding}
        | ({"doubts": dict(note.doubts)} if note.doubts else {})
        for labels, note in map(unlabelled, notes)
    ]


def write_study(
    ape: Path,
    facts: Path,
    coef: Path | None = None,
    sample: Path | None = None,
    variables: Path | None = None,
    *,
    study: Study,
) -> list[str]:
    options: dict[str, Any] = {**picked(study, "estimators", "link", "se"), "fitted": {}}
    with collecting_notes() as given:
        design = design_of(study, read_data(study))
        options.setdefault("estimators", [*usual_estimators(design, "ape"), *study.get("also", ())])
        try:
            fits, table = fit_several(design, **options, **picked(study, "by"))
        except GroupfeError:  # the conditional logit has coefficients, and no effects
            table = fit_several(design, **options, show="coef")[1].iloc[:0]
            fits, table.attrs["notes"] = {}, []
        # Coefficients have model-based errors by default. A paper wants those of its effects.
        has_few = any(note.code in FEW for note in table.attrs["notes"])
        if set(table.se_kind) == {"cluster"} and not has_few:
            options["se"] = "cluster"
    with collecting_notes() as on_coefficients:
        every, slopes = fit_several(design, **options, show="coef")
    # A note on a fit comes twice. The second speaks of the standard errors that are shown.
    again = {_cause(note): note for note in on_coefficients}
    given = list(dict.fromkeys([*(again.get(_cause(n), n) for n in given), *on_coefficients]))
    first, failures = next(iter((fits or every).values())), table.attrs["failures"]
    notes = list(table.attrs["notes"])
    notes += [f"{label} failed: {why}" for label, why in failures.items()]
    tables = (ape, table), (coef, slopes), (sample, _accounts(every)), (variables, _moments(design))
    for path, rows in tables:
        if path:
            write_csv(path, rows)
    file, account = (
        data_file(study),
        ("supplied", "missing", "lost_to_lags", "missing_lags", "excluded", "units"),
    )
    described = {"file": file.name, "sha256": sha256(file), "link": first.link.name}
    described |= {name: getattr(first.sample, name) for name in account}
    errors = {label: fit.kind_of_se(study.get("se"), "cluster") for label, fit in fits.items()}
    said = [n for n in given if n.code != "failed" or not every.keys() & unlabelled(n)[0]]
    said = [n for n in said if n.code != "small_errors" or "delta" in set(slopes.se_kind)]
    more = {"caveats": caveats(said), **_sample_facts(design)}
    more["names"] = {label: fit.estimator.name for label, fit in every.items()}
    if auto := next((label for label, fit in every.items() if fit.chosen_because), None):
        more |= {"auto": auto, "not_at_risk": every[auto].sample.not_at_risk}
    more |= picked(study, "prepared")
    more["ambiguous_columns"] = named_like(design.frame.columns, more["names"])
    write_json(facts, {**described, "se": errors, "notes": notes, **more})
    return told("the estimates", said)


def _cause(note: Note) -> Hashable:
    labels, own = unlabelled(note)
    return tuple(labels), cause_of(own)


def named_like(columns: Iterable[object], estimators: Iterable[str]) -> list[str]:
    """The columns whose label in the settings could be mistaken for an estimator's."""
    spellings = {spelt for label in estimators for spelt in (label, label.lower())}
    return [str(name) for name in columns if name in spellings]


def told(subject: str, notes: Sequence[Note]) -> list[str]:
    """The log gets each note. Returns what the terminal gets: any failure, and the causes."""
    print(*notes, sep="\n")
    failures = [f"Note: {note}." for note in notes if note.code == "failed"]
    if codes := ", ".join(dict.fromkeys(note.code for note in notes if note.code != "failed")):
        return [*failures, f"Notes on {subject}: {codes}. The job's log has them, with advice."]
    return failures


def _accounts(fits: Mapping[str, Fit]) -> pd.DataFrame:
    rows = [{"estimator": label, **asdict(fit.sample)} for label, fit in fits.items()]
    return pd.DataFrame(rows).convert_dtypes()


def _moments(design: Design) -> pd.DataFrame:
    """In the complete rows, unweighted."""
    table = summary_statistics(design, None).drop(columns=["observations", "units"])
    return table.rename(columns={"minimum": "least", "maximum": "most"}).reset_index()


def _sample_facts(design: Design) -> dict[str, Any]:
    panel, frame = design.panel, design.frame
    ones = pd.Series(panel.y).groupby(panel.unit).mean()
    sources = [variable.column for variable in design.formula.variables.values()]
    sources += [*design.keys, design.weights or "", design.frequency or ""]
    gaps = {name: int(frame[name].isna().sum()) for name in sources if name in frame}
    periods = [] if panel.period is None else design.period_labels[[0, -1]]
    return {
        "outcome": design.outcome_name,
        "complete": panel.n_obs,
        "supplied_units": len(design.ids),
        "never": int((ones == 0).sum()),
        "always": int((ones == 1).sum()),
        "shortest": int(panel.lengths.min()),
        "longest": int(panel.lengths.max()),
        "periods": [str(period).removesuffix(" 00:00:00") for period in periods],
        "blanks": {name: count for name, count in gaps.items() if count},
    }
