"""The `instance` of a plan file.

Version 2 adds the airspace, ranges and fleet, 3 the launches' rules, and 4 lanes and level passes.
"""

from dataclasses import asdict, replace
from typing import Any

from .errors import InputError, finite_number, located
from .fleet import Base, Vehicle
from .flight_settings import FlightSettings
from .helpers.decoding import member
from .instance import CONTINUOUS, Instance, with_fleet
from .sites import site_arguments
from .survey import Area, Lane
from .target import Target
from .zones import Zone

Json = dict[str, Any]
_NUMBER = int | float


def instance_json(instance: Instance, version: int) -> Json:
    """Return the instance as a plan file of this version has it."""
    sites = instance.sites
    has_ranges = instance.ranges is not None
    depot = _target_json(sites[0], with_range=False)
    depot["heading_deg"] = instance.depot_heading_deg
    document: Json = {
        "name": instance.name,
        "vehicles": instance.vehicles,
        "radius": instance.radius,
        "headings": instance.headings,
        "speed": instance.speed,
        "depot": depot,
        "targets": [_target_json(sites[row], has_ranges) for row in range(1, len(sites))],
    }
    document |= _flight_settings_json(instance.flight_settings)
    if version == 1:
        if instance.endurance:
            document["endurance"] = instance.endurance
        return document

    if version == 3:
        document["turnaround"] = instance.turnaround
        document["launch_interval"] = instance.launch_interval or 0.0
    if version == 4:
        document |= _survey_json(instance)
    east, north = instance.wind
    document["wind"] = {"x": east, "y": north}
    document["clearance"] = instance.clearance
    document["zones"] = [_zone_json(zone) for zone in instance.zones]
    document["own_fleet"] = bool(instance.fleet)
    document["fleet"] = [asdict(vehicle) for vehicle in instance.all_vehicles]
    return document


def _target_json(target: Target, with_range: bool) -> Json:
    document: Json = {"id": target.id, "x": target.x, "y": target.y}
    if target.name:
        document["name"] = target.name
    if target.lat_lon is not None:
        document["lat"], document["lon"] = target.lat_lon
    if with_range:
        document["range"] = target.range
    if target.bearing_deg is not None:
        document["bearing_deg"] = target.bearing_deg
    if target.lane is not None:
        document["line"] = [list(corner) for corner in target.lane.line]
        document["range"] = target.lane.range
        document["area"] = target.lane.area
    return document


def _survey_json(instance: Instance) -> Json:
    """Return the keys of version 4. It has the launches' rules only if they are given."""
    document = asdict(instance.survey)
    document["turnaround"] = instance.turnaround
    if instance.launch_interval is not None:
        document["launch_interval"] = instance.launch_interval
    return document


def _flight_settings_json(settings: FlightSettings) -> Json:
    document: Json = {}
    if settings.rally_points:
        document["rally_points"] = [list(point) for point in settings.rally_points]
    if settings.altitude is not None:
        document["altitude"] = settings.altitude
    if settings.ceiling is not None:
        document["ceiling"] = settings.ceiling
    if settings.home_elevation is not None:
        document["home_elevation"] = settings.home_elevation
    if settings.waived:
        document["waived"] = list(settings.waived)
    if settings.photo_distance is not None:
        document["photo_distance"] = settings.photo_distance
    return document


def _zone_json(zone: Zone) -> Json:
    document: Json = {"kind": zone.kind}
    if zone.circle:
        document["circle"] = list(zone.circle)
    else:
        document["polygon"] = [list(corner) for corner in zone.polygon]
    if zone.name:
        document["name"] = zone.name
    return document


def instance_from_json(document: Json, version: int) -> Instance:
    """Return the instance of a plan file of this version."""
    depot = member(document, "depot", dict, "the instance")
    points = [depot, *member(document, "targets", list, "the instance")]
    records = []
    for number, point in enumerate(points, 1):
        target = _target(point, number, is_on_map="lat" in depot, with_range=version > 1)
        records.append(_with_course(target, point) if version == 4 else target)
    survey_settings = _survey_settings(document) if version == 4 else {}

    instance = Instance(
        vehicles=member(document, "vehicles", int, "the instance"),
        radius=member(document, "radius", _NUMBER, "the instance"),
        headings=document.get("headings", CONTINUOUS),
        depot_heading_deg=member(depot, "heading_deg", _NUMBER, "the depot"),
        name=str(document.get("name", "instance")),
        speed=document.get("speed"),
        endurance=document.get("endurance"),
        **site_arguments(records),
        **_flight_settings(document),
        **survey_settings,
    )
    if version == 1:
        return instance

    # The zones and the launches are checked against the true vehicles, so those come first.
    instance = _with_stated_fleet(instance, document)
    settings = _airspace_settings(document)
    if version == 3:
        settings |= _launch_settings(document)
    if version == 4:
        settings["turnaround"] = document.get("turnaround")
        settings["launch_interval"] = document.get("launch_interval")
    return replace(instance, **settings)


