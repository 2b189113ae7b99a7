"""A target in a plan file."""

from dataclasses import replace
from typing import Any

from .errors import finite_number, located
from .helpers.decoding import member
from .survey import Lane
from .target import Target

Json = dict[str, Any]


def target_json(target: Target, with_range: bool) -> Json:
    """Return the target as a plan file has it."""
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
    if target.columns:
        document["columns"] = dict(target.columns)
    return document


def target_from_json(point: Any, number: int, is_on_map: bool, with_range: bool) -> Target:
    """Return the file's point with this number, without what version 4 adds."""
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
        columns=point.get("columns") or {},
    )


def with_course(target: Target, point: Json) -> Target:
    """Return the target with its lane or its bearing, if it has one."""
    lane = None
    if point.get("line") is not None:
        with located(f"the target {target.id!r}"):
            lane = Lane(point["line"], range=target.range, area=point.get("area") or "")
    return replace(target, lane=lane, bearing_deg=point.get("bearing_deg"))
