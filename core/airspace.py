"""The air that all vehicles fly through: its wind and its zones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .errors import InputError, checked_distance, finite_number
from .helpers.text import listed
from .zones import Zone, checked_zones, zone_title


class Blocked(InputError):
    """A zone covers a depot or a target."""


@dataclass(frozen=True)
class Airspace:
    wind: tuple[float, float]  # the air's velocity
    zones: tuple[Zone, ...]
    clearance: float  # the least distance from any zone's edge

    def check_reachable(self, places: np.ndarray, ranges: np.ndarray, titles: Sequence[str]) -> None:
        """Raise for all places that the zones cover, with all of their range."""
        faults = []
        for index, zone in enumerate(self.zones):
            rooms = zone.room(places)
            by_relation: dict[tuple[str, str], list[str]] = {}
            for row in np.flatnonzero(rooms + ranges <= self.clearance).tolist():
                side = "inside" if zone.side > 0 else "outside"
                where = "within the clearance of" if rooms[row] > 0 else side
                beyond = ", by more than its range" if ranges[row] else ""
                by_relation.setdefault((where, beyond), []).append(titles[row])
            for (where, beyond), covered in by_relation.items():
                verb = "is" if len(covered) == 1 else "are"
                faults.append(f"{listed(covered)} {verb} {where} {zone_title(self.zones, index)}{beyond}")
        if faults:
            raise Blocked("; ".join(faults))


def checked_airspace(wind: Any, zones: Sequence[Zone], clearance: float) -> Airspace:
    if not isinstance(wind, list | tuple | np.ndarray) or len(wind) != 2:
        raise InputError(f"the wind must be the air's velocity (x, y), not {wind!r}")
    x, y = (finite_number("the wind", part) + 0.0 for part in wind)  # the sum turns -0 into 0
    airspace = Airspace((x, y), checked_zones(zones), checked_distance("the clearance", clearance))
    if airspace.clearance and not airspace.zones:
        raise InputError("the clearance is the distance to keep from zones, and there are none: give --zones")
    return airspace


def wind_of(text: str) -> tuple[float, float]:
    """The air's velocity for "6@270": a speed, and the compass bearing that it blows from."""
    try:
        speed, bearing = map(float, str(text).split("@"))
    except ValueError:
        speed = bearing = math.nan
    if not (0 <= speed < math.inf and 0 <= bearing <= 360):
        raise InputError(
            f"the wind must be a speed and the bearing that it blows from, as in 6@270, not {text!r}"
        )
    angle = math.radians(bearing)
    return -speed * round(math.sin(angle), 15), -speed * round(math.cos(angle), 15)
