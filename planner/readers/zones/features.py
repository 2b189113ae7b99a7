"""What a feature's properties say of its shapes, in any format that has properties."""

import functools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from ....core.errors import InputError, positive_number
from ....core.zones import KEEP_IN, KEEP_OUT
from ..outlines import Floor, Outline
from ..units import FOOT, LENGTHS, length_of, letters, size_of

_KINDS = {"keepin": KEEP_IN, "inclusion": KEEP_IN, "keepout": KEEP_OUT, "exclusion": KEEP_OUT}
_RESTRICTIONS = ("prohibited", "conditional", "reqauthorisation", "reqauthorization", "uspace")
_OWN_LINES = re.compile(r"Ranges|Vehicle \d+( \(.*\))?")  # as this project's exports name them
_RADIUS_UNITS = re.compile("radius(?:uni(?:ts?)?|uom)|(?:units?|uom)(?:of)?radius")
_ANY_UNITS = re.compile("(?:distance|length|dist)?(?:units?|uom)|unitofmeasure(?:ment)?")
# ED-318's keys, ED-269's, and those cut to a Shapefile's ten letters.
_FLOORS = ("lower", "lowerlimit")
_DATUMS = ("lowerreference", "lowerverticalreference", "lowerrefer", "lowerverti")
_HEIGHT_UNITS = ("uom", "uomdimensions", "uomdimensi")
_key = functools.lru_cache(1024)(letters)


def keyed(properties: dict[str, Any]) -> dict[str, Any]:
    """Those that are filled, by their keys' letters."""
    return {_key(key): value for key, value in properties.items() if value is not None and str(value).strip()}


def outlines_of(where: str, given: dict[str, Any], shapes: Iterable[tuple[str, Any]]) -> Iterator[Outline]:
    """`given` are the `keyed` properties. A shape is a GeoJSON type, with its coordinates."""
    kind, restriction = _key(str(given.get("kind", ""))), _restriction(given)
    blank = Outline(where, _KINDS.get(kind, KEEP_OUT), _name(given), floor=_floor(given))
    is_declared = kind in _KINDS or restriction in _RESTRICTIONS
    for shape, coordinates in shapes:
        outline = replace(blank, remarks=set())
        if kind and kind not in _KINDS:
            outline.remarks.add("taken as keep-out, as the kind is not keep-in")
        if restriction == "norestriction" and not is_declared:
            outline.left_out = "with no restriction"
        elif shape == "Point" or (shape == "Polygon" and "centre" in given and "radius" in given):
            # This project's exports draw a circle as a polygon, and give its centre too.
            outline.rings = [[coordinates if shape == "Point" else given["centre"]]]
            _set_radius(outline, given, is_declared)
        elif shape == "Polygon":
            outline.rings = coordinates
        elif _is_closed(coordinates) and not _OWN_LINES.fullmatch(outline.name):
            outline.rings = [coordinates]
            outline.remarks.add("closed lines, taken as polygons")
        else:
            outline.left_out = "lines"
        yield outline


def _restriction(given: dict[str, Any]) -> str:
    return _key(str(given.get("restriction", given.get("restrictio", given.get("type", "")))))


def _name(given: dict[str, Any]) -> str:
    name = given.get("name") or given.get("identifier") or ""
    if isinstance(name, list) and isinstance(name[0], dict):  # ED-318 has one for each language
        name = name[0].get("text", "")
    return str(name)


def _is_closed(line: Any) -> bool:
    if not (isinstance(line, list) and len(line) > 3 and all(isinstance(line[end], list) for end in (0, -1))):
        return False
    return line[0][:2] == line[-1][:2]


def _floor(given: dict[str, Any]) -> Floor | None:
    """None unless it is clear, so that the zone then blocks. Feet give the lower floor."""
    height, datum, unit = (
        next((given[key] for key in keys if key in given), "") for keys in (_FLOORS, _DATUMS, _HEIGHT_UNITS)
    )
    if height == "" or _key(str(datum)) not in ("agl", "amsl"):
        return None
    try:
        return Floor(
            length_of("", height, min(size_of(unit, LENGTHS) or FOOT, 1)), _key(str(datum)) == "amsl"
        )
    except InputError:
        return None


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
