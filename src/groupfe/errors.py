"""What can go wrong, as exceptions and warnings that name their cause."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable
from numbers import Integral

BY_PERIOD = re.compile(r"(.*?[^\W\d_])[_. ]?[wt]?\d+")  # a column such as income_2004
TIME_NAMES = ("year", "wave", "time", "period", "t", "round", "month", "quarter", "date")
RESHAPE = (
    "Reshape a wide file to one row for each unit and period, with pandas.wide_to_long or Stata's "
    "reshape long"
)


class GroupfeError(ValueError):
    """Base of every error that the library raises on purpose.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> try:
        ...     groupfe.fit("y ~ x", data, unit="id", link="cloglog")
        ... except groupfe.GroupfeError as error:
        ...     print(error)
        link must be one of logit, probit; got 'cloglog'
    """


class InputError(GroupfeError):
    """The file, data, formula or options cannot be used as given.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> try:
        ...     groupfe.GFE(gamma=2)
        ... except groupfe.InputError as error:
        ...     print(error)
        gamma must be above 0 and at most 1; got 2
    """


class EstimationError(GroupfeError):
    """The model has no usable estimate on this sample.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> try:
        ...     groupfe.fit("y ~ female", data, unit="id", estimator="fe")
        ... except groupfe.EstimationError as error:
        ...     print(str(error).partition(" (")[0])
        no regressor is identified
    """


class SeparationError(EstimationError):
    """The likelihood has no maximum, because outcomes are predicted perfectly.

    Attributes:
        terms: The regressors that do so, if any are to blame.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> try:
        ...     groupfe.fit("y ~ x + z", data.assign(z=data.y * data.d), unit="id")
        ... except groupfe.SeparationError as error:
        ...     print(error.terms)
        ('z',)
    """

    terms: tuple[str, ...] = ()


class ConvergenceError(EstimationError):
    """The solver stopped before it reached a solution.

    Example:
        >>> import groupfe
        >>> issubclass(groupfe.ConvergenceError, groupfe.EstimationError)
        True
    """


class GroupfeWarning(UserWarning):
    """A result was produced, but the user should know how. Its text is a `Note`'s.

    Attributes:
        code: The code of that note.
        terms: The terms that the note is about.

    Example:
        >>> import groupfe
        >>> data = groupfe.example_data()
        >>> import warnings
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", groupfe.GroupfeWarning)
        ...     fit = groupfe.fit("y ~ x", data, unit="id", estimator="fe")
        >>> [warning.message.code for warning in caught]
        ['short_panel']
    """

    code: str = "other"
    terms: tuple[str, ...] = ()


def require_choice(option: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        allowed = f"{option} must be one of {', '.join(choices)}"
        raise InputError(f"{allowed}; got {value!r}{suggestion(value, choices)}")


def suggestion(name: object, known: Iterable[object], likeness: float = 0.6) -> str:
    """A sentence to end a message with, if a known name is close to this one."""
    by_lower = {str(one).lower(): str(one) for one in known}
    close = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=likeness)
    return f". Did you mean {by_lower[close[0]]!r}?" if close else ""


def require_count(option: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{option} must be a whole number, at least {least}; got {value!r}")


def require_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95; got {level!r}")


def unknown_column(name: str, columns: Iterable[object]) -> InputError:
    known = [str(column) for column in columns]
    hint = suggestion(name, known, 0.5) or "."
    stubs = Counter(found[1] for column in known if (found := BY_PERIOD.fullmatch(column)))
    repeated = [stub for stub, count in stubs.items() if count > 1]
    if name in repeated or (len(repeated) > 1 and name.lower() in TIME_NAMES):
        hint = f". They seem to have a column for each period of {listing(repeated)}. {RESHAPE}."
    return InputError(f"the data have no column {name!r}{hint} Columns: {listing(known, 12)}")


def empty_column(name: str) -> InputError:
    return InputError(
        f"no usable rows: column {name!r} is empty. Leave it out of the model, or check how the "
        "file was made"
    )


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join items for a message, cutting a long list short."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