def _target(point: Any, number: int, is_on_map: bool, with_range: bool) -> Target:
    target_id = member(point, "id", str, f"point {number}")

    def stated(key: str, default: float | None = None) -> float:
        return finite_number(f"{key} of {target_id!r}", point.get(key, default))

    return Target(
        id=target_id,
        x=stated("x"),
        y=stated("y"),
        name=point.get("name") or "",
        lat_lon=(stated("lat"), stated("lon")) if is_on_map else None,
        range=stated("range", default=0) if with_range else 0,
    )


def _with_course(target: Target, point: Json) -> Target:
    """Return the target with its lane or its bearing, if it has one."""
    lane = None
    if point.get("line") is not None:
        with located(f"the target {target.id!r}"):
            lane = Lane(point["line"], range=target.range, area=point.get("area") or "")
    return replace(target, lane=lane, bearing_deg=point.get("bearing_deg"))


def _survey_settings(document: Json) -> Json:
    areas = []
    if "areas" in document:
        for number, area in enumerate(member(document, "areas", list, "the instance"), 1):
            where = f"area {number}"
            name = member(area, "name", str, where)
            with located(where):
                areas.append(Area(name, area.get("rings"), area.get("spacing")))
    return {
        "level_pass": document.get("level_pass", False),
        "run_in": document.get("run_in", 0),
        "run_out": document.get("run_out", 0),
        "areas": areas,
    }


def _flight_settings(document: Json) -> Json:
    settings = {
        "altitude": document.get("altitude"),
        "ceiling": document.get("ceiling"),
        "home_elevation": document.get("home_elevation"),
        "waived": document.get("waived", ()),
        "photo_distance": document.get("photo_distance"),
    }
    if "rally_points" in document:
        settings["rally_points"] = member(document, "rally_points", list, "the instance")
    return settings


def _airspace_settings(document: Json) -> Json:
    wind = member(document, "wind", dict, "the instance")
    zones = member(document, "zones", list, "the instance")
    east = finite_number("x of the wind", wind.get("x"))
    north = finite_number("y of the wind", wind.get("y"))
    return {
        "wind": (east, north),
        "zones": [_zone(zone, f"zone {number}") for number, zone in enumerate(zones, 1)],
        "clearance": member(document, "clearance", _NUMBER, "the instance"),
    }


def _launch_settings(document: Json) -> Json:
    turnaround = document.get("turnaround")
    interval = document.get("launch_interval") or 0
    if interval == 0 and turnaround is not None:  # the file has 0 where no interval was given
        interval = None
    return {"turnaround": turnaround, "launch_interval": interval}


def _with_stated_fleet(instance: Instance, document: Json) -> Instance:
    """Return the instance with the file's vehicles.

    Vehicles that only repeat the instance's settings are no fleet, so that those can still be changed.
    """
    listed = member(document, "fleet", list, "the instance")
    fleet = tuple(_vehicle(vehicle, f"vehicle {number}") for number, vehicle in enumerate(listed, 1))
    if not fleet:
        raise InputError("the fleet is empty")
    if not document.get("own_fleet"):
        first = fleet[0]
        alike = replace(instance, returns=first.end is not None, endurance=first.endurance)
        if alike.all_vehicles == fleet:
            return alike
    return with_fleet(instance, fleet)


def _vehicle(document: Any, where: str) -> Vehicle:
    speed = member(document, "speed", _NUMBER, where)
    radius = member(document, "radius", _NUMBER, where)
    start = _base(member(document, "start", dict, where), f"the start of {where}")
    end = None
    if document.get("end") is not None:
        end = _base(member(document, "end", dict, where), f"the end of {where}")
    vehicle_id = member(document, "id", str, where)
    return Vehicle(vehicle_id, speed, radius, start, end, document.get("endurance"))


def _base(document: Json, where: str) -> Base:
    return Base(
        x=member(document, "x", _NUMBER, where),
        y=member(document, "y", _NUMBER, where),
        heading_deg=member(document, "heading_deg", _NUMBER, where),
        id=member(document, "id", str, where),
        name=str(document.get("name") or ""),
    )


def _zone(document: Any, where: str) -> Zone:
    kind = member(document, "kind", str, where)
    shapes = {}
    for key in ("circle", "polygon"):
        if key in document:
            shapes[key] = member(document, key, list, where)
    with located(where):
        return Zone(kind=kind, name=str(document.get("name") or ""), **shapes)
