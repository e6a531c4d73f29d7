"""Spread independent pieces of work over threads. Results never depend on how many there are."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np

Item = TypeVar("Item")
Result = TypeVar("Result")
# Snakemake and joblib set the second for their jobs.
LIMITS = ("GROUPFE_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS")
MOST = 8  # unless more are asked for: each thread holds a fit in memory
ROWS_A_PIECE = 40_000
THREADS_FROM = 20_000  # rows in each of several fits; on fewer, threads mostly wait for each other
_worker, _limiting = threading.local(), threading.Lock()


def thread_count() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [int(v) for name in LIMITS if (v := os.environ.get(name, "")).isdigit() and int(v)]
    return min(usable or 1, limits[0] if limits else MOST)


def pieces_of(bounds: np.ndarray) -> list[slice]:
    """Runs of whole units. Their size is fixed, so that sums do not depend on the threads."""
    cuts = np.searchsorted(bounds, np.arange(0, bounds[-1], ROWS_A_PIECE))
    edges = np.unique(np.append(cuts, len(bounds) - 1)).tolist()
    return list(map(slice, edges[:-1], edges[1:]))


def in_threads(
    work: Callable[[Item], Result], items: Iterable[Item], worthwhile: bool = True
) -> Iterator[Result]:
    """`work` on each item, in order. Items are taken as they are needed, on the caller's thread.

    The threads end with the work, so a process can be forked at any other time.
    """
    if not worthwhile or getattr(_worker, "busy", False):
        yield from map(work, items)
        return
    count = thread_count()
    # The linear algebra library's own threads would compete, and change the order of its sums.
    with _one_blas_thread():
        if count == 1:
            yield from map(work, items)
            return
        with ThreadPoolExecutor(
            count, initializer=setattr, initargs=(_worker, "busy", True)
        ) as pool:
            running: deque[Future[Result]] = deque()
            for item in items:
                running.append(pool.submit(work, item))
                if len(running) > 2 * count:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's. So one thread at a time sets it, and that one lifts it."""
    if not _limiting.acquire(blocking=False):
        yield
        return
    try:
        with _thread_pools().limit(limits=1):
            yield
    finally:
        _limiting.release()


@cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")
