"""--multirun: one run after another, each in a process and a numbered folder of its own."""

import atexit
import logging
import multiprocessing
import runpy
import sys
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ..core.helpers.locking import locked
from ..core.helpers.processes import reseed_global_streams
from ..core.helpers.text import printable
from ..core.stopping import ctrl_c_sets, forget_handlers
from .configuration import composed
from .overrides import with_out

_POLL_SECONDS = 0.2


def run_each(command: str, jobs: list[list[str]], default_out: Path) -> int:
    """Run the jobs in turn, and return the highest exit status. One that fails does not stop the others."""
    folders = []
    for job in jobs:
        out = composed(command, job)["out"] or default_out
        folders.append(Path(str(out)))
    distinct_folders = {folder.resolve(): folder for folder in folders}

    stopped = threading.Event()
    statuses = []
    with ExitStack() as locks, ctrl_c_sets(stopped):
        for folder in distinct_folders.values():
            locks.enter_context(locked(folder))
        for number, job in enumerate(jobs):
            print(printable(f"Run {number + 1} of {len(jobs)}: {' '.join(job)}"), flush=True)
            overrides = with_out(job, folders[number] / str(number))
            statuses.append(_run([command, *overrides], stopped))
            if stopped.is_set():
                raise KeyboardInterrupt
    return max(statuses)


def _run(arguments: list[str], stopped: threading.Event) -> int:
    """Run a command in a process of its own, since Lightning starts others by repeating its command line."""
    process = _context().Process(target=_run_as_program, args=[arguments])
    process.start()
    try:
        while process.is_alive() and not stopped.is_set():
            process.join(_POLL_SECONDS)
        process.terminate()  # nothing, if it has ended
    finally:
        process.join()
    return abs(process.exitcode)


def _context() -> Any:
    """Return how runs are started. A fork has all that is imported here, but is not safe everywhere."""
    if sys.platform == "linux" and threading.active_count() == 1:
        return multiprocessing.get_context("fork")
    return multiprocessing.get_context("spawn")


def _run_as_program(arguments: list[str]) -> None:
    """Do what `python -m` does with this package, with nothing left of the parent's command."""
    forget_handlers()
    reseed_global_streams()
    logging.getLogger("dubins_mtsp").handlers.clear()
    sys.argv[1:] = arguments
    atexit._clear()
    try:
        runpy.run_module(str(__package__), run_name="__main__", alter_sys=True)
    finally:
        atexit._run_exitfuncs()  # which a child of multiprocessing would skip
