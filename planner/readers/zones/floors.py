"""A zone's floor, from text or from a feature's properties. In doubt, the lower reading is taken."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ..outlines import Floor
from ..units import FOOT, letters

_GROUND = ("AGL", "AGND", "GND", "ASFC", "SFC", "GROUND", "SURFACE", "HEI")
_SEA = ("AMSL", "MSL", "ASL", "ALT")
_METRES = ("M", "METER", "METERS", "METRE", "METRES")
_FEET = ("", "F", "FT", "FEET")  # feet give the lower floor
_NUMBER = r"\d{1,6}(?:\.\d+)?"
# "300 MSL" is in feet, though it begins like "300 M".
_HEIGHT = re.compile(
    rf"({_NUMBER}) ?({'|'.join(_FEET + _METRES)}) ?({'|'.join(('', 'STD', *_GROUND, *_SEA))})"
)
_LEVEL = re.compile(r"FL ?(\d{1,3})(?:\.0)?(?: STD)?|(\d{1,3})(?:\.0)? ?FL(?: STD)?")
# ED-318's keys, ED-269's, and the FAA's.
HEIGHT_KEYS = ("lower", "lowerlimit", "lowerval", "floor")
DATUM_KEYS = ("lowerreference", "lowerverticalreference", "lowercode")
UNIT_KEYS = ("loweruom", "lowerunit", "uom", "uomdimensions")


def floor_of(text: str) -> Floor | None:
    """Return None unless it is understood, so that the zone then blocks."""
    text = " ".join(text.upper().split())
    if text in _GROUND:
        return Floor(0)
    level = _LEVEL.fullmatch(text)
    if level:
        return _by_pressure(100 * FOOT * int(level[1] or level[2]))
    height = _HEIGHT.fullmatch(text)
    if not height:
        return None
    number, unit, datum = height.groups()
    metres = float(number) * (1 if unit in _METRES else FOOT)
    if datum == "STD":
        return _by_pressure(metres)
    return Floor(metres, is_above_ground=datum not in _SEA, is_above_sea=datum not in _GROUND)


def _by_pressure(metres: float) -> Floor:
    """Low pressure and cold air bring a flight level down, here by as much as they ever do."""
    return Floor(0.8 * metres - 600, is_above_ground=False, is_above_sea=True)


def floors_in(given: dict[str, Any]) -> Iterator[Floor | None]:
    """Yield every floor of the properties, by their keys' letters, and of the volumes nested in them."""
    unit = next((given[key] for key in UNIT_KEYS if key in given), "")
    datum = next((given[key] for key in DATUM_KEYS if key in given), "")
    for key in HEIGHT_KEYS:
        if key in given:
            yield _completed_floor(given[key], unit, datum)
    for key in ("geometry", "layer", "volume", "volumes"):
        for volume in _mappings_in(given.get(key)):
            keyed = {letters(name): value for name, value in volume.items() if value is not None}
            floors = list(floors_in(keyed))
            if not floors and any(name.startswith("upper") for name in keyed):
                floors.append(Floor(0))  # it has only a top
            yield from floors


def _completed_floor(height: object, unit: object, datum: object) -> Floor | None:
    """What the height's own text leaves out may be in other properties."""
    text = str(height).strip()
    has_unit = not re.fullmatch(_NUMBER, text)
    if not has_unit and str(unit).upper() in (*_METRES, "FL"):
        text = f"{text} {unit}"
    floor = floor_of(text)
    lacks_datum = floor is not None and floor.is_above_ground and floor.is_above_sea
    return floor_of(f"{text} {datum}") if lacks_datum else floor


def _mappings_in(value: object) -> list[dict[str, Any]]:
    """Formats with flat properties hold a nested one as JSON."""
    if isinstance(value, str) and value.startswith(("{", "[")):
        try:
            value = json.loads(value)
        except (ValueError, RecursionError):
            return []
    return [item for item in (value if isinstance(value, list) else [value]) if isinstance(item, dict)]
