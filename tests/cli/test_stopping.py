import os
import pty
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
from support import PROGRAM, all_ended, wait_until

from dubins_mtsp.core import read_plan
from dubins_mtsp.core.run import Run

MILP = "solve ulysses22 --method milp --option solver=cbc --time-limit 600"
CELLS = "evaluate config=ulysses22 methods=[sweep,{method:milp,solver:cbc}] time_limit=600 jobs=1 out=out"


def start(command, tmp_path, **settings):
    """Start the command and wait until the MILP's solver runs. Return its process and all its children."""
    (tmp_path / "scratch").mkdir()
    env = os.environ | {"TMPDIR": str(tmp_path / "scratch")}
    process = subprocess.Popen([*PROGRAM, *command.split()], env=env, start_new_session=True, **settings)
    parent = psutil.Process(process.pid)
    wait_until(lambda: any(child.name() == "cbc" for child in parent.children(recursive=True)), process)
    return process, parent.children(recursive=True)


def assert_nothing_is_left(children, tmp_path):
    wait_until(lambda: all_ended(children), seconds=60)
    assert not list((tmp_path / "scratch").iterdir())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_solve_keeps_its_best_plan_however_often_it_is_signalled(cli, monkeypatch, number):
    record = Run.record

    def signalled(run, makespan):
        signal.raise_signal(number)
        record(run, makespan)

    monkeypatch.setattr(Run, "record", signalled)
    cli("solve pr76 --time-limit 600 --workers 1 --out plan.json", status=128 + number)
    assert read_plan("plan.json").method == "search"
    assert signal.getsignal(number) == signal.SIG_DFL


def test_a_signal_that_nohup_ignores_stays_ignored(cli, monkeypatch):
    def hang_up(*_):
        signal.raise_signal(signal.SIGHUP)
        return False

    monkeypatch.setattr(Run, "is_over", hang_up)
    usual = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        assert "Makespan" in cli("solve pr76 --iterations 10 --workers 1").out
    finally:
        signal.signal(signal.SIGHUP, usual)


def test_a_closed_terminal_keeps_the_plan_and_ends_the_solver(tmp_path):
    ours, theirs = pty.openpty()
    process, children = start(MILP, tmp_path, stdout=theirs, stderr=theirs)
    os.close(theirs)
    os.close(ours)
    process.send_signal(signal.SIGHUP)
    assert process.wait(60) == 129
    assert read_plan("ulysses22-interrupted.json").details["status"].startswith("interrupted")
    assert_nothing_is_left(children, tmp_path)


@pytest.mark.parametrize(("number", "status"), [(signal.SIGTERM, 143), (signal.SIGKILL, -9)])
def test_nothing_outlives_evaluate(tmp_path, number, status):
    process, children = start(CELLS, tmp_path)
    process.send_signal(number)
    assert process.wait(60) == status
    assert read_plan("out/plans/ulysses22-sweep-0.json").method == "sweep"
    assert Path("out/results.csv").exists() == (number == signal.SIGTERM)
    assert_nothing_is_left(children, tmp_path)
