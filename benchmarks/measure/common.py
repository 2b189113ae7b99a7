"""What the benchmarks share. Finished runs are kept in results/benchmarks: delete it to measure afresh."""

import csv
import platform
from pathlib import Path

from dubins_mtsp.core import Instance, Plan, read_plan, write_plan
from dubins_mtsp.core.compiled.threads import available_cores
from dubins_mtsp.evaluation.cells import Cell, Variant, keep, recall, run_cell
from dubins_mtsp.evaluation.tables import Table

OUT = Path("results", "benchmarks")
STORED = Path(__file__).parents[1] / "stored"
BEST_PLANS = STORED / "best_plans"


def measured(
    instance: Instance, method: str, seconds: float, seed: int = 0, workers: int | None = None
) -> Plan:
    """One run, on all cores by default."""
    workers = workers or available_cores()
    label = f"{method}-{instance.vehicles}v-{instance.headings}h-r{instance.radius:g}-{seconds:g}s-{workers}c"
    cell = Cell(instance, Variant(label, method, {"time_limit": seconds}), seed, workers)
    outcome = recall(cell, OUT) or run_cell(cell)
    if outcome is None or outcome.plan is None:
        raise SystemExit(outcome.error if outcome else "interrupted")
    keep(outcome, OUT)
    return outcome.plan


def best_known(name: str, reference: Path | None = None) -> float:
    """From a CSV with the columns instance and best_known, or else from the kept plan."""
    if reference is None:
        return read_plan(BEST_PLANS / f"{name}.json").makespan
    with reference.open() as file:
        return next(float(row["best_known"]) for row in csv.DictReader(file) if row["instance"] == name)


def keep_if_best(plan: Plan) -> None:
    path = BEST_PLANS / f"{plan.instance.name}.json"
    if not path.exists() or plan.rank < read_plan(path).rank:
        write_plan(plan, path)


def peak_megabytes() -> float:
    """Of this process, on Linux."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def show(title: str, rows: list[dict[str, str]]) -> None:
    machine = f"{available_cores()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(Table(f"{title} ({machine})", rows).markdown(), flush=True)
