"""A feature's properties, under keys that do not depend on how a file spells them."""

import functools
from typing import Any

from ..units import LENGTHS, letters, size_of

Properties = dict[str, Any]

# ED-318's keys, ED-269's, and the FAA's.
HEIGHT_KEYS = ("lower", "lowerlimit", "lowerval", "floor")
DATUM_KEYS = ("lowerreference", "lowerverticalreference", "lowercode")
UNIT_KEYS = ("loweruom", "lowerunit", "uom", "uomdimensions")

CLASS_KEYS = ("class", "airspaceclass", "icaoclass", "type", "typecode", "category", "restriction", "reason")

_SHAPEFILE_NAME_LENGTH = 10
# Keys that a Shapefile may have cut. Where two begin alike, the first is meant.
_WHOLE_KEYS = (
    *HEIGHT_KEYS,
    *DATUM_KEYS,
    *UNIT_KEYS,
    *CLASS_KEYS,
    "radiusunit",
    "unitofradius",
    "unitsofradius",
    "uomofradius",
    "distanceunit",
    "distanceuom",
    "lengthunit",
    "unitofmeasure",
    "radiusnauticalmiles",
    "radiuskilometres",
    "radiusmiles",
    "radiusyards",
    "radiusmetres",
    "radiusfeet",
    "radiusinnauticalmiles",
    "radiusinkm",
    "radiusinfeet",
)


def normalised(written: dict[str, Any]) -> Properties:
    """Return the properties that are filled, by their keys' letters."""
    properties = {}
    for key, value in written.items():
        if value is not None and str(value).strip():
            properties[_normal_key(key)] = value
    return properties


@functools.lru_cache(1024)
def _normal_key(written: str) -> str:
    """Return the key's letters, with the end that a Shapefile has cut off."""
    key = letters(written)
    may_be_cut = len(written) == _SHAPEFILE_NAME_LENGTH and written[-1].isalpha()
    is_whole = key in _WHOLE_KEYS or size_of(key.removeprefix("radius"), LENGTHS)
    is_long_enough_to_tell = len(key) > len("radius") + 1

    if may_be_cut and not is_whole and is_long_enough_to_tell:
        for whole_key in _WHOLE_KEYS:
            if whole_key.startswith(key):
                return whole_key
    return key
