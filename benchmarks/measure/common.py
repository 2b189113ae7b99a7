"""What the benchmarks share. Finished runs are kept in results/benchmarks: delete it to measure afresh."""

import csv
import json
import multiprocessing
import platform
from pathlib import Path
from typing import Any

import numpy as np

from dubins_mtsp.core import Instance, Plan, read_plan, write_plan
from dubins_mtsp.core.compiled.threads import available_cores
from dubins_mtsp.evaluation.cells import Cell, Variant, keep, recall, run_cell
from dubins_mtsp.evaluation.tables import Table

Row = dict[str, str]  # a table's cells, by column

OUT = Path("results", "benchmarks")
STORED = Path(__file__).parents[1] / "stored"
BEST_PLANS = STORED / "best_plans"
SPAWN = multiprocessing.get_context("spawn")  # for worker processes that start afresh


def measured(
    instance: Instance, method: str, seconds: float, seed: int = 0, workers: int | None = None
) -> Plan:
    """Return the plan of one run, on all cores by default. A finished run is not repeated."""
    workers = workers or available_cores()
    problem = f"{instance.vehicles}v-{instance.headings}h-r{instance.radius:g}"
    label = f"{method}-{problem}-{seconds:g}s-{workers}c"
    variant = Variant(label, method, {"time_limit": seconds})
    cell = Cell(instance, variant, seed, workers)

    outcome = recall(cell, OUT) or run_cell(cell)
    if outcome is None:
        raise SystemExit("interrupted")
    if outcome.plan is None:
        raise SystemExit(outcome.error)
    keep(outcome, OUT)
    return outcome.plan


def best_known(name: str, reference: Path | None = None) -> float:
    """Return the makespan in a CSV with the columns instance and best_known, or else the kept plan's."""
    if reference is None:
        return read_plan(BEST_PLANS / f"{name}.json").makespan
    row = next(row for row in read_rows(reference) if row["instance"] == name)
    return float(row["best_known"])


def keep_if_best(plan: Plan) -> None:
    """Store the plan as its instance's best known, if it is."""
    path = BEST_PLANS / f"{plan.instance.name}.json"
    if not path.exists() or plan.rank < read_plan(path).rank:
        write_plan(plan, path)


def read_rows(path: Path, encoding: str | None = None) -> list[Row]:
    """Return the rows of a CSV file with a header."""
    with path.open(encoding=encoding, newline="") as file:
        return list(csv.DictReader(file))


def read_json_lines(path: Path) -> list[dict[str, Any]]:
    """Return the objects of a file that has one on each line."""
    return [json.loads(line) for line in path.read_text().splitlines()]


def peak_megabytes() -> float:
    """Return the most memory that this process has held, on Linux."""
    status = Path("/proc/self/status").read_text()
    kilobytes = status.partition("VmHWM:")[2].split()[0]
    return int(kilobytes) / 1024


def mean_and_error(values: np.ndarray, form: str, unit: str = "") -> str:
    """Return the mean of the values and its standard error, in this format."""
    error = values.std(ddof=1) / np.sqrt(len(values))
    return f"{values.mean():{form}}{unit} ± {error:{form.lstrip('+')}}"


def show(title: str, rows: list[Row]) -> None:
    """Print a Markdown table, whose title also describes the machine."""
    machine = f"{available_cores()} cores, {platform.machine()}, Python {platform.python_version()}"
    table = Table(f"{title} ({machine})", rows)
    print(table.markdown(), flush=True)
