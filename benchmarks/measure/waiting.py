"""Time environments, training and commands in turns with an earlier checkout, and with RL4CO. Linux only."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from .common import Row, mean_and_error, show

_CHECKOUT = Path(__file__).parents[2]
_TASKS = Path(__file__).with_name("timed_tasks.py")
_EXAMPLE = _CHECKOUT / "examples" / "airspace"
_AMONG_ZONES = f"{_EXAMPLE}/sites.csv --zones {_EXAMPLE}/zones.geojson --speed 18 --radius 90 --vehicles 3"

FIRST_SOLVES = {
    "First solve of pr76, 1 s": "solve pr76 --time-limit 1",
    "First solve among zones, 1 s": f"solve {_AMONG_ZONES} --time-limit 1",
}
WARM_COMMANDS = {
    "evaluate config=pr76": "evaluate config=pr76",
    "The same with time_limit=0.2": "evaluate config=pr76 time_limit=0.2",
    "A sweep of three short trainings": "train --multirun config=smoke seed=0,1,2 steps=2",
}
Timer = Callable[[], float]


@contextmanager
def _importing(checkout: Path) -> Iterator[dict[str, str]]:
    """Yield an environment in which the package is this checkout."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "dubins_mtsp").symlink_to(checkout.resolve())
        search_path = os.pathsep.join([folder, *filter(None, [os.environ.get("PYTHONPATH")])])
        yield os.environ | {"PYTHONPATH": search_path}


@contextmanager
def _task_runner(checkout: Path) -> Iterator[Callable[..., float]]:
    """Yield a function that runs one of the timed tasks, always in the same process."""
    command = [sys.executable, "-P", str(_TASKS)]
    with (
        _importing(checkout) as environment,
        subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as process,
    ):

        def run(*request: object) -> float:
            assert process.stdin and process.stdout
            print(json.dumps(request), file=process.stdin, flush=True)
            return float(process.stdout.readline())

        yield run


def _in_turns(name: str, now: Timer, other: Timer, pairs: int, digits: int) -> Row:
    """Return the medians of both, and the mean ratio of the pairs. Each goes first in every other pair."""
    results = np.zeros((pairs, 2))
    for pair in range(pairs):
        for side in (0, 1) if pair % 2 == 0 else (1, 0):
            results[pair, side] = (now, other)[side]()
    ratios = results[:, 0] / results[:, 1]
    median_now, median_other = np.median(results, axis=0)
    return {
        "measurement": name,
        "this checkout": f"{median_now:,.{digits}f}",
        "the other": f"{median_other:,.{digits}f}",
        "ratio": mean_and_error(ratios, ".2f"),
        "pairs": str(pairs),
    }


def _compare_tasks(
    name: str, ours: Sequence[object], theirs: Sequence[object], other: Path, pairs: int, digits: int = 0
) -> Row:
    """Time two tasks in turns, after a first turn that loads their code."""
    with _task_runner(_CHECKOUT) as run_ours, _task_runner(other) as run_theirs:
        run_ours(*ours)
        run_theirs(*theirs)
        row = _in_turns(name, partial(run_ours, *ours), partial(run_theirs, *theirs), pairs, digits)
        row["peak memory"] = f"{run_ours('peak_megabytes'):,.0f} MB, {run_theirs('peak_megabytes'):,.0f} MB"
    return row


def rl4co(earlier: Path, pairs: int) -> list[Row]:
    """Compare the route environment's steps a second with RL4CO's, on straight lines."""
    rows = []
    for copies in (64, 1024):
        ours = ["environment", "DubinsRoute-v0", copies, 0]
        theirs = ["rl4co_environment", copies]
        rows.append(_compare_tasks(f"{copies:,} copies", ours, theirs, _CHECKOUT, 2 * pairs))
    return rows


def environments(earlier: Path, pairs: int) -> list[Row]:
    """Compare the environments' steps a second."""
    rows = []
    for name in ("DubinsRoute-v0", "DubinsInsert-v0"):
        for radius in (0, 0.05):
            task = ["environment", name, 64, radius]
            rows.append(_compare_tasks(f"{name}, radius {radius}", task, task, earlier, pairs))
    return rows


def training(earlier: Path, pairs: int) -> list[Row]:
    """Compare the steps a second of training."""
    rows = []
    for policy, steps in (("rl-insert", 2), ("rl-route", 2), ("rl", 30)):
        task = ["training", policy, 50, steps]
        rows.append(_compare_tasks(f"{policy}, 50 targets", task, task, earlier, pairs, digits=2))
    return rows


def _command_seconds(environment: dict[str, str], arguments: str, is_first: bool) -> float:
    """Time a command in an empty folder. A first one finds no compiled kernels."""
    command = [sys.executable, "-m", "dubins_mtsp.cli", *arguments.split()]
    with tempfile.TemporaryDirectory() as folder:
        if is_first:
            environment = environment | {"NUMBA_CACHE_DIR": folder}
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True, env=environment, cwd=folder)
        return time.perf_counter() - began


def _compare_commands(commands: dict[str, str], earlier: Path, pairs: int, is_first: bool) -> list[Row]:
    rows = []
    # Each checkout keeps one path throughout, since numba's own cache is lost when that changes.
    with _importing(_CHECKOUT) as ours, _importing(earlier) as theirs:
        for name, arguments in commands.items():
            now = partial(_command_seconds, ours, arguments, is_first)
            before = partial(_command_seconds, theirs, arguments, is_first)
            if not is_first:
                now()
                before()
            rows.append(_in_turns(name, now, before, pairs, digits=1))
    return rows


def first(earlier: Path, pairs: int) -> list[Row]:
    """Compare the seconds of solves that have to compile."""
    return _compare_commands(FIRST_SOLVES, earlier, pairs, is_first=True)


def commands(earlier: Path, pairs: int) -> list[Row]:
    """Compare the seconds of commands that have nothing to compile."""
    return _compare_commands(WARM_COMMANDS, earlier, pairs, is_first=False)


SECTIONS = {section.__name__: section for section in (rl4co, environments, training, first, commands)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path, metavar="CHECKOUT", help="the earlier checkout's folder")
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)}")
    parser.add_argument("--pairs", type=int, default=8, help="turns for each side, of which two are needed")
    flags = parser.parse_args()
    for name in flags.sections or SECTIONS:
        show(name, SECTIONS[name](flags.earlier, flags.pairs))


if __name__ == "__main__":
    main()
