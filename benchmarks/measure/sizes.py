"""How each command's time and memory grow from 2,000 to 20,000 targets. Linux only."""

import io
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
import openpyxl

from dubins_mtsp import cli

from .common import SPAWN, Row, peak_megabytes, show

# Numbers of targets.
_WARM_UP = 600
_SMALL = 2000
_LARGE = 20_000

_LEAST_SECONDS = 8  # at the larger size; a quick command is repeated

# In the commands, {n} stands for the number of targets.
_READ = "--radius 10 --iterations 0"
_EXPORT = "export {n}.json --out {n} --altitude 80 --max-items 1000000"
COMMANDS = {
    "solve, 10 steps a target": "solve {n}.csv --speed 18 --radius 10 --iterations {n}0 --out {n}.json",
    "solve --start": "solve --start {n}.json --iterations {n}",
    "solve --bound": "solve {n}.csv --bound --time-limit 10 " + _READ,
    "check": "check {n}.json",
    "--plot": "check {n}.json --plot {n}.png",
    "--report": "check {n}.json --report {n}.html",
    "export qgc": _EXPORT + " --format qgc",
    "export waypoints": _EXPORT + " --format waypoints",
    "export geojson": _EXPORT + " --format geojson",
    "export kml": _EXPORT + " --format kml",
    "export csv": _EXPORT + " --format csv",
    "solve from xlsx": "solve {n}.xlsx " + _READ,
    "solve from geojson": "solve {n}/plan.geojson " + _READ,
}


class _Cost(NamedTuple):
    seconds: float
    megabytes: float  # at the peak


def _write_sites(targets: int) -> None:
    """Write a CSV file and a workbook of sites, at the same density for every size."""
    side = 1e-3 * targets**0.5
    places = np.random.default_rng(0).uniform(47, 47 + side, (targets + 1, 2))
    rows = [["name", "lat", "lon"]]
    rows += [["site", lat, lon] for lat, lon in places.tolist()]

    lines = [",".join(map(str, row)) for row in rows]
    Path(f"{targets}.csv").write_text("\n".join(lines))

    book = openpyxl.Workbook()
    for row in rows:
        book.worksheets[0].append(row)
    book.save(f"{targets}.xlsx")


def _seconds(command: str, targets: int) -> float:
    arguments = command.format(n=targets).split()
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
        began = time.perf_counter()
        status = cli.main(arguments)
    if status:
        raise SystemExit(errors.getvalue())
    return time.perf_counter() - began


def _measure(command: str) -> tuple[_Cost, _Cost]:
    """Return the cost at both sizes, after the imports and the compiling, which would hide the growth.

    The sizes take turns, as the machine's speed varies from one second to the next.
    """
    _seconds(command, _WARM_UP)
    small_times = [_seconds(command, _SMALL)]
    small_peak = peak_megabytes()

    large_times: list[float] = []
    while sum(large_times) < _LEAST_SECONDS:
        large_times.append(_seconds(command, _LARGE))
        small_times.append(_seconds(command, _SMALL))

    small = _Cost(fmean(small_times), small_peak)
    large = _Cost(fmean(large_times), peak_megabytes())
    return small, large


def _row(name: str, small: _Cost, large: _Cost) -> Row:
    return {
        "measurement": name,
        "seconds": f"{small.seconds:.2f} to {large.seconds:.2f}",
        "ratio of seconds": f"{large.seconds / small.seconds:.1f}",
        "MB": f"{small.megabytes:,.0f} to {large.megabytes:,.0f}",
        "ratio of MB": f"{large.megabytes / small.megabytes:.1f}",
    }


def main() -> None:
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(
            1, SPAWN, initializer=os.chdir, initargs=(folder,), max_tasks_per_child=1
        ) as pool,
    ):
        for targets in (_WARM_UP, _SMALL, _LARGE):
            pool.submit(_write_sites, targets).result()
        for name, command in COMMANDS.items():
            small, large = pool.submit(_measure, command).result()
            rows.append(_row(name, small, large))
    show("From 2,000 to 20,000 targets", rows)


if __name__ == "__main__":
    main()
