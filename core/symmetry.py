"""The rotations and reflections of an instance that leave the length of every order as it is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .errors import whole_number
from .fleet import Base, Vehicle
from .instance import Instance
from .survey import Lane
from .zones import Zone

_MOST_SYMMETRIES = 1024


def symmetric_instances(instance: Instance, count: int) -> Iterator[Instance]:
    """Return the instance itself and `count - 1` augmentations of it.

    They are each rotation that keeps the grid of headings, with its reflection. Half and quarter turns come
    first, as they keep the field upright.
    """
    if not instance.headings_matter:
        # There is no grid to keep, so take enough sets of four, with their reflections.
        count = whole_number("symmetries", count, 1, _MOST_SYMMETRIES)
        rotations = 4 * math.ceil(count / 8)
    else:
        rotations = len(instance.grid_deg)
        whole_number(f"symmetries, with {rotations} headings,", count, 1, 2 * rotations)

    depot = instance.points[0]
    symmetries = []
    for step in sorted(range(rotations), key=lambda step: -math.gcd(step, rotations)):
        degrees = 360 * step / rotations
        symmetries.append(_Symmetry(depot, degrees, is_mirrored=False))
        symmetries.append(_Symmetry(depot, degrees, is_mirrored=True))
    return (symmetry.instance(instance) for symmetry in symmetries[:count])


@dataclass(frozen=True)
class _Symmetry:
    """A reflection in the x axis if asked, and then a rotation. The centre stays where it is.

    Each method returns its argument as it is afterwards.
    """

    centre: np.ndarray
    degrees: float
    is_mirrored: bool

    @property
    def sign(self) -> int:
        return -1 if self.is_mirrored else 1

    @property
    def matrix(self) -> np.ndarray:
        """What a row (x, y) is multiplied by. Rounding makes quarter turns exact."""
        angle = math.radians(self.degrees)
        cosine = round(math.cos(angle), 15)
        sine = round(math.sin(angle), 15)
        return np.array([[cosine, sine], [-self.sign * sine, self.sign * cosine]])

    def instance(self, instance: Instance) -> Instance:
        if self.degrees == 0 and not self.is_mirrored:
            return instance
        return replace(
            instance,
            points=self.points(instance.points),
            depot_heading_deg=self.heading(instance.depot_heading_deg),
            wind=tuple(instance.wind @ self.matrix),
            zones=[self.zone(zone) for zone in instance.zones],
            fleet=[self.vehicle(vehicle) for vehicle in instance.fleet],
            lanes=[self.lane(lane) for lane in instance.lanes],
            bearings_deg=[self.bearing(bearing) for bearing in instance.bearings_deg],
            areas=(),
            lat_lon=None,
        )

    def points(self, points: Sequence | np.ndarray) -> np.ndarray:
        offsets = np.asarray(points) - self.centre
        return offsets @ self.matrix + self.centre

    def heading(self, heading_deg: float) -> float:
        return self.sign * heading_deg + self.degrees

    def bearing(self, bearing_deg: float | None) -> float | None:
        if bearing_deg is None:
            return None
        return 90 - self.heading(90 - bearing_deg)

    def lane(self, lane: Lane | None) -> Lane | None:
        if lane is None:
            return None
        return replace(lane, line=self.points(lane.line).tolist())

    def zone(self, zone: Zone) -> Zone:
        if zone.circle:
            *centre, radius = zone.circle
            x, y = self.points(centre)
            return replace(zone, circle=(x, y, radius))
        return replace(zone, polygon=self.points(zone.polygon).tolist())

    def vehicle(self, vehicle: Vehicle) -> Vehicle:
        start = self.base(vehicle.start)
        end = None if vehicle.end is None else self.base(vehicle.end)
        return replace(vehicle, start=start, end=end)

    def base(self, base: Base) -> Base:
        x, y = self.points((base.x, base.y))
        return replace(base, x=x, y=y, heading_deg=self.heading(base.heading_deg))
