"""How kernels are compiled, and a clock that stands still while they compile or load."""

import functools
import gc
import importlib
import threading
import time
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from .cache import KernelCache
from .parts import EntryCompiler, MergedCompiler, SeparateCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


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


class _CachedDispatcher(CPUDispatcher):
    """A dispatcher that keeps what it compiles in a `KernelCache`."""

    _cache: Any
    overloads: Any
    targetctx: Any

    def __init__(self, function: Callable[..., Any], options: dict[str, Any], compiler: Any) -> None:
        super().__init__(function, {}, options, pipeline_class=compiler)
        self._cache = KernelCache(self, compiler)

    def compile(self, argument_types: Any) -> Any:
        with global_compiler_lock:
            if argument_types in self.overloads:
                return self.overloads[argument_types].entry_point
            # The compiler's tables are slow to import, and a hot kernel is loaded without them.
            if self.targetoptions["_nrt"]:
                self.targetctx.refresh()
            with self._cache.turn_to_compile(argument_types):
                return super().compile(argument_types)


class _Kernel(_CachedDispatcher):
    """A compiled function.

    As a dispatcher, it serves calls from other kernels, which need none of Python's types.
    Calls from Python go to `entry`, which is set up on first use.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._options = options
        is_merged = options["forceinline"] or options["_nrt"]
        compiler = MergedCompiler if is_merged else SeparateCompiler
        super().__init__(function, options | {"no_cpython_wrapper": True}, compiler)

    def __call__(self, *arguments: Any) -> Any:
        return self.entry(*arguments)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        # Each constant argument would otherwise get a compilation of its own.
        plain_types = [numba.types.unliteral(kind) for kind in args]
        return super().get_call_template(plain_types, kws)

    @functools.cached_property
    def entry(self) -> Any:
        """The dispatcher for calls from Python."""
        return _CachedDispatcher(self.py_func, self._options | {"nogil": True}, EntryCompiler)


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
