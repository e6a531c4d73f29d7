"""A progress bar on standard error, for work that turns out to be long."""

from collections.abc import Iterable
from functools import cache
from threading import RLock
from typing import Any, TypeVar

Item = TypeVar("Item")


def track(items: Iterable[Item], description: str, show: bool) -> Iterable[Item]:
    if not show:
        return items
    return _bar()(items, desc=description, delay=1, mininterval=0.5, leave=False)


@cache
def _bar() -> Any:
    """With tqdm's own lock, Python 3.14 warns of a leaked semaphore when a pipeline job ends."""
    from tqdm import tqdm

    bar: Any = type("Bar", (tqdm,), {})
    bar.set_lock(RLock())
    return bar
