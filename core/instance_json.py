"""The `instance` of a plan file. Version 2 adds the airspace, ranges and fleet, and 3 the launches' rules."""

from dataclasses import replace
from typing import Any

import numpy as np

from .errors import InputError, finite_number, located
from .fleet import Base, Vehicle
from .helpers.decoding import member
from .instance import CONTINUOUS, Instance, with_fleet
from .zones import Zone


def instance_json(instance: Instance, version: int) -> dict[str, Any]:
    document = {
        "name": instance.name,
        "vehicles": instance.vehicles,
        "radius": instance.radius,
        "headings": instance.headings,
        "speed": instance.speed,
        "depot": {**_point_json(instance, 0), "heading_deg": instance.depot_heading_deg},
        "targets": [_point_json(instance, row) for row in range(1, len(instance.points))],
    }
    if instance.rally_points:
        document["rally_points"] = list(map(list, instance.rally_points))
    document |= {key: getattr(instance, key) for key in ("altitude", "ceiling") if getattr(instance, key)}
    if instance.home_elevation is not None:
        document["home_elevation"] = instance.home_elevation
    if instance.waived:
        document["waived"] = list(instance.waived)
    if version == 1:
        return document | ({"endurance": instance.endurance} if instance.endurance else {})
    if version == 3:
        document |= {"turnaround": instance.turnaround, "launch_interval": instance.launch_interval or 0.0}
    return document | {
        "wind": dict(zip("xy", instance.wind, strict=True)),
        "clearance": instance.clearance,
        "zones": list(map(_zone_json, instance.zones)),
        "own_fleet": bool(instance.fleet),
        "fleet": [
            {**vars(vehicle), "start": vars(vehicle.start), "end": vehicle.end and vars(vehicle.end)}
            for vehicle in instance.all_vehicles
        ],
    }


def _point_json(instance: Instance, row: int) -> dict[str, Any]:
    x, y = instance.points[row].tolist()
    point: dict[str, Any] = {"id": instance.ids[row], "x": x, "y": y}
    if instance.names[row]:
        point["name"] = instance.names[row]
    if instance.lat_lon is not None:
        point["lat"], point["lon"] = instance.lat_lon[row].tolist()
    if row and instance.ranges is not None:
        point["range"] = float(instance.ranges[row])
    return point


def _zone_json(zone: Zone) -> dict[str, Any]:
    shape = {"circle": list(zone.circle)} if zone.circle else {"polygon": list(map(list, zone.polygon))}
    return {"kind": zone.kind, **shape} | ({"name": zone.name} if zone.name else {})


def instance_from_json(document: dict[str, Any], version: int) -> Instance:
    depot = member(document, "depot", dict, "the instance")
    points = [depot, *member(document, "targets", list, "the instance")]
    ids = tuple(member(point, "id", str, f"point {row}") for row, point in enumerate(points, 1))

    def numbers(*keys: str, default: float | None = None) -> Any:
        return [
            [finite_number(f"{key} of {point['id']!r}", point.get(key, default)) for key in keys]
            for point in points
        ]

    instance = Instance(
        numbers("x", "y"),
        member(document, "vehicles", int, "the instance"),
        member(document, "radius", int | float, "the instance"),
        headings=document.get("headings", CONTINUOUS),
        depot_heading_deg=member(depot, "heading_deg", int | float, "the depot"),
        name=str(document.get("name", "instance")),
        ids=ids,
        names=tuple(point.get("name") or "" for point in points),
        speed=document.get("speed"),
        endurance=document.get("endurance"),
        altitude=document.get("altitude"),
        ceiling=document.get("ceiling"),
        home_elevation=document.get("home_elevation"),
        waived=document.get("waived", ()),
        lat_lon=numbers("lat", "lon") if "lat" in depot else None,
        rally_points=member({"rally_points": []} | document, "rally_points", list, "the instance"),
    )
    if version == 1:
        return instance
    wind = member(document, "wind", dict, "the instance")
    listed = member(document, "zones", list, "the instance")
    return replace(
        _with_fleet(instance, document),
        **(_launch_rules(document) if version == 3 else {}),
        wind=(finite_number("x of the wind", wind.get("x")), finite_number("y of the wind", wind.get("y"))),
        zones=[_zone(zone, f"zone {number}") for number, zone in enumerate(listed, 1)],
        clearance=member(document, "clearance", int | float, "the instance"),
        ranges=np.ravel(numbers("range", default=0)),
    )


def _launch_rules(document: dict[str, Any]) -> dict[str, Any]:
    turnaround, interval = document.get("turnaround"), document.get("launch_interval") or 0
    return {"turnaround": turnaround, "launch_interval": interval if interval or turnaround is None else None}


def _with_fleet(instance: Instance, document: dict[str, Any]) -> Instance:
    """Vehicles that only repeat the instance's settings are no fleet, so that those can still be changed."""
    listed = member(document, "fleet", list, "the instance")
    fleet = tuple(_vehicle(vehicle, f"vehicle {number}") for number, vehicle in enumerate(listed, 1))
    if not fleet:
        raise InputError("the fleet is empty")
    if not document.get("own_fleet"):
        alike = replace(instance, returns=bool(fleet[0].end), endurance=fleet[0].endurance)
        if alike.all_vehicles == fleet:
            return alike
    return with_fleet(instance, fleet)


def _vehicle(document: Any, where: str) -> Vehicle:
    def base(key: str) -> Base:
        own, place = member(document, key, dict, where), f"the {key} of {where}"
        x, y, heading = (member(own, part, int | float, place) for part in ("x", "y", "heading_deg"))
        return Base(x, y, heading, member(own, "id", str, place), str(own.get("name") or ""))

    speed, radius = (member(document, key, int | float, where) for key in ("speed", "radius"))
    start, end = base("start"), None if document.get("end") is None else base("end")
    return Vehicle(member(document, "id", str, where), speed, radius, start, end, document.get("endurance"))


def _zone(document: Any, where: str) -> Zone:
    kind = member(document, "kind", str, where)
    shapes = {key: member(document, key, list, where) for key in ("circle", "polygon") if key in document}
    with located(where):
        return Zone(kind=kind, name=str(document.get("name") or ""), **shapes)
