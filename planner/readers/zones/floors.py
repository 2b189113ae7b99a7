"""A zone's floor, from text or from a feature's properties. In doubt, the lower reading is taken."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..outlines import Floor
from ..units import FOOT, letters
from .properties import DATUM_KEYS, HEIGHT_KEYS, UNIT_KEYS, Properties

_GROUND = ("AGL", "AGND", "GND", "ASFC", "SFC", "GROUND", "SURFACE", "HEI")
_SEA = ("AMSL", "MSL", "ASL", "ALT")
_METRES = ("M", "METER", "METERS", "METRE", "METRES")
_FEET = ("", "F", "FT", "FEET")  # feet give the lower floor

_NUMBER = r"\d{1,6}(?:\.\d+)?"
_UNIT = "|".join(_FEET + _METRES)  # feet come first: "300 MSL" is in feet, though it begins like "300 M"
_DATUM = "|".join(("", "STD", *_GROUND, *_SEA))
_HEIGHT = re.compile(rf"({_NUMBER}) ?({_UNIT}) ?({_DATUM})")
_FLIGHT_LEVEL = re.compile(r"FL ?(\d{1,3})(?:\.0)?(?: STD)?|(\d{1,3})(?:\.0)? ?FL(?: STD)?")

_VOLUME_KEYS = ("geometry", "layer", "volume", "volumes")


def floor_of(text: str) -> Floor | None:
    """Return the floor that the text gives, or None unless it is understood, so that the zone then blocks."""
    text = " ".join(text.upper().split())
    if text in _GROUND:
        return Floor(0)

    flight_level = _FLIGHT_LEVEL.fullmatch(text)
    if flight_level:
        hundreds_of_feet = int(flight_level[1] or flight_level[2])
        return _by_pressure(100 * FOOT * hundreds_of_feet)

    height = _HEIGHT.fullmatch(text)
    if not height:
        return None
    number, unit, datum = height.groups()
    metres = float(number)
    if unit not in _METRES:
        metres *= FOOT
    if datum == "STD":
        return _by_pressure(metres)
    return Floor(metres, is_above_ground=datum not in _SEA, is_above_sea=datum not in _GROUND)


def _by_pressure(metres: float) -> Floor:
    """Return the floor of a pressure altitude, as far down as low pressure and cold air ever bring it."""
    return Floor(0.8 * metres - 600, is_above_ground=False, is_above_sea=True)


def floors_in(properties: Properties) -> Iterator[Floor | None]:
    """Yield every floor of the properties, and of the volumes nested in them."""
    unit = _first_value(properties, UNIT_KEYS)
    datum = _first_value(properties, DATUM_KEYS)
    for key in HEIGHT_KEYS:
        if key in properties:
            yield _completed_floor(properties[key], unit, datum)

    for key in _VOLUME_KEYS:
        for volume in _mappings_in(properties.get(key)):
            yield from _floors_of_volume(volume)


def _first_value(properties: Properties, keys: tuple[str, ...]) -> object:
    for key in keys:
        if key in properties:
            return properties[key]
    return ""


def _completed_floor(height: object, unit: object, datum: object) -> Floor | None:
    """Return the floor at a height, with this unit and datum where its text has none."""
    text = str(height).strip()
    lacks_unit = re.fullmatch(_NUMBER, text)
    if lacks_unit and str(unit).upper() in (*_METRES, "FL"):
        text = f"{text} {unit}"

    floor = floor_of(text)
    lacks_datum = floor is not None and floor.is_above_ground and floor.is_above_sea
    if lacks_datum:
        return floor_of(f"{text} {datum}")
    return floor


def _floors_of_volume(volume: dict[str, Any]) -> list[Floor | None]:
    """Return a volume's floors. One that has only a top begins on the ground."""
    properties = {letters(key): value for key, value in volume.items() if value is not None}
    floors = list(floors_in(properties))
    has_top = any(key.startswith("upper") for key in properties)
    if has_top and not floors:
        return [Floor(0)]
    return floors


def _mappings_in(value: object) -> list[dict[str, Any]]:
    """Return the mappings that a property holds. Formats with flat properties hold them as JSON."""
    if isinstance(value, str) and value.startswith(("{", "[")):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            return []
    items = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, dict)]
