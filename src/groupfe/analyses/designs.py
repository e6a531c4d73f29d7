"""From an analysis's arguments to its design."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from groupfe.design import Design
from groupfe.parameters import DEFAULT_OPTIONS, Key


def designer(unit: Key, time: Key | None, options: Mapping[str, Any]) -> Callable[..., Design]:
    """Takes a formula and the data. An unknown option fails as any unknown keyword does."""
    for name in options:
        if name not in DEFAULT_OPTIONS:
            raise TypeError(f"got an unexpected keyword argument {name!r}")
    return partial(Design, unit=unit, time=time, **options)
