"""A circle's radius, from a feature's properties."""

import re

from ....core.errors import positive_number
from ..units import LENGTHS, length_of, size_of
from .properties import Properties, normalised

_RADIUS_UNIT_KEY = re.compile("radius(?:uni(?:ts?)?|uom)|(?:units?|uom)(?:of)?radius")
_GENERAL_UNIT_KEY = re.compile("(?:distance|length|dist)?(?:units?|uom)|unitofmeasure(?:ment)?")


def radii_in(properties: Properties, remarks: set[str]) -> list[float]:
    """Return every radius that the properties give, in metres. What is assumed is added to `remarks`."""
    radii = []
    for key, value in properties.items():
        if not key.startswith("radius"):
            continue

        if key == "radius" and isinstance(value, dict):  # as in {"value": 2, "units": "NM"}
            nested = value | {"radius": str(value.get("value"))}
            radii += radii_in(normalised(nested), remarks)
            continue

        unit = _unit_of(key, properties, remarks)
        if unit:
            metres = length_of("the radius", value, unit)
            radii.append(positive_number("a circle's radius", metres))
    return radii


def _unit_of(radius_key: str, properties: Properties, remarks: set[str]) -> float | None:
    """Return the metres in a unit of the radius, or None if its key ends in something that is no unit."""
    if radius_key != "radius":
        return size_of(radius_key.removeprefix("radius"), LENGTHS)

    for key, value in properties.items():
        if _RADIUS_UNIT_KEY.fullmatch(key):
            return length_of("the radius", f"1 {value}", 1)

    # A general unit may be that of the heights alone. It then counts only if it makes the circle no smaller.
    has_heights = any(key.startswith(("lower", "upper")) for key in properties)
    for key, value in properties.items():
        if _GENERAL_UNIT_KEY.fullmatch(key):
            unit = size_of(value, LENGTHS)
            if unit and (unit >= 1 or not has_heights):
                return unit
            remarks.add(f"with the radius taken as metres, whatever their {key} says")
    return 1.0
