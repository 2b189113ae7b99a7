"""What a feature's properties say of its shapes, in any format that has properties."""

import functools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ....core.errors import InputError, positive_number
from ....core.zones import KEEP_IN, KEEP_OUT
from ...geography import projected
from ..outlines import Outline
from ..units import LENGTHS, length_of, letters, size_of
from .floors import DATUM_KEYS, HEIGHT_KEYS, UNIT_KEYS, floors_in
from .projecting import positions

_KINDS = {"keepin": KEEP_IN, "inclusion": KEEP_IN, "keepout": KEEP_OUT, "exclusion": KEEP_OUT}
_RESTRICTIONS = ("prohibited", "conditional", "reqauthorisation", "reqauthorization", "uspace")
_OWN_LINES = re.compile(r"Ranges|Vehicle \d+( \(.*\))?")  # as this project's exports name them
_RADIUS_UNITS = re.compile("radius(?:uni(?:ts?)?|uom)|(?:units?|uom)(?:of)?radius")
_ANY_UNITS = re.compile("(?:distance|length|dist)?(?:units?|uom)|unitofmeasure(?:ment)?")
_CLASS_KEYS = ("class", "airspaceclass", "icaoclass", "type", "typecode", "category", "restriction", "reason")
_SHAPEFILE_NAME_LENGTH = 10
# Keys that a Shapefile may have cut. Where two begin alike, the first is meant.
_WHOLE_KEYS = (
    *HEIGHT_KEYS,
    *DATUM_KEYS,
    *UNIT_KEYS,
    *_CLASS_KEYS,
    *("radiusunit", "unitofradius", "unitsofradius", "uomofradius", "distanceunit", "distanceuom"),
    *("lengthunit", "unitofmeasure", "radiusnauticalmiles", "radiuskilometres", "radiusmiles", "radiusyards"),
    *("radiusmetres", "radiusfeet", "radiusinnauticalmiles", "radiusinkm", "radiusinfeet"),
)
_ON_THE_CIRCLE = 0.5  # metres by which a drawn circle's corners may be on its wrong side
_LEAST_CIRCLE_CORNERS = 12


@functools.lru_cache(1024)
def _key(written: str) -> str:
    key = letters(written)
    may_be_cut = len(written) == _SHAPEFILE_NAME_LENGTH and written[-1].isalpha()
    is_whole = key in _WHOLE_KEYS or size_of(key.removeprefix("radius"), LENGTHS)
    if may_be_cut and not is_whole and len(key) > len("radius") + 1:
        return next((whole for whole in _WHOLE_KEYS if whole.startswith(key)), key)
    return key


def keyed(properties: dict[str, Any]) -> dict[str, Any]:
    """Return those that are filled, by their keys' letters."""
    return {_key(key): value for key, value in properties.items() if value is not None and str(value).strip()}


def outlines_of(where: str, given: dict[str, Any], shapes: Iterable[tuple[str, Any]]) -> Iterator[Outline]:
    """`given` are the `keyed` properties. A shape is a GeoJSON type, with its coordinates."""
    kind = letters(given.get("kind", ""))
    restriction = letters(given.get("restriction", given.get("type", "")))
    blank = Outline(where, _KINDS.get(kind, KEEP_OUT), _name(given), classes=_classes(given))
    blank.floors = tuple(floors_in(given))
    is_declared = kind in _KINDS or restriction in _RESTRICTIONS
    for shape, coordinates in shapes:
        outline = replace(blank, remarks=set())
        if kind and kind not in _KINDS:
            outline.remarks.add("taken as keep-out, as the kind is not keep-in")
        if restriction == "norestriction" and not is_declared:
            outline.left_out = "with no restriction"
        elif shape == "Point":
            outline.rings = [[coordinates]]
            _set_radius(outline, given, is_declared)
        elif shape == "Polygon":
            outline.rings = coordinates
            if "centre" in given and "radius" in given:
                outline = _drawn_circle(outline, given) or outline
        elif _is_closed(coordinates) and not _OWN_LINES.fullmatch(outline.name):
            outline.rings = [coordinates]
            outline.remarks.add("closed lines, taken as polygons")
        else:
            outline.left_out = "lines"
        yield outline


