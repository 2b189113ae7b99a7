"""--multirun: one run after another, each in a process and a numbered folder of its own."""

import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from ..core.helpers.text import printable
from ..core.stopping import ctrl_c_sets
from .configuration import composed
from .overrides import with_out


def run_each(command: str, jobs: list[list[str]], default_out: Path) -> int:
    """A run that fails does not stop the others. Returns the highest exit status."""
    outs = [Path(str(composed(command, job)["out"] or default_out), str(at)) for at, job in enumerate(jobs)]
    stopped = threading.Event()
    statuses: list[int] = []
    with ctrl_c_sets(stopped):
        for job, out in zip(jobs, outs, strict=True):
            print(printable(f"Run {len(statuses) + 1} of {len(jobs)}: {' '.join(job)}"), flush=True)
            # Lightning starts further processes by repeating the command line, so each run needs its own.
            with subprocess.Popen([sys.executable, "-m", __package__, command, *with_out(job, out)]) as run:
                while run.returncode is None and not stopped.is_set():
                    with suppress(subprocess.TimeoutExpired):
                        run.wait(0.2)
                run.terminate()  # nothing, if it has ended
            if stopped.is_set():
                raise KeyboardInterrupt
            statuses.append(abs(run.returncode))
    return max(statuses)
