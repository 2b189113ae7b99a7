"""How kernels are compiled and cached, and a clock that stands still while they compile."""

import functools
import hashlib
import inspect
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _source_digest(folder: Path) -> str:
    """A hash of the compiled sources in `folder` and in `core`, which are all that its kernels may call."""
    digest = hashlib.sha256()
    for path in sorted({*folder.glob("*.py"), *Path(__file__).parent.glob("*.py")}):
        source = path.read_bytes()
        if b"kernel\n" in source or b"numba" in source:
            digest.update(source)
    return digest.hexdigest()[:12]


def _compile(function: Function, **options: bool) -> Function:
    # numba's cache misses a change to a callee in another file, so each state of the sources gets its own.
    folder = Path(inspect.getfile(function)).parent
    chosen = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    cache = Path(chosen or folder / "__pycache__") / f"kernels-{_source_digest(folder)}"
    numba.config.CACHE_DIR = str(cache)  # type: ignore[attr-defined]
    try:
        jit: Any = numba.njit
        return jit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = chosen  # type: ignore[attr-defined]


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
