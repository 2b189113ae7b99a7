"""A plan as a JSON file that stands alone."""

import json
import math
from pathlib import Path
from typing import Any

from .errors import InputError, finite_number, located
from .helpers.decoding import decode, member, parse_json, read_bytes
from .helpers.files import write_text
from .instance import CONTINUOUS, Instance
from .plan import Plan, Tour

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
    write_text(path, json.dumps(plan_json(plan), indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_plan(path: str | Path) -> Plan:
    """Read a plan and recheck it: every target is visited once, and every stated length is true."""
    with located(path):
        return plan_from_json(parse_json(decode(read_bytes(Path(path)))))


def plan_from_json(document: Any) -> Plan:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError("this is not a dubins-mtsp plan")
    if document.get("version") != VERSION:
        found = document.get("version")
        raise InputError(
            f"the plan has version {found!r} and this release reads version {VERSION}: upgrade it"
        )
    instance = _instance(member(document, "instance", dict, "the plan"))
    rows = {name: row for row, name in enumerate(instance.ids) if row}
    stated = member(document, "tours", list, "the plan")
    document = {"method": "", "seed": 0, "seconds": 0.0, "details": {}} | _present(document)
    bound = document.get("lower_bound")
    plan = Plan(
        instance,
        [_tour(tour, rows, f"tour {number}") for number, tour in enumerate(stated, 1)],
        method=member(document, "method", str, "the plan"),
        seed=member(document, "seed", int, "the plan"),
        seconds=finite_number("seconds", document["seconds"]),
        lower_bound=None if bound is None else finite_number("lower_bound", bound),
        details=member(document, "details", dict, "the plan"),
    )
    for number, (tour, length) in enumerate(zip(stated, plan.lengths, strict=True), 1):
        _check_length(f"the length of tour {number}", tour.get("length"), length)
    _check_length("the makespan", document.get("makespan"), plan.makespan)
    if (plan.lower_bound or 0) > plan.makespan * (1 + 1e-6):
        raise InputError(f"the lower bound {plan.lower_bound} exceeds the makespan {plan.makespan}")
    return plan


def _present(document: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in document.items() if value is not None}


def _instance(document: dict[str, Any]) -> Instance:
    depot = member(document, "depot", dict, "the instance")
    points = [depot, *member(document, "targets", list, "the instance")]
    ids = tuple(member(point, "id", str, f"point {row}") for row, point in enumerate(points, 1))

    def pairs(*keys: str) -> Any:
        return [
            [finite_number(f"{key} of {point['id']!r}", point.get(key)) for key in keys] for point in points
        ]

    return Instance(
        pairs("x", "y"),
        member(document, "vehicles", int, "the instance"),
        member(document, "radius", int | float, "the instance"),
        headings=document.get("headings", CONTINUOUS),
        depot_heading_deg=member(depot, "heading_deg", int | float, "the depot"),
        name=str(document.get("name", "instance")),
        ids=ids,
        names=tuple(point.get("name") or "" for point in points),
        speed=document.get("speed"),
        lat_lon=pairs("lat", "lon") if "lat" in depot else None,
    )


def _tour(document: Any, rows: dict[str, int], where: str) -> Tour:
    visits = member(document, "visits", list, where)
    ids = [member(visit, "id", str, f"a visit of {where}") for visit in visits]
    if unknown := [name for name in ids if name not in rows]:
        raise InputError(f"{where} visits {unknown[0]!r}, which is not a target")
    headings = [
        finite_number(f"the heading at {visit['id']!r}", visit.get("heading_deg")) for visit in visits
    ]
    return Tour([rows[name] for name in ids], headings)


def _check_length(what: str, stated: object, true: float) -> None:
    if not math.isclose(finite_number(what, stated), true, rel_tol=1e-6, abs_tol=1e-9):
        raise InputError(f"{what} is given as {stated}, but is {true}")
