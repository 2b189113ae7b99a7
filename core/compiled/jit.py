"""How kernels are compiled, and a clock that stands still while they compile or load."""

import functools
import gc
import importlib
import pickle
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.registry import CPUDispatcher

from .cache import cache_folder
from .parts import EntryCompiler, PartCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
_setting_up = threading.Lock()


def _compile(function: Function, **options: bool) -> Function:
    return _Kernel(function, options)  # type: ignore[return-value]


class _Kernel(CPUDispatcher):
    """As a dispatcher, it serves calls from other kernels, which need neither a cache nor Python's types.

    Calls from Python go to `entry`, which has both and is set up on first use.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, bool]) -> None:
        self._options = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        as_a_part = self._options | {"no_cpython_wrapper": True}
        super().__init__(function, {}, as_a_part, pipeline_class=PartCompiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Each constant argument would otherwise get a compilation of its own.
        return super().get_call_template([numba.types.unliteral(kind) for kind in args], kws)

    @functools.cached_property
    def entry(self) -> Any:
        config: Any = numba.config
        jit: Any = numba.jit
        with _setting_up:
            chosen, folder = config.CACHE_DIR, cache_folder(self.py_func.__module__.split(".")[1])
            # The setting is read when a function is decorated, so the user's own kernels never see it.
            config.CACHE_DIR = str(folder)
            try:
                options = {"cache": folder is not None, "nogil": True, **self._options}
                entry = jit(pipeline_class=EntryCompiler, **options)(self.py_func)
            finally:
                config.CACHE_DIR = chosen
        if hasattr(entry._cache, "_load_overload"):
            _make_forgiving(entry._cache, has_runtime=bool(self._options["_nrt"]))
        return entry

    def __call__(self, *arguments: Any) -> Any:
        return self.entry(*arguments)


def _make_forgiving(cache: Any, has_runtime: bool) -> None:
    """A file that was cut short is compiled anew, and a full disk only means that nothing is kept."""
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


def kernel(function: Function) -> Function:
    """Compile a function, cache it on disk, and release the GIL while it runs."""
    return _compile(function, _nrt=True, forceinline=False)


def hot_kernel(function: Function) -> Function:
    """A kernel that neither makes nor returns arrays, and so runs without reference counting."""
    return _compile(function, _nrt=False, forceinline=False)


def inline_kernel(function: Function) -> Function:
    """A small hot kernel that is merged into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def with_fixed_types(kernel: Any) -> Callable[..., Any]:
    """The kernel for a caller whose arguments keep their types, which are then looked at only once.

    For a few large named tuples, that look takes as long as a step of the search.
    """
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        compiled = compiled or kernel.entry.compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return call


class _CompilerTime(event.Listener):
    """Adds up the time during which any thread is compiling or loading a kernel.

    It also slows the garbage collector, which would go through the compiler's objects again and again.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        self._since = 0.0
        self._total = 0.0
        self._thresholds = gc.get_threshold()

    def on_start(self, event: event.Event) -> None:
        with self._lock:
            if self._depth == 0:
                self._since, self._thresholds = time.perf_counter(), gc.get_threshold()
                gc.set_threshold(100 * self._thresholds[0])
            self._depth += 1

    def on_end(self, event: event.Event) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._total += time.perf_counter() - self._since
                gc.set_threshold(*self._thresholds)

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


@functools.cache
def late_import(name: str) -> ModuleType:
    """A library that is slow to import, and that not every run needs. The clock stands still meanwhile."""
    with event.trigger_event("numba:compiler_lock"):
        return importlib.import_module(name)
