"""How kernels are compiled, and a clock that stands still while they compile or load."""

import functools
import gc
import importlib
import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

from .cache import cache_folder
from .parts import EntryCompiler, PartCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
_setting_up = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function, cache it on disk, and release the GIL while it runs."""
    return _compile(function, has_runtime=True, is_inline=False)


def hot_kernel(function: Function) -> Function:
    """Compile a kernel that neither makes nor returns arrays, and so runs without reference counting."""
    return _compile(function, has_runtime=False, is_inline=False)


def inline_kernel(function: Function) -> Function:
    """Compile a small hot kernel that is merged into its callers."""
    return _compile(function, has_runtime=False, is_inline=True)


def _compile(function: Function, has_runtime: bool, is_inline: bool) -> Function:
    options = {
        "nopython": True,
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
        "_nrt": has_runtime,
        "forceinline": is_inline,
    }
    return _Kernel(function, options)  # type: ignore[return-value]


class _Kernel(CPUDispatcher):
    """A compiled function.

    As a dispatcher, it serves calls from other kernels, which need neither a cache nor Python's types.
    Calls from Python go to `entry`, which has both and is set up on first use.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._options = options
        part_options = options | {"no_cpython_wrapper": True}
        super().__init__(function, {}, part_options, pipeline_class=PartCompiler)

    def __call__(self, *arguments: Any) -> Any:
        return self.entry(*arguments)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Each constant argument would otherwise get a compilation of its own.
        plain_types = [numba.types.unliteral(kind) for kind in args]
        return super().get_call_template(plain_types, kws)

    @functools.cached_property
    def entry(self) -> Any:
        """The dispatcher for calls from Python."""
        package = self.py_func.__module__.split(".")[1]
        with _setting_up:
            entry = _cached_dispatcher(self.py_func, self._options, cache_folder(package))
        if hasattr(entry._cache, "_load_overload"):
            _make_forgiving(entry._cache, has_runtime=self._options["_nrt"])
        return entry


def _cached_dispatcher(function: Callable[..., Any], options: dict[str, Any], folder: Path | None) -> Any:
    """Return a dispatcher that keeps its code in `folder`, or nowhere if that is None."""
    config: Any = numba.config
    jit: Any = numba.jit
    # The setting is read when a function is decorated, so the user's own kernels never see it.
    usual_folder = config.CACHE_DIR
    config.CACHE_DIR = str(folder)
    try:
        decorator = jit(pipeline_class=EntryCompiler, cache=folder is not None, nogil=True, **options)
        return decorator(function)
    finally:
        config.CACHE_DIR = usual_folder


def _make_forgiving(cache: Any, has_runtime: bool) -> None:
    """Make the cache compile anew if a file was cut short, and keep nothing if the disk is full."""
    # The usual way first imports all that the compiler knows, which only a kernel with the runtime needs.
    usual_load = cache.load_overload if has_runtime else cache._load_overload
    usual_save = cache.save_overload

    def load(*arguments: Any) -> Any:
        try:
            return usual_load(*arguments)
        except Exception:  # damaged pickles raise all kinds
            with suppress(OSError):
                cache.flush()  # or saving would stumble over the same index
            return None

    def save(*arguments: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            usual_save(*arguments)

    cache.load_overload = load
    cache.save_overload = save


def with_fixed_types(kernel: Any) -> Callable[..., Any]:
    """Return the kernel for a caller whose arguments keep their types, which are then looked at only once.

    For a few large named tuples, that look takes as long as a step of the search.
    """
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            argument_types = tuple(map(numba.typeof, arguments))
            compiled = kernel.entry.compile(argument_types)
        return compiled(*arguments)

    return call


class _CompilerTime(event.Listener):
    """A listener that adds up the time during which any thread is compiling or loading a kernel.

    It also slows the garbage collector, which would go through the compiler's objects again and again.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0  # of the compilations under way
        self._since = 0.0  # when the first of them began
        self._total = 0.0
        self._thresholds = gc.get_threshold()

    def on_start(self, event: event.Event) -> None:
        with self._lock:
            if self._depth == 0:
                self._since = time.perf_counter()
                self._thresholds = gc.get_threshold()
                youngest_generation = self._thresholds[0]
                gc.set_threshold(100 * youngest_generation)
            self._depth += 1

    def on_end(self, event: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.perf_counter() - self._since
                gc.set_threshold(*self._thresholds)

    def clock(self) -> float:
        """Return seconds from an arbitrary start, leaving out compilation."""
        with self._lock:
            now = self._since if self._depth else time.perf_counter()
            return now - self._total

    def compiling_for(self) -> float:
        """Return the seconds that the compilation now under way has taken, or 0."""
        if self._depth == 0:
            return 0.0
        return time.perf_counter() - self._since


_compiler_time = _CompilerTime()
event.register("numba:compiler_lock", _compiler_time)
clock = _compiler_time.clock
compiling_for = _compiler_time.compiling_for


@functools.cache
def late_import(name: str) -> ModuleType:
    """Import a slow library that not every run needs. The clock stands still meanwhile."""
    with event.trigger_event("numba:compiler_lock"):
        return importlib.import_module(name)
