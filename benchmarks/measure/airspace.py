"""search with wind, zones and ranges: against given durations, and how soon it has a first plan."""

import argparse
import json
from dataclasses import replace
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


def crowded() -> None:
    rows = []
    solve(replace(_crowded(9), headings=2), iterations=1)  # loads the kernels
    for index, seconds in ((0, 1), (0, 10), (0, 30), (1, 10), (2, 10)):
        plan = solve(_crowded(index), time_limit=seconds)
        write_plan(plan, OUT / "airspace" / f"{plan.instance.name}-{seconds}.json")
        row = {
            "instance": plan.instance.name,
            "limit": f"{seconds} s",
            "first plan": f"{plan.history[0][0]:.1f} s",
        }
        row |= {"taken": f"{plan.seconds:.1f} s", "duration": f"{plan.duration:.1f} s"}
        rows.append(row | {"peak memory": f"{peak_megabytes():,.0f} MB"})
    show("200 targets, 20 zones, wind, ranges and two kinds of aircraft", rows)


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
    described = "JSON lines with instance, vehicles, radius, duration, and any of range, wind and circles"
    parser.add_argument(
        "reference", nargs="?", type=Path, help=f"{described}; without it, the large instances"
    )
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--headings", nargs="+", default=["16", "continuous"])
    flags = parser.parse_args()
    compared(flags.reference, flags.seconds, flags.headings) if flags.reference else crowded()
