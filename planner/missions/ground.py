"""The ground as one vehicle's missions see it, which is in metres above its home."""

import numpy as np

from ...core.errors import InputError
from ...core.fleet import Base, Vehicle
from ...core.instance import Instance
from ...core.terrain import OUTSIDE, VOID
from ..geography import to_lat_lon
from ..itinerary import map_origin


def landing_base(vehicle: Vehicle) -> Base:
    """Return where the vehicle lands. One with no end lands where it started."""
    return vehicle.end or vehicle.start


def home_base(vehicle: Vehicle) -> Base:
    """Return the base that a mission's altitudes count from."""
    return landing_base(vehicle) if vehicle.airborne else vehicle.start


class Ground:
    """It answers how high the ground is. Without terrain, the bases are level and nothing is in the way.

    Attributes:
        home: The home's metres above the sea, or 0 without terrain.
    """

    def __init__(self, instance: Instance, vehicle: Vehicle) -> None:
        self.instance = instance
        self.terrain = instance.flight_settings.terrain
        self.home = self._elevation_of(home_base(vehicle))

    def at(self, base: Base) -> float:
        """Return the height of the ground at a base."""
        return self._elevation_of(base) - self.home

    def highest(self, points: np.ndarray, distance: float) -> np.ndarray:
        """Return the highest ground within this distance of each point. Where unknown, it is out of reach."""
        if self.terrain is None:
            return np.full(len(points), -np.inf)
        return self.terrain.highest_near(points, distance) - self.home

    def _elevation_of(self, base: Base) -> float:
        if self.terrain is None:
            return 0.0
        elevation = self.terrain.elevation_at(base.x, base.y)
        self._check_elevations(np.array([[base.x, base.y]]), np.array([elevation]))
        return elevation

    def check_known(self, points: np.ndarray, heights: np.ndarray) -> None:
        """Raise if any of the heights that `highest` gave for these points is not known."""
        self._check_elevations(points, heights + self.home)

    def _check_elevations(self, points: np.ndarray, elevations: np.ndarray) -> None:
        unknown = np.flatnonzero(elevations > VOID - 1)
        if len(unknown) == 0:
            return
        first = unknown[0]
        ((lat, lon),) = to_lat_lon(map_origin(self.instance), points[[first]])
        place = f"{lat:.5f}, {lon:.5f}"
        if elevations[first] > OUTSIDE - 1:
            raise InputError(
                f"the track leaves the terrain at {place}: give --terrain with files that reach there"
            )
        raise InputError(
            f"the terrain has a void under the track, at {place}: give a file whose voids are filled"
        )
