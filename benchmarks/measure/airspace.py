"""search with wind, zones and ranges: against given durations, and how soon it has a first plan."""

import argparse
import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from dubins_mtsp.core import Instance, Zone, write_plan
from dubins_mtsp.core.instance import with_fleet
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.planner import read_instance, solve

from .common import OUT, peak_megabytes, show


def _crowded(index: int) -> Instance:
    """200 targets in 5 km, 20 zones of which half are hexagons, wind, ranges and two kinds of aircraft."""
    generator = InstanceGenerator(
        200, 4, 60, box=(0, 0, 5000, 5000), range=40, zones=20, zone_size=(0.02, 0.05), clearance=20
    )
    (drawn,) = generator.draw(np.random.default_rng([5, index]))
    zones = [
        Zone(polygon=zone.outline(6).tolist()) if at % 2 else zone for at, zone in enumerate(drawn.zones)
    ]
    kinds = zip(drawn.aircraft, (18, 18, 24, 24), (57, 57, 100, 100), strict=True)
    fleet = [replace(vehicle, speed=speed, radius=radius) for vehicle, speed, radius in kinds]
    return replace(
        with_fleet(drawn, fleet), zones=zones, wind=(6, 0), headings="continuous", name=f"crowded-{index}"
    )


def _among_zones(targets: int, index: int) -> Instance:
    """100 zones of 10 corners in 10 km, each in its own square, and sites with room to turn."""
    random, zones = np.random.default_rng([6, index]), []
    for cell in product(range(10), repeat=2):
        angles = (np.arange(10) + random.uniform(-0.3, 0.3, 10)) * np.pi / 5
        arms = random.uniform(150, 300, (10, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
        zones.append(Zone(polygon=1000 * (cell + random.uniform(0.35, 0.65, 2)) + arms))
    points = random.uniform(0, 10_000, (4 * targets, 2))
    points = points[np.min([zone.room(points) for zone in zones], axis=0) > 140][: targets + 1]
    name = f"zones-{targets}-{index}"
    return Instance(points, 4, 60, headings="continuous", speed=18, zones=zones, clearance=20, name=name)


def _timed(title: str, cases: list[tuple[Instance, int]]) -> None:
    rows = []
    solve(replace(_crowded(9), headings=2), iterations=1)  # loads the kernels
    for instance, seconds in cases:
        plan = solve(instance, time_limit=seconds)
        write_plan(plan, OUT / "airspace" / f"{instance.name}-{seconds}.json")
        row = {
            "instance": instance.name,
            "limit": f"{seconds} s",
            "first plan": f"{plan.history[0][0]:.1f} s",
        }
        row |= {"taken": f"{plan.seconds:.1f} s", "duration": f"{plan.duration:.1f} s"}
        rows.append(row | {"peak memory": f"{peak_megabytes():,.0f} MB"})
    show(title, rows)


def crowded() -> None:
    cases = [(_crowded(index), seconds) for index, seconds in ((0, 1), (0, 10), (1, 10), (2, 10))]
    _timed("200 targets, 20 zones, wind, ranges and two kinds of aircraft", cases)


def zones() -> None:
    sizes = [(200, 1), (200, 3), (200, 3), (200, 3), (2000, 10), (2000, 30)]
    cases = [(_among_zones(targets, index), seconds) for index, (targets, seconds) in enumerate(sizes)]
    _timed("100 zones of 10 corners", cases)


def ranges() -> None:
    """The same targets with ever wider ranges, which can only shorten the best plan."""
    rows, shares = [], (0, 0.002, 0.01, 0.03, 0.1, 0.2)
    for index, (targets, vehicles, radius) in enumerate(product((40, 200), (1, 3), (0, 0.03))):
        (drawn,) = InstanceGenerator(targets, vehicles, radius).draw(np.random.default_rng([7, index]))
        row = {"targets": str(targets), "vehicles": str(vehicles), "radius": f"{radius:g}"}
        for share in shares:
            widths = np.append(0, np.full(targets, share))
            plan = solve(replace(drawn, headings="continuous", ranges=widths), time_limit=2)
            row[f"range {share:g}"] = f"{plan.makespan:.3f}"
        rows.append(row)
    show("Makespans in the unit square at 2 s", rows)


def compared(reference: Path, seconds: float, headings: list[str]) -> None:
    rows = []
    for number, given in enumerate(map(json.loads, reference.read_text().splitlines())):
        settings = {key: given[key] for key in ("vehicles", "radius", "range", "wind") if key in given}
        zones = [Zone(circle=circle) for circle in given.get("circles", [])]
        instance = read_instance(given["instance"], speed=1, zones=zones, **settings)
        row = {
            "instance": ", ".join([instance.name, *instance.demands]),
            "reference": f"{given['duration']:,.1f}",
        }
        for count in headings:
            plan = solve(
                replace(instance, headings=int(count) if count.isdigit() else "continuous"),
                time_limit=seconds,
            )
            write_plan(plan, OUT / "airspace" / f"{number}-{count}.json")
            row[count] = f"{plan.duration:,.1f} ({round(plan.duration, 1) / given['duration'] - 1:+.2%})"
        rows.append(row)
    show(f"Durations at {seconds:g} s", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    suites = {suite.__name__: suite for suite in (crowded, zones, ranges)}
    described = "JSON lines with instance, vehicles, radius, duration, and any of range, wind and circles"
    parser.add_argument("suite", help=f"one of {', '.join(suites)}; or a file of {described}")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--headings", nargs="+", default=["16", "continuous"])
    flags = parser.parse_args()
    if flags.suite in suites:
        suites[flags.suite]()
    else:
        compared(Path(flags.suite), flags.seconds, flags.headings)
