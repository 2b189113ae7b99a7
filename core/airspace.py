"""The air that all vehicles fly through: its wind and its zones."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .errors import InputError, Setting, SettingError, checked_distance, finite_number
from .helpers.text import listed
from .zones import Zone, checked_zones, zone_title


class Blocked(InputError):
    """A zone covers a depot or a target."""


@dataclass(frozen=True)
class Airspace:
    """The wind and the zones, which are the same for every vehicle."""

    wind: tuple[float, float]  # the air's velocity
    zones: tuple[Zone, ...]
    clearance: float  # the least distance from any zone's edge

    def check_reachable(self, places: np.ndarray, ranges: np.ndarray, titles: Sequence[str]) -> None:
        """Raise for all places that the zones cover, with all of their range."""
        faults = []
        for index in range(len(self.zones)):
            faults += self._faults_of_zone(index, places, ranges, titles)
        if faults:
            raise Blocked("; ".join(faults))

    def _faults_of_zone(
        self, index: int, places: np.ndarray, ranges: np.ndarray, titles: Sequence[str]
    ) -> list[str]:
        """Return a sentence for each way in which this zone covers some of the places."""
        zone = self.zones[index]
        rooms = zone.room(places)
        titles_by_fault = defaultdict(list)
        for row in np.flatnonzero(rooms + ranges <= self.clearance).tolist():
            if rooms[row] > 0:
                relation = "within the clearance of"
            elif zone.side > 0:
                relation = "inside"
            else:
                relation = "outside"
            fault = f"{relation} {zone_title(self.zones, index)}"
            if ranges[row]:
                fault += ", by more than its range"
            titles_by_fault[fault].append(titles[row])

        sentences = []
        for fault, covered in titles_by_fault.items():
            verb = "is" if len(covered) == 1 else "are"
            sentences.append(f"{listed(covered)} {verb} {fault}")
        return sentences


def checked_airspace(wind: Any, zones: Sequence[Zone], clearance: float) -> Airspace:
    """Return the airspace for an instance's arguments."""
    if not isinstance(wind, list | tuple | np.ndarray) or len(wind) != 2:
        raise InputError(f"the wind must be the air's velocity (x, y), not {wind!r}")
    # Adding 0 turns -0 into 0.
    east = finite_number("the wind", wind[0]) + 0.0
    north = finite_number("the wind", wind[1]) + 0.0
    zones = checked_zones(zones)
    clearance = checked_distance("the clearance", clearance)
    if clearance and not zones:
        raise SettingError(
            "the clearance is the distance to keep from zones, and there are none: give ", Setting("zones")
        )
    return Airspace((east, north), zones, clearance)


def wind_of(text: str) -> tuple[float, float]:
    """Return the air's velocity for "6@270": a speed, and the compass bearing that it blows from."""
    try:
        speed, bearing = map(float, str(text).split("@"))
    except ValueError:
        speed = bearing = math.nan
    if not (0 <= speed < math.inf and 0 <= bearing <= 360):
        raise InputError(
            f"the wind must be a speed and the bearing that it blows from, as in 6@270, not {text!r}"
        )
    angle = math.radians(bearing)
    # Rounding makes a wind from due west blow exactly east.
    east = -speed * round(math.sin(angle), 15)
    north = -speed * round(math.cos(angle), 15)
    return east, north
