"""--multirun: one run after another, each in a process and a numbered folder of its own."""

import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

from ..core.helpers.locking import locked
from ..core.helpers.text import printable
from ..core.stopping import ctrl_c_sets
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
    with subprocess.Popen([sys.executable, "-m", str(__package__), *arguments]) as process:
        while process.returncode is None and not stopped.is_set():
            with suppress(subprocess.TimeoutExpired):
                process.wait(_POLL_SECONDS)
        process.terminate()  # nothing, if it has ended
    return abs(process.returncode)
