"""The `instance` of a plan file.

Version 2 adds the airspace, ranges and fleet, and 3 the launches' rules. Version 4 adds lanes, level passes,
the reserve, and vehicles' own times.
"""

from dataclasses import asdict, replace
from typing import Any

from .errors import InputError, finite_number, located
from .fleet import Base, Vehicle, set_by_fleet
from .flight_settings_json import flight_settings_from_json, flight_settings_json
from .helpers.decoding import member
from .instance import CONTINUOUS, Instance
from .sites import site_arguments
from .survey import Area
from .target_json import Json, target_from_json, target_json, with_course
from .zones import Zone

_NUMBER = int | float
_LATER_VEHICLE_KEYS = ("turnaround", "ready", "vtol", "airborne")


def instance_json(instance: Instance, version: int) -> Json:
    """Return the instance as a plan file of this version has it."""
    sites = instance.sites
    has_ranges = instance.ranges is not None
    depot = target_json(sites[0], with_range=False)
    depot["heading_deg"] = instance.depot_heading_deg
    document: Json = {
        "name": instance.name,
        "vehicles": instance.vehicles,
        "radius": instance.radius,
        "headings": instance.headings,
        "speed": instance.speed,
        "depot": depot,
        "targets": [target_json(sites[row], has_ranges) for row in range(1, len(sites))],
    }
    document |= flight_settings_json(instance.flight_settings)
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
    document["fleet"] = [_vehicle_json(vehicle) for vehicle in instance.all_vehicles]
    return document


def _survey_json(instance: Instance) -> Json:
    """Return the keys of version 4. It has the launches' rules only if they are given."""
    document = asdict(instance.survey)
    document["turnaround"] = instance.turnaround
    if instance.launch_interval is not None:
        document["launch_interval"] = instance.launch_interval
    if instance.reserve:
        document["reserve"] = instance.reserve
    return document


def _vehicle_json(vehicle: Vehicle) -> Json:
    """Return the vehicle, without its overhead, which its tours state, and without unused later keys."""
    document = asdict(vehicle)
    del document["overhead"]
    if vehicle.turnaround is None:
        del document["turnaround"]
    for key in ("ready", "vtol", "airborne"):
        if not document[key]:
            del document[key]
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
        target = target_from_json(point, number, is_on_map="lat" in depot, with_range=version > 1)
        records.append(with_course(target, point) if version == 4 else target)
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
        **flight_settings_from_json(document),
        **survey_settings,
    )
    if version == 1:
        return instance

    # The zones and the launches are checked against the true vehicles, so those come with them.
    settings = _fleet_settings(instance, document) | _airspace_settings(document)
    if version == 3:
        settings |= _launch_settings(document)
    if version == 4:
        settings["turnaround"] = document.get("turnaround")
        settings["launch_interval"] = document.get("launch_interval")
        settings["reserve"] = document.get("reserve", 0.0)
    return replace(instance, **settings)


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


def _fleet_settings(instance: Instance, document: Json) -> Json:
    """Return the arguments that give the instance the file's vehicles.

    Vehicles that only repeat the instance's settings are no fleet, so that those can still be changed.
    """
    listed = member(document, "fleet", list, "the instance")
    fleet = tuple(_vehicle(vehicle, f"vehicle {number}") for number, vehicle in enumerate(listed, 1))
    if not fleet:
        raise InputError("the fleet is empty")
    if not document.get("own_fleet"):
        first = fleet[0]
        alike: Json = {"returns": first.end is not None, "endurance": first.endurance}
        if replace(instance, **alike).all_vehicles == fleet:
            return alike
    return {"fleet": fleet, **set_by_fleet(fleet)}


def _vehicle(document: Any, where: str) -> Vehicle:
    speed = member(document, "speed", _NUMBER, where)
    radius = member(document, "radius", _NUMBER, where)
    start = _base(member(document, "start", dict, where), f"the start of {where}")
    end = None
    if document.get("end") is not None:
        end = _base(member(document, "end", dict, where), f"the end of {where}")
    vehicle_id = member(document, "id", str, where)
    later_keys = {key: document[key] for key in _LATER_VEHICLE_KEYS if document.get(key) is not None}
    return Vehicle(vehicle_id, speed, radius, start, end, document.get("endurance"), **later_keys)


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
