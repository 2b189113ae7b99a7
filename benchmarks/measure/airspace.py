"""search with wind, zones and ranges: against given durations, and how soon it has a first plan."""

import argparse
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from dubins_mtsp.core import Instance, Zone, write_plan
from dubins_mtsp.core.instance_variants import with_fleet
from dubins_mtsp.envs import InstanceGenerator
from dubins_mtsp.planner import read_instance, solve

from .common import OUT, peak_megabytes, read_json_lines, show

# Streams of random numbers.
_CROWDED_STREAM = 5
_ZONES_STREAM = 6
_RANGES_STREAM = 7


def _crowded(index: int) -> Instance:
    """Return 200 targets in 5 km, with wind, ranges, a mixed fleet, and 20 zones, half of them hexagons."""
    generator = InstanceGenerator(
        targets=200,
        vehicles=4,
        radius=60,
        box=(0, 0, 5000, 5000),
        range=40,
        zones=20,
        zone_size=(0.02, 0.05),
        clearance=20,
    )
    (drawn,) = generator.draw(np.random.default_rng([_CROWDED_STREAM, index]))

    zones = list(drawn.zones)
    zones[1::2] = [Zone(polygon=circle.outline(6).tolist()) for circle in zones[1::2]]
    slow = [replace(vehicle, speed=18, radius=57) for vehicle in drawn.all_vehicles[:2]]
    fast = [replace(vehicle, speed=24, radius=100) for vehicle in drawn.all_vehicles[2:]]
    instance = with_fleet(drawn, slow + fast)
    return replace(instance, zones=zones, wind=(6, 0), headings="continuous", name=f"crowded-{index}")


def _among_zones(targets: int, index: int) -> Instance:
    """Return sites with room to turn, among 100 zones in 10 km, each in a square kilometre of its own."""
    random = np.random.default_rng([_ZONES_STREAM, index])
    zones = [_random_zone(square, random) for square in product(range(10), repeat=2)]

    candidates = random.uniform(0, 10_000, (4 * targets, 2))
    distances = np.min([zone.room(candidates) for zone in zones], axis=0)
    points = candidates[distances > 140][: targets + 1]
    return Instance(
        points,
        vehicles=4,
        radius=60,
        headings="continuous",
        speed=18,
        zones=zones,
        clearance=20,
        name=f"zones-{targets}-{index}",
    )


def _random_zone(square: tuple[int, ...], random: np.random.Generator) -> Zone:
    """Return a zone of 10 corners, in the square kilometre with this column and row."""
    corners = 10
    steps = np.arange(corners) + random.uniform(-0.3, 0.3, corners)
    angles = steps * np.pi / (corners / 2)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    radii = random.uniform(150, 300, (corners, 1))
    centre = 1000 * (square + random.uniform(0.35, 0.65, 2))
    return Zone(polygon=centre + radii * directions)


def _timed(title: str, cases: list[tuple[Instance, int]]) -> None:
    """Solve each instance in its seconds, and print the table."""
    solve(replace(_crowded(9), headings=2), iterations=1)  # loads the kernels
    rows = []
    for instance, seconds in cases:
        plan = solve(instance, time_limit=seconds)
        write_plan(plan, OUT / "airspace" / f"{instance.name}-{seconds}.json")
        first_seconds, _ = plan.history[0]
        row = {
            "instance": instance.name,
            "limit": f"{seconds} s",
            "first plan": f"{first_seconds:.1f} s",
            "taken": f"{plan.seconds:.1f} s",
            "duration": f"{plan.duration:.1f} s",
            "peak memory": f"{peak_megabytes():,.0f} MB",
        }
        rows.append(row)
    show(title, rows)


def crowded() -> None:
    """Time the search with every demand of the airspace at once."""
    runs = [(0, 1), (0, 10), (1, 10), (2, 10)]
    cases = [(_crowded(index), seconds) for index, seconds in runs]
    _timed("200 targets, 20 zones, wind, ranges and two kinds of aircraft", cases)


def zones() -> None:
    """Time the search with as many zones and corners as an instance may have."""
    runs = [(200, 1), (200, 3), (200, 3), (200, 3), (2000, 10), (2000, 30)]
    cases = []
    for index, (targets, seconds) in enumerate(runs):
        cases.append((_among_zones(targets, index), seconds))
    _timed("100 zones of 10 corners", cases)


def ranges() -> None:
    """Solve the same targets with ever wider ranges, which can only shorten the best plan."""
    problems = product((40, 200), (1, 3), (0, 0.03))
    rows = []
    for index, (targets, vehicles, radius) in enumerate(problems):
        generator = InstanceGenerator(targets, vehicles, radius)
        (drawn,) = generator.draw(np.random.default_rng([_RANGES_STREAM, index]))

        row = {"targets": str(targets), "vehicles": str(vehicles), "radius": f"{radius:g}"}
        for width in (0, 0.002, 0.01, 0.03, 0.1, 0.2):
            widths = np.append(0, np.full(targets, width))  # the depot has none
            instance = replace(drawn, headings="continuous", ranges=widths)
            plan = solve(instance, time_limit=2)
            row[f"range {width:g}"] = f"{plan.makespan:.3f}"
        rows.append(row)
    show("Makespans in the unit square at 2 s", rows)


def compared(reference: Path, seconds: float, heading_choices: list[str]) -> None:
    """Compare the search with the durations in a file."""
    rows = []
    for number, case in enumerate(read_json_lines(reference)):
        instance = _instance_of(case)
        row = {
            "instance": ", ".join([instance.name, *instance.demands]),
            "reference": f"{case['duration']:,.1f}",
        }
        for choice in heading_choices:
            variant = replace(instance, headings=int(choice) if choice.isdigit() else "continuous")
            plan = solve(variant, time_limit=seconds)
            write_plan(plan, OUT / "airspace" / f"{number}-{choice}.json")
            gap = round(plan.duration, 1) / case["duration"] - 1
            row[choice] = f"{plan.duration:,.1f} ({gap:+.2%})"
        rows.append(row)
    show(f"Durations at {seconds:g} s", rows)


def _instance_of(case: dict[str, Any]) -> Instance:
    settings = {key: case[key] for key in ("vehicles", "radius", "range", "wind") if key in case}
    circles = [Zone(circle=circle) for circle in case.get("circles", [])]
    return read_instance(case["instance"], speed=1, zones=circles, **settings)


def main() -> None:
    suites = {"crowded": crowded, "zones": zones, "ranges": ranges}
    content = "JSON lines with instance, vehicles, radius, duration, and any of range, wind and circles"
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suite", help=f"one of {', '.join(suites)}; or a file of {content}")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--headings", nargs="+", default=["16", "continuous"])
    flags = parser.parse_args()

    if flags.suite in suites:
        suites[flags.suite]()
    else:
        compared(Path(flags.suite), flags.seconds, flags.headings)


if __name__ == "__main__":
    main()
