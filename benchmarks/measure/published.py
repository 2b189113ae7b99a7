"""search against published tours: straight ones with ranges or with several depots, and Dubins ones."""

import argparse
import csv
import json
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from dubins_mtsp.core import Base, Instance, Vehicle, write_plan
from dubins_mtsp.evaluation.scores import excesses, mean_with_error
from dubins_mtsp.planner import solve

from .common import OUT, show

Case = tuple[Instance, float]  # with its best published makespan


def _with_discs(rows: np.ndarray, name: str, radius: float = 0, heading: float = 0) -> Instance:
    """Rows (x, y, range), of which the first is the depot."""
    points, ranges, degrees = rows[:, :2], rows[:, 2], math.degrees(heading)
    return Instance(
        points, 1, radius, headings="continuous", depot_heading_deg=degrees, ranges=ranges, name=name
    )


def _with_depots(rows: np.ndarray, name: str) -> Instance:
    """Rows (x, y, the vehicles that start and end there)."""
    depots, targets = rows[rows[:, 2] > 0], rows[rows[:, 2] == 0]
    bases = [
        Base(x, y, id=f"depot {at}") for at, (x, y, count) in enumerate(depots) for _ in range(int(count))
    ]
    fleet = [Vehicle(str(number), 1, 0, base, base) for number, base in enumerate(bases, 1)]
    return Instance(np.vstack([depots[:1], targets])[:, :2], len(fleet), 0, fleet=fleet, name=name)


def _straight_cases(folder: Path, family: str) -> Iterator[Case]:
    with (folder / "published.csv").open() as file:
        best = {
            row["instance"]: float(row["best_known"])
            for row in csv.DictReader(file)
            if row["family"] == family
        }
    for name, makespan in best.items():
        rows = np.loadtxt(folder / family / f"{name}.csv", delimiter=",", skiprows=1)
        yield (_with_discs if family == "discs" else _with_depots)(rows, name), makespan


def _dubins_cases(folder: Path) -> Iterator[Case]:
    for given in map(json.loads, (folder / "dubins_discs.jsonl").read_text().splitlines()):
        x, y, heading = given["start"]
        rows = np.array([(x, y, 0), *given["discs"]])
        yield _with_discs(rows, given["instance"], given["radius"], heading), given["best_known"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the files that the results page describes")
    parser.add_argument("family", choices=["discs", "dubins_discs", "depots"])
    parser.add_argument("--seconds", type=float, default=10)
    flags, rows, gaps = parser.parse_args(), [], []
    is_dubins = flags.family == "dubins_discs"
    for instance, best in (
        _dubins_cases(flags.folder) if is_dubins else _straight_cases(flags.folder, flags.family)
    ):
        plan = solve(instance, time_limit=flags.seconds)
        write_plan(plan, OUT / flags.family / f"{instance.name}.json")
        gaps += excesses([plan.makespan], [best])
        cells = (
            instance.name,
            str(instance.target_count),
            f"{best:g}",
            f"{plan.makespan:g}",
            f"{gaps[-1]:+.2f}%",
        )
        rows.append(dict(zip(("instance", "targets", "published", "search", "gap"), cells, strict=True)))
    show(f"{flags.family} at {flags.seconds:g} s", rows)
    print(f"mean {mean_with_error(gaps)}, worst {max(gaps):+.2f}%")


if __name__ == "__main__":
    main()