def _drawn_circle(polygon: Outline, given: dict[str, Any]) -> Outline | None:
    """This project's exports draw a circle as a polygon, and give its centre too. Others' may not agree."""
    circle = replace(polygon, rings=[[given["centre"]]], remarks=set(polygon.remarks))
    _set_radius(circle, given, is_declared=True)
    has_one_ring = isinstance(polygon.rings, list) and len(polygon.rings) == 1
    if not circle.fault and has_one_ring and _draws(polygon.rings[0], given["centre"], circle):
        return circle
    polygon.remarks.add("taken as drawn, and not by their centre and radius")
    return None


def _draws(ring: Any, centre: Any, circle: Outline) -> bool:
    """Tell whether a ring in degrees has its corners on the circle, or just on its safe side."""
    middle, _ = positions([centre])
    corners, is_whole = positions(ring)
    if not is_whole or len(corners) < _LEAST_CIRCLE_CORNERS or len(middle) != 1:
        return False
    if abs(middle[0, 1]) > 90 or abs(middle[0, 0]) > 360:
        return False
    beyond = np.hypot(*projected(middle[0, ::-1], corners[:, ::-1]).T) - circle.radius
    wrong_side = beyond if circle.kind == KEEP_OUT else -beyond
    return np.abs(beyond).max() < 0.01 * circle.radius and wrong_side.max() < _ON_THE_CIRCLE


def _classes(given: dict[str, Any]) -> tuple[str, ...]:
    values = [given[key] for key in _CLASS_KEYS if key in given]
    return tuple(str(name) for value in values for name in (value if isinstance(value, list) else [value]))


def _name(given: dict[str, Any]) -> str:
    name = given.get("name") or given.get("identifier") or ""
    if isinstance(name, list) and isinstance(name[0], dict):  # ED-318 has one for each language
        name = name[0].get("text", "")
    return str(name)


def _is_closed(line: Any) -> bool:
    if not (isinstance(line, list) and len(line) > 3 and all(isinstance(line[end], list) for end in (0, -1))):
        return False
    return line[0][:2] == line[-1][:2]


def _set_radius(outline: Outline, given: dict[str, Any], is_declared: bool) -> None:
    try:
        if radii := list(_radii(given, outline.remarks)):
            outline.radius = (max if outline.kind == KEEP_OUT else min)(radii)
        elif unknown := [key for key in given if key.startswith("radius")]:
            raise InputError(f"{unknown[0][:40]} names no radius in m, ft, km, mi or NM")
        elif is_declared:
            raise InputError("a zone that is a point needs a radius")
        else:
            outline.left_out = "points without a radius"
    except InputError as error:
        outline.fault = str(error)


def _radii(given: dict[str, Any], remarks: set[str]) -> Iterator[float]:
    for key, value in given.items():
        if key == "radius" and isinstance(value, dict):  # as in {"value": 2, "units": "NM"}
            yield from _radii(keyed(value | {"radius": str(value.get("value"))}), remarks)
        elif key.startswith("radius"):
            size = _radius_unit(given, remarks) if key == "radius" else size_of(key[6:], LENGTHS)
            if size:
                yield positive_number("a circle's radius", length_of("the radius", value, size))


def _radius_unit(given: dict[str, Any], remarks: set[str]) -> float:
    for key in filter(_RADIUS_UNITS.fullmatch, given):
        return length_of("the radius", f"1 {given[key]}", 1)
    for key in filter(_ANY_UNITS.fullmatch, given):
        size = size_of(given[key], LENGTHS)
        may_be_of_heights = any(other.startswith(("lower", "upper")) for other in given)
        if size and (size >= 1 or not may_be_of_heights):
            return size
        remarks.add(f"with the radius taken as metres, whatever their {key} says")
    return 1.0
