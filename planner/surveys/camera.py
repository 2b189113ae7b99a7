"""What a camera that looks straight down needs of a survey."""

import math
import re
from typing import NamedTuple

from ...core.errors import InputError, finite_number, positive_number
from ...core.instance import Instance

SIDE_OVERLAP = 70  # per cent
FRONT_OVERLAP = 75
_MOST_OVERLAP = 95
_SHORTEST_INTERVAL = 0.25  # seconds between photographs


class Footprint(NamedTuple):
    """The ground in one photograph, in metres across the lane and along it."""

    across: float
    along: float


def footprint_of(sensor: str, focal_length: float, altitude: float) -> Footprint:
    """Return the footprint for a sensor such as "23.5x15.6", whose first side lies across the lane."""
    try:
        across, along = map(float, re.split("[xX\N{MULTIPLICATION SIGN}]", str(sensor)))
    except ValueError:
        raise InputError(
            f"the sensor must be two sides in millimetres, as in 23.5x15.6, not {sensor!r}"
        ) from None
    metres_per_millimetre = altitude / positive_number("the focal length", focal_length)
    return Footprint(
        across=positive_number("the sensor's width", across) * metres_per_millimetre,
        along=positive_number("the sensor's height", along) * metres_per_millimetre,
    )


def step_for(side: float, overlap: float) -> float:
    """Return how far apart photographs are whose sides overlap by so many per cent."""
    if not 0 <= finite_number("an overlap", overlap) <= _MOST_OVERLAP or 0 < overlap < 1:
        raise InputError(f"an overlap is in per cent, from 0 to {_MOST_OVERLAP}, and not {overlap:g}")
    return side * (1 - overlap / 100)


def photo_interval(instance: Instance, distance: float) -> float | None:
    """Return the least seconds between photographs, if the speeds are known. Raise if they are too few."""
    if not instance.is_timed:
        return None
    ground_speed = max(vehicle.speed for vehicle in instance.all_vehicles) + math.hypot(*instance.wind)
    interval = distance / ground_speed
    if interval < _SHORTEST_INTERVAL:
        raise InputError(
            f"a photograph every {distance:.3g} m is one every {interval:.2g} s, which no mapping camera "
            f"keeps up: space them at least {math.ceil(_SHORTEST_INTERVAL * ground_speed)} m apart"
        )
    return interval
