"""Compiling on several cores. numba compiles on one thread, so other processes fill the cache ahead of it.

A warm-up is a function with no arguments that calls some kernels on a tiny problem, so that they compile.
"""

import importlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from numba.core import event

from .cache import writable_folder
from .threads import available_cores

WarmUp = Callable[[], object]


@contextmanager
def compiling_ahead(warm_ups: Sequence[WarmUp], workers: int) -> Iterator[None]:
    """If the block has to compile anything, run the warm-ups beside it, on up to `workers` cores in all.

    The block never depends on them: it compiles whatever they have not begun.
    """
    helpers = _Helpers(warm_ups, count=min(workers, available_cores()) - 1)
    try:
        with event.install_listener("numba:compile", helpers):
            yield
    finally:
        helpers.stop()


class _Helpers(event.Listener):
    """Processes that share out the warm-ups. They start when this process first compiles."""

    def __init__(self, warm_ups: Sequence[WarmUp], count: int) -> None:
        count = min(count, len(warm_ups))
        self._waiting = [warm_ups[first::count] for first in range(count)]
        self._processes: list[subprocess.Popen] = []

    def on_start(self, event: event.Event) -> None:
        while self._waiting and writable_folder():
            with suppress(OSError):
                self._processes.append(_start(self._waiting.pop()))

    def on_end(self, event: event.Event) -> None:
        pass

    def stop(self) -> None:
        """End the processes, whose kernels were evidently not needed."""
        for process in self._processes:
            process.kill()
            process.wait()


def _start(warm_ups: Sequence[WarmUp]) -> subprocess.Popen:
    """Start a process for the warm-ups. One of `multiprocessing` would run the user's script again."""
    names = [f"{warm_up.__module__}:{warm_up.__name__}" for warm_up in warm_ups]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *names],  # -P keeps the working folder's modules out
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _run(names: Sequence[str]) -> None:
    for name in names:
        module, _, function = name.partition(":")
        warm_up = getattr(importlib.import_module(module), function)
        warm_up()


if __name__ == "__main__":
    _run(sys.argv[1:])
