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


def run_each(command: str, jobs: list[list[str]], default_out: Path) -> int:
    """Return the highest exit status. A run that fails does not stop the others."""
    folders = [Path(str(composed(command, job)["out"] or default_out)) for job in jobs]
    stopped = threading.Event()
    statuses = []
    with ExitStack() as locks, ctrl_c_sets(stopped):
        for folder in {folder.resolve(): folder for folder in folders}.values():
            locks.enter_context(locked(folder))
        for number, (job, folder) in enumerate(zip(jobs, folders, strict=True)):
            print(printable(f"Run {number + 1} of {len(jobs)}: {' '.join(job)}"), flush=True)
            statuses.append(_run([command, *with_out(job, folder / str(number))], stopped))
            if stopped.is_set():
                raise KeyboardInterrupt
    return max(statuses)


def _run(arguments: list[str], stopped: threading.Event) -> int:
    """Lightning starts further processes by repeating the command line, so each run needs its own."""
    with subprocess.Popen([sys.executable, "-m", str(__package__), *arguments]) as process:
        while process.returncode is None and not stopped.is_set():
            with suppress(subprocess.TimeoutExpired):
                process.wait(0.2)
        process.terminate()  # nothing, if it has ended
    return abs(process.returncode)
