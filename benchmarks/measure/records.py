"""search against published records at radius 0, and against the solver that set them at equal time."""

import argparse
import re
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from dubins_mtsp.core import Instance, best_headings
from dubins_mtsp.core.compiled.threads import available_cores, map_threads
from dubins_mtsp.evaluation.scores import mean_with_error
from dubins_mtsp.planner import read_instance

from .common import STORED, Row, measured, read_rows, show
from .stored_orders import keep_the_better

KEPT = STORED / "record_plans.npz"

_ROUNDING = 0.005  # records have two decimals


def _by_mils(program: Path, instance: Instance, seconds: float) -> float:
    """Return the best makespan of a run of MILS on each core."""
    cores = available_cores()
    seeds = range(1, cores + 1)
    return min(map_threads(partial(_run_mils, program, instance, seconds), seeds, cores))


def _run_mils(program: Path, instance: Instance, seconds: float, seed: int) -> float:
    """Return the makespan of one run, which is computed here from its tours."""
    lines = [f"{instance.name} EUC_2D {len(instance.points)} {instance.vehicles}"]
    for number, (x, y) in enumerate(instance.points.tolist(), 1):
        lines.append(f"{number} {x!r} {y!r}")

    arguments = ["in.txt", "out.txt", "0", f"{seconds:g}", "1000000000", str(seed)]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.txt").write_text("\n".join(lines) + "\n")
        subprocess.run([str(program.resolve()), *arguments], cwd=folder, check=True, capture_output=True)
        output = Path(folder, "out.txt").read_text()

    orders = []
    for route in re.findall(r"Route \d+: ([\d-]+)", output):
        rows = [int(row) for row in route.split("-") if row]
        orders.append([row for row in rows if row != 0])
    return best_headings(instance, orders).makespan


def _row(name: str, vehicles: int, record: float, makespans: dict[str, float], gaps: dict[str, float]) -> Row:
    row = {"instance": name, "vehicles": str(vehicles), "record": f"{record:.2f}"}
    for solver, makespan in makespans.items():
        row[solver] = f"{makespan:.2f}"
    for solver, gap in gaps.items():
        row[f"{solver} gap"] = f"{gap:+.2f}%"
    return row


def _mean_row(columns: list[str], all_gaps: list[dict[str, float]]) -> Row:
    row = dict.fromkeys(columns, "")
    row["instance"] = "mean"
    for solver in all_gaps[0]:
        row[f"{solver} gap"] = mean_with_error([gaps[solver] for gaps in all_gaps])
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", type=Path, help="a CSV with the columns instance, vehicles and record")
    parser.add_argument("tsplib", type=Path, help="a folder of TSPLIB files")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--mils", type=Path, metavar="PROGRAM", help="a binary of MILS, to run as well")
    parser.add_argument("--keep", action="store_true", help="store each plan that beats its record")
    flags = parser.parse_args()

    rows = []
    all_gaps = []
    for case in read_rows(flags.records):
        name = case["instance"]
        vehicles = int(case["vehicles"])
        record = float(case["record"])
        instance = read_instance(flags.tsplib / f"{name}.tsp", vehicles=vehicles, radius=0)

        plan = measured(instance, "search", flags.seconds)
        if flags.keep and plan.makespan < record - _ROUNDING:
            keep_the_better(KEPT, f"{name}-{vehicles}", plan)
        makespans = {"search": plan.makespan}
        if flags.mils:
            makespans["MILS"] = _by_mils(flags.mils, instance, flags.seconds)

        gaps = {solver: 100 * (makespan / record - 1) for solver, makespan in makespans.items()}
        all_gaps.append(gaps)
        rows.append(_row(name, vehicles, record, makespans, gaps))

    rows.append(_mean_row(list(rows[0]), all_gaps))
    show(f"Gaps to the records at {flags.seconds:g} s", rows)


if __name__ == "__main__":
    main()
