"""How high flights are above the ground, and what is to be said about that."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.instance import Instance
from ..itinerary import PlannedTour
from .ground import Ground, home_base
from .timing import Trajectory

_STEP = 0.25  # seconds
_ELEVATION_HEADER = re.compile(r"(?i)(.*[^a-z])?(ele|elev|elevation|ground|amsl|msl|asl|z)([^a-z].*)?")
_NOTABLE_RELIEF = 30  # metres

# A straight return.
_RETURN_POSITIONS = 100
_RETURN_SAMPLES = 200
_BESIDE_RETURN = 100.0  # metres, for its turn and its circle
_BELOW_RETURN = 30.0


class Heights(NamedTuple):
    """A flight and the ground below it, in metres above the sea, at equal steps of time."""

    times: np.ndarray
    flight: np.ndarray
    ground: np.ndarray
    is_on_tour: np.ndarray

    @property
    def span_text(self) -> str:
        """The tour's least and greatest height above the ground."""
        above_ground = (self.flight - self.ground)[self.is_on_tour]
        return f"{above_ground.min():.0f} to {above_ground.max():.0f} m"


def heights_of(
    instance: Instance, tour: PlannedTour, trajectory: Trajectory, tour_start: float, tour_end: float
) -> Heights:
    """Return the heights of a flight over the instance's terrain. Its tour lies between these seconds."""
    ground = Ground(instance, tour.vehicle)
    times = np.linspace(0, trajectory.duration, 2 + int(trajectory.duration / _STEP))
    points = trajectory.at(times)
    below = ground.highest(points[:, :2], 0)
    ground.check_known(points, below)
    is_on_tour = (tour_start - _STEP <= times) & (times <= tour_end + _STEP)
    return Heights(times, points[:, 2] + ground.home, below + ground.home, is_on_tour)


def height_warnings(instance: Instance, tour: PlannedTour, heights: Heights) -> list[str]:
    """Return a warning if some of the flight is above the maximum height."""
    terrain = instance.flight_settings.terrain
    assert terrain is not None
    above_ground = heights.flight - heights.ground
    share = np.mean(above_ground.round() > terrain.max_height)
    if share == 0:
        return []
    return [
        f"{tour.label}: {math.ceil(100 * share)}% of the flight is more than {terrain.max_height:g} m above "
        f"the ground, and at most {above_ground.max():.0f} m"
    ]


def safe_return_altitude(instance: Instance, tour: PlannedTour, trajectory: Trajectory) -> float:
    """Return the metres above home at which any straight return from the flight clears the ground."""
    ground = Ground(instance, tour.vehicle)
    terrain = ground.terrain
    if terrain is None:
        return 0.0
    home = home_base(tour.vehicle)
    positions = trajectory.at(np.linspace(0, trajectory.duration, _RETURN_POSITIONS))[:, :2]
    points = np.linspace(positions, (home.x, home.y), _RETURN_SAMPLES).reshape(-1, 2)
    farthest = np.hypot(*(positions - (home.x, home.y)).T).max()
    highest = ground.highest(points, max(_BESIDE_RETURN, farthest / _RETURN_SAMPLES))
    # Where it is unknown, the ground may be as high as any that is known.
    return math.ceil(min(highest.max(), terrain.highest - ground.home) + _BELOW_RETURN)


def relief_warnings(instance: Instance) -> list[str]:
    """Return a warning if the sites' own elevations differ much, and there is no terrain to follow."""
    if instance.flight_settings.terrain is not None or instance.lat_lon is None:
        return []
    columns = instance.sites.columns
    headers = dict.fromkeys(header for cells in columns for header in cells)
    for header in filter(_ELEVATION_HEADER.fullmatch, headers):
        elevations = _numbers([cells.get(header, "") for cells in columns])
        if elevations and max(elevations) - min(elevations) > _NOTABLE_RELIEF:
            return [
                f"the column {header[:40]!r} runs from {min(elevations):g} to {max(elevations):g}, but "
                "missions are level above home: give --terrain, or they may fly into a hill"
            ]
    return []


def _numbers(cells: Sequence[str]) -> list[float]:
    numbers = []
    for cell in cells:
        match = re.match(r"-?\d{1,9}([.,]\d+)?", cell)
        if match:
            numbers.append(float(match[0].replace(",", ".")))
    return numbers
