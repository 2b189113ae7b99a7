"""Starts the worker process, passes on its news, and ends it with the run."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TextIO

import numpy as np

from ...core.run import Run
from .messages import JOB_FILE, NEWS_FILE, TABLE_FILE, Job, News, as_json, news_of

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 0.3


def supervise(table: np.ndarray, job: Job, run: Run) -> Iterator[News]:
    """Have a worker do the job, and yield its news until it ends or the run does."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        np.save(folder / TABLE_FILE, table)
        (folder / JOB_FILE).write_text(as_json(job))
        log_path = folder / "log"

        with (folder / NEWS_FILE).open("w+") as news_file, log_path.open("w") as log:
            worker = _start_worker(name, log)
            try:
                yield from _follow(worker, news_file, job.deadline, run)
                if worker.returncode:
                    _, _, last_line = log_path.read_text().strip().rpartition("\n")
                    yield News(error=last_line or f"it ended with status {worker.returncode}")
            finally:
                _kill(worker)


def _start_worker(folder: str, log: TextIO) -> subprocess.Popen:
    return subprocess.Popen(
        [sys.executable, "-m", f"{__package__}.worker", folder],
        stdin=subprocess.PIPE,  # the worker ends when this closes
        stdout=log,
        stderr=log,
        env=os.environ | {"TMPDIR": folder},
        start_new_session=True,
    )


def _follow(worker: subprocess.Popen, news_file: TextIO, deadline: float, run: Run) -> Iterator[News]:
    """Yield each line once it is whole, until the worker has ended, is late, or Ctrl-C is pressed."""
    unfinished_line = ""
    has_ended = False
    while not has_ended:
        with suppress(subprocess.TimeoutExpired):
            worker.wait(_POLL_SECONDS)
        is_late = time.time() > deadline + _GRACE_SECONDS
        has_ended = is_late or run.interrupted.is_set() or worker.returncode is not None

        text = unfinished_line + news_file.read()
        *lines, unfinished_line = text.split("\n")
        for line in lines:
            yield news_of(line)


def _kill(worker: subprocess.Popen) -> None:
    """End the worker, and any solver program that it started."""
    with suppress(ProcessLookupError, PermissionError):
        if hasattr(os, "killpg"):
            os.killpg(worker.pid, signal.SIGKILL)
        else:
            worker.kill()
    worker.communicate()
