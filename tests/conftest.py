import os
import signal
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from typing import NamedTuple

import pytest

from dubins_mtsp.cli import main
from dubins_mtsp.core import Run

os.environ.update(WANDB_MODE="offline", WANDB_ERROR_REPORTING="false", OMP_NUM_THREADS="1")
# Background jobs start with Ctrl-C ignored, and under nohup with hang-ups too. Some tests send them.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def benchmark_script(monkeypatch, pytestconfig):
    """Imports a script of benchmarks/measure/ by its name."""
    monkeypatch.syspath_prepend(pytestconfig.rootpath)
    return lambda name: import_module(f"benchmarks.measure.{name}")


@pytest.fixture
def cells_in_threads(monkeypatch):
    """Spares each evaluate the seconds that a worker process takes to import torch."""
    monkeypatch.setattr("dubins_mtsp.evaluation.runner.new_worker", lambda: ThreadPoolExecutor(1))


@pytest.fixture
def no_pictures(monkeypatch):
    """Spares each evaluate the second that its pictures take."""

    def blank(_, path, *titles):
        path.parent.mkdir(exist_ok=True)
        path.touch()

    for name in ("save_figure", "save_plans"):
        monkeypatch.setattr(f"dubins_mtsp.evaluation.plots.{name}", blank)
    monkeypatch.setattr("dubins_mtsp.evaluation.plots.new_worker", lambda: ThreadPoolExecutor(1))


@pytest.fixture
def ticking(monkeypatch):
    """A clock that goes on by a millisecond whenever it is read, so that no test depends on the machine."""
    readings = defaultdict(int)

    def elapsed(run):
        readings[run._began] += 1
        return readings[run._began] / 1000

    monkeypatch.setattr(Run, "elapsed", property(elapsed))


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process. Strings are split at spaces, and paths are kept whole."""

    def run(*parts, status=0):
        capsys.readouterr()
        words = [word for part in parts for word in (part.split() if isinstance(part, str) else [str(part)])]
        result = Result(main(words), *capsys.readouterr())
        assert result.status == status, result.err
        return result

    return run


@pytest.fixture
def refused(cli):
    """Runs a command line that must end with status 2 and one line, and returns that line."""

    def run(*parts):
        (line,) = cli(*parts, status=2).err.splitlines()
        return line

    return run
