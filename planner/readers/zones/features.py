"""What a feature's properties say of its shapes, in any format that has properties."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ....core.errors import InputError
from ....core.zones import KEEP_IN, KEEP_OUT
from ...geography import projected
from ..outlines import Outline
from ..units import letters
from .floors import floors_in
from .properties import CLASS_KEYS, Properties
from .radii import radii_in
from .rings import positions

Shape = tuple[str, Any]  # a GeoJSON type, with its coordinates

UNRESTRICTED = "with no restriction"  # a reason to leave a zone out
_KINDS = {
    "keepin": KEEP_IN,
    "inclusion": KEEP_IN,
    "keepout": KEEP_OUT,
    "exclusion": KEEP_OUT,
}
_RESTRICTIONS = ("prohibited", "conditional", "reqauthorisation", "reqauthorization", "uspace")
# As this project's exports name them.
_EXPORTED_LINES = re.compile(r"Ranges|Lanes|Areas|Vehicle \d+( \(.*\))?")

# When a polygon counts as a drawing of a circle.
_LEAST_CIRCLE_CORNERS = 12
_MOST_RADIUS_ERROR = 0.01  # as a share of the radius
_MOST_ON_WRONG_SIDE = 0.5  # metres


def outlines_of(where: str, properties: Properties, shapes: Iterable[Shape]) -> list[Outline]:
    """Return an outline for each shape of a feature, also for those that are left out."""
    kind = letters(properties.get("kind", ""))
    restriction = letters(properties.get("restriction", properties.get("type", "")))
    is_declared_zone = kind in _KINDS or restriction in _RESTRICTIONS
    template = Outline(
        where,
        kind=_KINDS.get(kind, KEEP_OUT),
        name=_name(properties),
        classes=_classes(properties),
        floors=tuple(floors_in(properties)),
    )

    outlines = []
    for shape_type, coordinates in shapes:
        outline = replace(template, remarks=set())
        if kind and kind not in _KINDS:
            outline.remarks.add("taken as keep-out, as the kind is not keep-in")

        if restriction == "norestriction" and not is_declared_zone:
            outline.left_out = UNRESTRICTED
        elif shape_type == "Point":
            outline.rings = [[coordinates]]
            _set_radius(outline, properties, is_declared_zone)
        elif shape_type == "Polygon":
            outline.rings = coordinates
            outline = _circle_or_polygon(outline, properties)
        elif _is_closed(coordinates) and not _EXPORTED_LINES.fullmatch(outline.name):
            outline.rings = [coordinates]
            outline.remarks.add("closed lines, taken as polygons")
        else:
            outline.left_out = "lines"
        outlines.append(outline)
    return outlines


def _name(properties: Properties) -> str:
    name = properties.get("name") or properties.get("identifier") or ""
    if isinstance(name, list) and isinstance(name[0], dict):  # ED-318 has one for each language
        name = name[0].get("text", "")
    return str(name)


def _classes(properties: Properties) -> tuple[str, ...]:
    classes = []
    for key in CLASS_KEYS:
        value = properties.get(key, [])
        if isinstance(value, list):
            classes.extend(value)
        else:
            classes.append(value)
    return tuple(map(str, classes))


def _is_closed(line: Any) -> bool:
    if not isinstance(line, list) or len(line) <= 3:
        return False
    first, last = line[0], line[-1]
    if not isinstance(first, list) or not isinstance(last, list):
        return False
    return first[:2] == last[:2]


def _set_radius(outline: Outline, properties: Properties, is_declared_zone: bool) -> None:
    """Give a point the safest of its radii. Without any, it is faulty or left out."""
    try:
        radii = radii_in(properties, outline.remarks)
    except InputError as error:
        outline.fault = str(error)
        return

    radius_keys = [key for key in properties if key.startswith("radius")]
    if radii:
        outline.radius = max(radii) if outline.kind == KEEP_OUT else min(radii)
    elif radius_keys:
        outline.fault = f"{radius_keys[0][:40]} names no radius in m, ft, km, mi or NM"
    elif is_declared_zone:
        outline.fault = "a zone that is a point needs a radius"
    else:
        outline.left_out = "points without a radius"


def _circle_or_polygon(polygon: Outline, properties: Properties) -> Outline:
    """Return the circle that the polygon stands for, if it does, and else the polygon.

    This project's exports draw a circle as a polygon, and give its centre and radius too. In others' files,
    those may not agree with the polygon.
    """
    if "centre" not in properties or "radius" not in properties:
        return polygon

    centre = properties["centre"]
    circle = replace(polygon, rings=[[centre]], remarks=set(polygon.remarks))
    _set_radius(circle, properties, is_declared_zone=True)

    has_one_ring = isinstance(polygon.rings, list) and len(polygon.rings) == 1
    if not circle.fault and has_one_ring and _draws_circle(polygon.rings[0], centre, circle):
        return circle
    polygon.remarks.add("taken as drawn, and not by their centre and radius")
    return polygon


def _draws_circle(ring: Any, centre: Any, circle: Outline) -> bool:
    """Tell whether a ring in degrees has its corners on the circle, or just on its safe side."""
    centres = positions([centre]).points
    corners, is_whole = positions(ring)
    if not is_whole or len(corners) < _LEAST_CIRCLE_CORNERS or len(centres) != 1:
        return False
    lon, lat = centres[0]
    if abs(lat) > 90 or abs(lon) > 360:
        return False

    offsets = projected(np.array([lat, lon]), np.fliplr(corners))
    errors = np.hypot(*offsets.T) - circle.radius
    on_wrong_side = errors if circle.kind == KEEP_OUT else -errors
    is_near = np.abs(errors).max() < _MOST_RADIUS_ERROR * circle.radius
    return is_near and on_wrong_side.max() < _MOST_ON_WRONG_SIDE
