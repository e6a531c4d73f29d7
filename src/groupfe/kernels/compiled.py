"""How every kernel is compiled.

Compiling is the wait before a user's first result, and it grows with each nested call and each
NumPy function. So the common kernels are flat loops, and Python makes their arrays.
"""

import signal
import sys
import threading
from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core import event

COMMON: dict[str, Any] = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}


def kernel(allocates: bool = False, **options: Any) -> Callable[[Callable], Callable]:
    """Compile on first use, and keep the result on disk if any folder can be written to.

    A kernel that makes no arrays needs no reference counts, and compiles and runs faster.
    """
    options |= COMMON | {"_nrt": allocates}

    def decorate(function: Callable) -> Callable:
        try:
            return njit(cache=True, **options)(function)
        except RuntimeError:
            _NOTICE.cached = False
            return njit(**options)(function)

    return decorate


def helper(allocates: bool = False, **options: Any) -> Callable[[Callable], Callable]:
    """For a function that only kernels call."""
    options |= COMMON | {"_nrt": allocates, "no_cpython_wrapper": True}
    return njit(**options)


class _CompilingNotice(event.Listener):
    """Explains the wait, the first time that a kernel is not in the cache."""

    cached, given = True, False

    def on_start(self, started: event.Event) -> None:
        if self.given or not started.data["dispatcher"].py_func.__module__.startswith("groupfe."):
            return
        self.given = True
        kept = (
            "It compiles each only once."
            if self.cached
            else "To do that only once, set NUMBA_CACHE_DIR to a writable folder."
        )
        print(f"groupfe is compiling its kernels, for some seconds. {kept}", file=sys.__stderr__)

    def on_end(self, ended: event.Event) -> None:
        pass


class _InterruptDelay(event.Listener):
    """Holds an interrupt back until a kernel is compiled and saved.

    Within the compiler it could be lost in a callback, or leave the cache half written.
    """

    depth, interrupted = 0, False
    usual: Any = None

    def on_start(self, started: event.Event) -> None:
        if threading.current_thread() is not threading.main_thread():
            return
        self.depth += 1
        if self.depth == 1 and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            self.usual = signal.signal(signal.SIGINT, self._remember)

    def _remember(self, *_: object) -> None:
        self.interrupted = True

    def on_end(self, ended: event.Event) -> None:
        if threading.current_thread() is not threading.main_thread() or not self.depth:
            return
        self.depth -= 1
        if not self.depth and self.usual:
            signal.signal(signal.SIGINT, self.usual)
            self.usual, interrupted, self.interrupted = None, self.interrupted, False
            if interrupted:
                raise KeyboardInterrupt


_NOTICE = _CompilingNotice()
event.register("numba:compile", _NOTICE)
event.register("numba:compiler_lock", _InterruptDelay())
