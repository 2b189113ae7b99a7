"""How kernels are compiled, and a clock that stands still while they compile."""

import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

from .cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: bool) -> Function:
    config: Any = numba.config
    jit: Any = numba.njit
    chosen, folder = config.CACHE_DIR, cache_folder()
    # The setting is read when a function is decorated, so the user's own kernels never see this value.
    config.CACHE_DIR = str(folder)
    try:
        options |= {"cache": folder is not None, "nogil": True, "no_cfunc_wrapper": True}
        return jit(error_model="numpy", **options)(function)
    finally:
        config.CACHE_DIR = chosen


def kernel(function: Function) -> Function:
    """Compile a function, cache it on disk, and release the GIL while it runs."""
    return _compile(function, _nrt=True)


def hot_kernel(function: Function) -> Function:
    """A kernel that neither makes nor returns arrays, and so runs without reference counting."""
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A small hot kernel that is merged into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


class _CompilerTime(event.Listener):
    """Adds up the time during which any thread is compiling or loading a kernel."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0

    def on_start(self, event: event.Event) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.perf_counter()
            self._depth += 1

    def on_end(self, event: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.perf_counter() - self._since

    def clock(self) -> float:
        """Seconds from an arbitrary start, leaving out compilation."""
        with self._lock:
            return (self._since if self._depth else time.perf_counter()) - self._total

    def compiling_for(self) -> float:
        """Seconds that the compilation now under way has taken, or 0."""
        return time.perf_counter() - self._since if self._depth else 0.0


_compiler_time = _CompilerTime()
event.register("numba:compiler_lock", _compiler_time)
clock = _compiler_time.clock
compiling_for = _compiler_time.compiling_for
