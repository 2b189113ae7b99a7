"""search against published tours: straight ones with ranges or with several depots, and Dubins ones."""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dubins_mtsp.core import Base, Instance, Vehicle, write_plan
from dubins_mtsp.evaluation.scores import excesses, mean_with_error
from dubins_mtsp.planner import solve

from .common import OUT, read_json_lines, read_rows, show


class Case(NamedTuple):
    """An instance, with its best published makespan."""

    instance: Instance
    published: float


def _with_discs(rows: np.ndarray, name: str, radius: float = 0, heading: float = 0) -> Instance:
    """Return the instance of rows (x, y, range), of which the first is the depot."""
    return Instance(
        points=rows[:, :2],
        vehicles=1,
        radius=radius,
        headings="continuous",
        depot_heading_deg=math.degrees(heading),
        ranges=rows[:, 2],
        name=name,
    )


def _with_depots(rows: np.ndarray, name: str) -> Instance:
    """Return the instance of rows (x, y, the vehicles that start and end there)."""
    vehicle_counts = rows[:, 2]
    depots = rows[vehicle_counts > 0]
    targets = rows[vehicle_counts == 0]

    fleet: list[Vehicle] = []
    for index, (x, y, count) in enumerate(depots):
        base = Base(x, y, id=f"depot {index}")
        for _ in range(int(count)):
            number = len(fleet) + 1
            fleet.append(Vehicle(str(number), speed=1, radius=0, start=base, end=base))

    points = np.vstack([depots[:1], targets])[:, :2]
    return Instance(points, vehicles=len(fleet), radius=0, fleet=fleet, name=name)


def _straight_cases(folder: Path, family: str) -> Iterator[Case]:
    makespans = {}
    for row in read_rows(folder / "published.csv"):
        if row["family"] == family:
            makespans[row["instance"]] = float(row["best_known"])

    for name, makespan in makespans.items():
        rows = np.loadtxt(folder / family / f"{name}.csv", delimiter=",", skiprows=1)
        instance = _with_discs(rows, name) if family == "discs" else _with_depots(rows, name)
        yield Case(instance, makespan)


def _dubins_cases(folder: Path) -> Iterator[Case]:
    for line in read_json_lines(folder / "dubins_discs.jsonl"):
        x, y, heading = line["start"]
        rows = np.array([(x, y, 0), *line["discs"]])
        instance = _with_discs(rows, line["instance"], line["radius"], heading)
        yield Case(instance, line["best_known"])


def _cases(folder: Path, family: str) -> Iterator[Case]:
    if family == "dubins_discs":
        return _dubins_cases(folder)
    return _straight_cases(folder, family)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with the files that the results page describes")
    parser.add_argument("family", choices=["discs", "dubins_discs", "depots"])
    parser.add_argument("--seconds", type=float, default=10)
    flags = parser.parse_args()

    rows = []
    gaps = []
    for instance, published in _cases(flags.folder, flags.family):
        plan = solve(instance, time_limit=flags.seconds)
        write_plan(plan, OUT / flags.family / f"{instance.name}.json")
        (gap,) = excesses([plan.makespan], [published])
        gaps.append(gap)
        row = {
            "instance": instance.name,
            "targets": str(instance.target_count),
            "published": f"{published:g}",
            "search": f"{plan.makespan:g}",
            "gap": f"{gap:+.2f}%",
        }
        rows.append(row)

    show(f"{flags.family} at {flags.seconds:g} s", rows)
    print(f"mean {mean_with_error(gaps)}, worst {max(gaps):+.2f}%")


if __name__ == "__main__":
    main()
