"""A plan as a JSON file that stands alone."""

import json
from pathlib import Path
from typing import Any

from .files import write_text
from .instance import Instance
from .plan import Plan

FORMAT = "dubins-mtsp-plan"
VERSION = 1


def _point_json(instance: Instance, row: int) -> dict[str, Any]:
    x, y = instance.points[row].tolist()
    point: dict[str, Any] = {"id": instance.ids[row], "x": x, "y": y}
    if instance.names[row]:
        point["name"] = instance.names[row]
    if instance.lat_lon is not None:
        point["lat"], point["lon"] = instance.lat_lon[row].tolist()
    return point


def plan_json(plan: Plan) -> dict[str, Any]:
    instance = plan.instance
    return {
        "format": FORMAT,
        "version": VERSION,
        "instance": {
            "name": instance.name,
            "vehicles": instance.vehicles,
            "radius": instance.radius,
            "headings": instance.headings,
            "speed": instance.speed,
            "depot": {**_point_json(instance, 0), "heading_deg": instance.depot_heading_deg},
            "targets": [_point_json(instance, row) for row in range(1, len(instance.points))],
        },
        "method": plan.method,
        "seed": plan.seed,
        "seconds": plan.seconds,
        "makespan": plan.makespan,
        "lower_bound": plan.lower_bound,
        "details": dict(plan.details),
        "tours": [
            {
                "length": length,
                "visits": [
                    {"id": instance.ids[target], "heading_deg": heading}
                    for target, heading in zip(tour.targets, tour.headings_deg, strict=True)
                ],
            }
            for tour, length in zip(plan.tours, plan.lengths, strict=True)
        ],
    }


def write_plan(plan: Plan, path: str | Path) -> None:
    """Write the plan atomically."""
    write_text(path, json.dumps(plan_json(plan), indent=1, allow_nan=False) + "\n")
