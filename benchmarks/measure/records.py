"""search against published records at radius 0, and against the solver that set them at equal time."""

import argparse
import csv
import re
import subprocess
import tempfile
from pathlib import Path

from dubins_mtsp.core import Instance, best_headings
from dubins_mtsp.core.compiled.threads import available_cores, map_threads
from dubins_mtsp.evaluation.scores import mean_with_error
from dubins_mtsp.planner import read_instance

from .common import STORED, measured, show
from .stored_orders import keep_the_better

KEPT = STORED / "record_plans.npz"


def _by_mils(program: Path, instance: Instance, seconds: float) -> float:
    """The best of a run on each core, with its length computed here from its tours."""
    lines = [f"{instance.name} EUC_2D {len(instance.points)} {instance.vehicles}"]
    lines += [f"{row} {x!r} {y!r}" for row, (x, y) in enumerate(instance.points.tolist(), 1)]

    def run(seed: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "in.txt").write_text("\n".join(lines) + "\n")
            command = [
                str(program.resolve()),
                "in.txt",
                "out.txt",
                "0",
                f"{seconds:g}",
                "1000000000",
                str(seed),
            ]
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            routes = re.findall(r"Route \d+: ([\d-]+)", Path(folder, "out.txt").read_text())
        orders = [[int(row) for row in route.split("-") if row.strip("0")] for route in routes]
        return best_headings(instance, orders).makespan

    return min(map_threads(run, range(1, available_cores() + 1), available_cores()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", type=Path, help="a CSV with the columns instance, vehicles and record")
    parser.add_argument("tsplib", type=Path, help="a folder of TSPLIB files")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--mils", type=Path, metavar="PROGRAM", help="a binary of MILS, to run as well")
    parser.add_argument("--keep", action="store_true", help="store each plan that beats its record")
    flags, rows, gaps = parser.parse_args(), [], []
    for row in csv.DictReader(flags.records.read_text().splitlines()):
        name, vehicles, record = row["instance"], int(row["vehicles"]), float(row["record"])
        instance = read_instance(flags.tsplib / f"{name}.tsp", vehicles=vehicles, radius=0)
        plan = measured(instance, "search", flags.seconds)
        if flags.keep and plan.makespan < record - 0.005:  # records have two decimals
            keep_the_better(KEPT, f"{name}-{vehicles}", plan)
        makespans = {"search": plan.makespan}
        if flags.mils:
            makespans["MILS"] = _by_mils(flags.mils, instance, flags.seconds)
        gaps.append({f"{solver} gap": 100 * (found / record - 1) for solver, found in makespans.items()})
        cells = {key: f"{value:.2f}" for key, value in ({"record": record} | makespans).items()}
        cells |= {key: f"{gap:+.2f}%" for key, gap in gaps[-1].items()}
        rows.append({"instance": name, "vehicles": str(vehicles)} | cells)
    means = {key: mean_with_error([gap[key] for gap in gaps]) for key in gaps[0]}
    rows.append(dict.fromkeys(rows[0], "") | {"instance": "mean"} | means)
    show(f"Gaps to the records at {flags.seconds:g} s", rows)


if __name__ == "__main__":
    main()
