"""What the user should know of a result: text with a code, and how it reaches them."""

import os
import sys
import traceback
import warnings
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Literal, Self, get_args

from groupfe.errors import GroupfeWarning, InputError, suggestion

# docs/notes.md says what each means. A released code keeps its spelling and its meaning.
Code = Literal[
    "odd_lines", "encoding", "time_zone",
    "long_ids", "period_step", "missing_periods", "lag_column", "suspected_lag",
    "unverified_lag", "incomplete_sampling", "cluster_cells", "exclusive_dummies",
    "dates_as_dummies", "separated_periods", "separated_rows", "omitted_terms", "withheld_terms",
    "period_dummies", "jackknife_lost", "jackknife_unreliable", "failed_draws",
    "grouped_on_constants", "one_group", "outside_band", "overstated_lag", "between_units",
    "unit_term_left_out", "initial_term_left_out", "gaps", "rho_on_bound", "flat_sigma",
    "inexact_integral", "initial_conditions", "exit", "serial_errors", "other_maxima",
    "short_panel", "missed_unit_effects", "small_errors", "static_serial_errors", "carry_over",
    "mundlak", "frequency_copies", "few_clusters", "single_cluster", "small_sandwich",
    "two_way_variance", "linked_terms", "outside_range", "no_subgroup", "not_identified",
    "no_derivative", "other_lags", "new_units", "unestimated_term", "no_prediction", "failed",
    "not_reproduced", "short_runs", "unequal_rows", "too_few_groups",
    "too_many_groups", "short_for_auto", "left_by_auto", "attrition", "not_nested",
    "uneven_periods", "stray_spelling", "repeated_factor", "derived_column", "held_fixed",
    "flat_curve", "different_bases", "few_events", "one_wave", "censored_horizons",
    "delayed_outcomes", "not_winsorised", "unweighted_scores", "pooled_auc", "no_interaction",
    "incomparable_likelihoods", "missing_codes", "open_subset", "subset_on_outcome", "nickell_bias",
    "impossible_probability", "no_difference_test", "different_scales", "unicode_text",
    "few_changes", "wide_bound", "further_lag", "differs_from_conditional",
    "selective_entry", "approximate_likelihood", "other",
]  # fmt: skip
CODES: tuple[str, ...] = get_args(Code)
# From one fit to the next, these name other terms for the same cause; and those have many causes.
ANY_TERMS = (
    "short_panel",
    "missed_unit_effects",
    "small_errors",
    "few_clusters",
    "single_cluster",
    "left_by_auto",
    "wide_bound",
    "selective_entry",
)
MANY_CAUSES = ("failed", "no_prediction", "incomplete_sampling", "linked_terms", "other")
_LIBRARY = os.path.dirname(__file__) + os.sep
_silenced: list[tuple[str, ...]] = []


class Note(str):
    """A doubt or a remark about a result. It is a `str` with a code that names its cause.

    Its wording may change from one version to the next, but its code does not.

    Args:
        text: What happened, and why it matters.
        code: The name of the cause, such as `"short_panel"`. The manual's page on notes lists all
            codes.
        terms: The terms of the model that the note is about. It is empty if the note is about the
            whole result.
        statistic: The test statistic behind the note, which is printed in brackets after the text.
        doubts: For a note about some estimates only, their terms: coefficients under the key
            `"coef"`, and average partial effects under `"ape"`.
        advice: What the user can do, with its leading punctuation. It is printed after the text.
            The attribute `finding` is the note without this advice, as a paper would print it.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> fit = groupfe.fit("y ~ x + d", data, unit="id", time="year", estimator="fe")
        >>> [(note.code, note.terms) for note in fit.notes]
        [('short_panel', ('x', 'd')), ('static_serial_errors', ())]
    """

    code: Code
    terms: tuple[str, ...]
    statistic: str
    doubts: Mapping[str, Sequence[str]]
    advice: str
    _labelled: "tuple[Sequence[str], Note] | None" = None

    def __new__(
        cls,
        text: str,
        code: Code = "other",
        terms: Iterable[object] = (),
        statistic: str = "",
        doubts: Mapping[str, Sequence[str]] | None = None,
        advice: str = "",
    ) -> Self:
        note = super().__new__(cls, text + advice + (f" ({statistic})" if statistic else ""))
        note.code, note.terms, note.statistic = code, tuple(map(str, terms)), statistic
        note.doubts, note.advice = dict(doubts or {}), advice
        return note

    @property
    def finding(self) -> str:
        """The text without its advice."""
        return str(self).replace(self.advice, "")

    def __reduce__(self) -> tuple:
        return Note, (str(self),), vars(self)


def without_statistic(note: Note) -> str:
    return note.removesuffix(f" ({note.statistic})") if note.statistic else str(note)


def reworded(note: Note, text: str) -> Note:
    """`text` holds the note's own, advice and all."""
    longer = Note(text, note.code, note.terms, doubts=note.doubts)
    longer.advice = note.advice
    return longer


def said_of(labels: Sequence[str], note: Note) -> Note:
    """After the names of the estimators that it is about."""
    fate = " failed" if note.code == "failed" else ""
    longer = reworded(note, f"{', '.join(labels)}{fate}: {note}")
    longer._labelled = labels, note
    return longer


def labelled(label: str, notes: Iterable[Note]) -> list[Note]:
    return [said_of([label], note) for note in notes]


def unlabelled(note: Note) -> tuple[Sequence[str], Note]:
    """What `said_of` was given. Any other note has no labels."""
    return note._labelled or ([], note)


def cause_of(note: Note) -> Hashable:
    """Equal for the notes of several fits that say one thing, each with its own figures."""
    if note.code in MANY_CAUSES:
        return note.code, str(note)
    return note.code, () if note.code in ANY_TERMS else note.terms


def as_records(notes: Iterable[Note]) -> dict[str, list]:
    """For JSON: three lists in step."""
    notes = list(notes)
    return {
        "notes": list(map(str, notes)),
        "note_codes": [note.code for note in notes],
        "note_terms": [list(note.terms) for note in notes],
    }


def warn(notes: Iterable[str]) -> None:
    for text in notes:
        note = text if isinstance(text, Note) else Note(text)
        if not any(note.code in codes for codes in _silenced):
            warning = GroupfeWarning(note)
            warning.code, warning.terms = note.code, note.terms
            warnings.warn(warning, stacklevel=_depth() + 1)


def _depth() -> int:
    """How many calls up from the caller the library was entered."""
    frames = enumerate(traceback.walk_stack(sys._getframe()))
    return max(n for n, (frame, _) in frames if frame.f_code.co_filename.startswith(_LIBRARY))


class silence:
    """Stop the warnings for some notes: from now on, or until the end of a `with` block.

    The notes stay in `fit.notes`, in the summary and in saved fits.

    Args:
        *codes: The codes of the notes to silence, such as `"short_panel"`.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> with groupfe.silence("short_panel"):
        ...     fit = groupfe.fit("y ~ x", data, unit="id", estimator="fe")
        >>> fit.notes[0].code
        'short_panel'
    """

    def __init__(self, *codes: Code) -> None:
        for code in codes:
            if code not in CODES:
                hint = suggestion(code, CODES) or ". A note has its own as .code"
                raise InputError(f"there is no note with the code {code!r}{hint}")
        self._codes = codes
        _silenced.append(codes)

    def __enter__(self) -> None:
        return None

    def __exit__(self, *_: object) -> None:
        _silenced.remove(self._codes)
