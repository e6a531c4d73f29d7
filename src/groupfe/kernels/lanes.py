"""Eight numbers, called lanes, that a kernel adds and multiplies as one.

The compiler vectorises a loop at a time, so a chain of short loops goes through memory at every
link. These stay in registers. A processor with narrower ones takes them in parts.

The fast operations rest on parts of numba and LLVM that a new version may change. If they do not
load or compile, a `vector_kernel` warns, and compiles itself again with the plain operations.
"""

import math
import warnings
from collections.abc import Callable
from ctypes import addressof, c_char
from functools import cache, wraps
from importlib import metadata
from types import FunctionType
from typing import Any

import numpy as np
from numba.extending import is_jitted

from groupfe.errors import GroupfeWarning
from groupfe.kernels import plain_lanes
from groupfe.kernels.compiled import helper, kernel
from groupfe.kernels.plain_lanes import LANES as LANES

PLACES = np.arange(float(LANES))
_failures: list[Exception] = []
try:
    from groupfe.kernels import llvm_lanes

    _operations: Any = llvm_lanes
except Exception as error:
    _operations = plain_lanes
    _failures.append(error)
load, store, look_up = _operations.load, _operations.store, _operations.look_up
broadcast, total, exp = _operations.broadcast, _operations.total, _operations.exp
where_less, where_equal = _operations.where_less, _operations.where_equal
first_less = _operations.first_less


def vector_kernel(allocates: bool = False, **options: Any) -> Callable[[Callable], Callable]:
    """A kernel that uses lanes. Only Python can call it, and not another kernel."""

    def decorate(function: Callable) -> Callable:
        fast = kernel(allocates, **options)(function)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            if not _failures:
                try:
                    return fast(*arguments)
                except MemoryError:  # the only error that a compiled kernel raises
                    raise
                except Exception as error:
                    _failures.append(error)
            _warn_once()
            return _made_plain(function, kernel)(*arguments)

        call.fast = fast  # type: ignore[attr-defined]
        return call

    return decorate


@cache
def _made_plain(function: Any, decorator: Callable) -> Callable:
    """A copy of the function that calls the plain operations, and such copies of its helpers."""
    scope = dict(function.__globals__)
    for name in scope.keys() & set(function.__code__.co_names):
        if name in plain_lanes.OPERATIONS and scope[name] is getattr(_operations, name):
            scope[name] = getattr(plain_lanes, name)
        elif is_jitted(scope[name]):
            scope[name] = _made_plain(scope[name].py_func, helper)
    copy = FunctionType(function.__code__, scope, f"plain_{function.__name__}")
    copy.__qualname__ = copy.__name__  # under which numba caches it
    return decorator(allocates=True)(copy)


@cache
def _warn_once() -> None:
    versions = " and ".join(f"{name} {metadata.version(name)}" for name in ("numba", "llvmlite"))
    lines = (line for line in str(_failures[0]).splitlines() if not line.startswith("Failed in"))
    warnings.warn(
        f"groupfe's fast vector code does not work with {versions} "
        f"({type(_failures[0]).__name__}: {next(lines, '')}). It uses plain code instead, which "
        "gives the same results up to rounding, and takes many times as long. To get the speed "
        "back, upgrade groupfe, or install the version of numba in groupfe's requirements.lock.",
        GroupfeWarning,
        stacklevel=3,
    )


def rows_of_lanes(*shape: int) -> np.ndarray:
    """Zeros, placed so that no row straddles two of the cache's lines."""
    spare = np.zeros((math.prod(shape) + 1) * LANES)
    start = -addressof(c_char.from_buffer(spare)) // spare.itemsize % LANES  # type: ignore[arg-type]
    return spare[start : start - LANES].reshape(*shape, LANES)
