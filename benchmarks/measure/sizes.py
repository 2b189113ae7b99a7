"""How each command's time and memory grow from 2,000 to 20,000 targets. Linux only."""

import contextlib
import io
import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean

import numpy as np
import openpyxl

from dubins_mtsp.cli import main

from .common import peak_megabytes, show

SIZES = (2000, 20_000)
_WARM_UP = 600
_LEAST_SECONDS = 8  # at the larger size; a quick command is repeated
_READ = "--radius 10 --iterations 0"
_MISSION = "--altitude 80 --max-items 1000000"
COMMANDS = {
    "solve, 10 steps a target": "solve {n}.csv --speed 18 --radius 10 --iterations {n}0 --out {n}.json",
    "solve --start": "solve --start {n}.json --iterations {n}",
    "solve --bound": "solve {n}.csv --bound --time-limit 10 " + _READ,
    "check": "check {n}.json",
    "--plot": "check {n}.json --plot {n}.png",
    "--report": "check {n}.json --report {n}.html",
    **{
        f"export {kind}": f"export {{n}}.json --format {kind} --out {{n}} {_MISSION}"
        for kind in ("qgc", "waypoints", "geojson", "kml", "csv")
    },
    "solve from xlsx": "solve {n}.xlsx " + _READ,
    "solve from geojson": "solve {n}/plan.geojson " + _READ,
}


def _write_sites(targets: int) -> None:
    """At the same density for every size."""
    side = 1e-3 * targets**0.5
    rows = [["name", "lat", "lon"]] + [
        ["site", *pair] for pair in np.random.default_rng(0).uniform(47, 47 + side, (targets + 1, 2)).tolist()
    ]
    Path(f"{targets}.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    book = openpyxl.Workbook()
    for row in rows:
        book.worksheets[0].append(row)
    book.save(f"{targets}.xlsx")


def _measure(command: str) -> list[tuple[float, float]]:
    """For each size, seconds after imports and compiling, which would hide the growth, and the peak memory.

    The sizes take turns, as the machine's speed varies from one second to the next.
    """

    def seconds(size: int) -> float:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as said:
            began, status = time.perf_counter(), main(command.format(n=size).split())
        if status:
            raise SystemExit(said.getvalue())
        return time.perf_counter() - began

    seconds(_WARM_UP)
    small, small_peak, large = [seconds(SIZES[0])], peak_megabytes(), list[float]()
    while sum(large) < _LEAST_SECONDS:
        large.append(seconds(SIZES[1]))
        small.append(seconds(SIZES[0]))
    return [(fmean(small), small_peak), (fmean(large), peak_megabytes())]


if __name__ == "__main__":
    context, table = multiprocessing.get_context("spawn"), []
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, os.chdir, (folder,), max_tasks_per_child=1) as pool,
    ):
        list(pool.map(_write_sites, (_WARM_UP, *SIZES)))
        for name, command in COMMANDS.items():
            small, large = pool.submit(_measure, command).result()
            row = {"measurement": name}
            for title, form, before, after in zip(
                ("seconds", "MB"), (".2f", ",.0f"), small, large, strict=True
            ):
                row |= {
                    title: f"{before:{form}} to {after:{form}}",
                    f"ratio of {title}": f"{after / before:.1f}",
                }
            table.append(row)
    show("From 2,000 to 20,000 targets", table)
