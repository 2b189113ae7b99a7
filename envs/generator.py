"""Random instances."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..core.airspace import wind_of
from ..core.errors import InputError, boolean, finite_number, one_of, whole_number
from ..core.instance import DEFAULT_HEADINGS, MAX_HEADINGS, MAX_VEHICLES, Instance
from ..core.sites import MAX_TARGETS
from ..core.zones import MAX_ZONES, Zone
from .distributions import DISTRIBUTIONS, clusters

_TRIES = 1000


@dataclass(frozen=True)
class InstanceGenerator:
    """Random instances. `draw(random, count)` gives a list, whose members have equal sizes.

    Args:
        targets: A number, or a range (low, high) to draw it from.
        vehicles: The same.
        radius: The minimum turning radius in the box's unit, or a range.
        headings: How many a target may be crossed at.
        box: (left, bottom, right, top), which holds the depot and the targets.
        clustered: The share of instances whose points gather in clumps. The rest follow `distribution`.
        wind: A share of the airspeed, or a range of them, from a random direction; or fixed, as "0.3@270".
        range: How near counts as a visit: a distance, or a range from which each target draws its own.
        zones: The number of circles to keep out of. They leave room to turn, also around every point.
        zone_size: Their radii, as shares of the box's shorter side.
        clearance: The least distance from a zone.
        returns: False if every tour ends at its last target.
        straight: The share of draws whose instances have radius 0 instead.
        distribution: How the points lie: "uniform", "clusters", "gaussian", "explosion", "implosion", "grid"
            or "ring".

    Raises:
        InputError: A value is out of range, or the zones do not fit.

    Example:
        instances = InstanceGenerator(targets=(20, 50), wind=0.2).draw(np.random.default_rng(0), 8)
    """

    targets: int | Sequence[int] = 20
    vehicles: int | Sequence[int] = 3
    radius: float | Sequence[float] = 0.05
    headings: int = DEFAULT_HEADINGS
    box: Sequence[float] = (0.0, 0.0, 1.0, 1.0)
    clustered: float = 0.0
    wind: float | Sequence[float] | str = 0.0
    range: float | Sequence[float] = 0.0
    zones: int = 0
    zone_size: float | Sequence[float] = (0.04, 0.1)
    clearance: float = 0.0
    returns: bool = True
    straight: float = 0.0
    distribution: str = "uniform"

    def __post_init__(self) -> None:
        for what, most in (("targets", MAX_TARGETS), ("vehicles", MAX_VEHICLES)):
            low, high = _ends(what, getattr(self, what))
            whole_number(what, high, whole_number(what, low, 1, most), most)
        spans = ["radius", "range", "zone_size", "clearance"]
        for what in spans if isinstance(self.wind, str) else [*spans, "wind"]:
            given = getattr(self, what)
            low, high = (finite_number(f"the {what}", end) for end in _ends(what, given))
            if not 0 <= low <= high:
                raise InputError(f"the {what} must be at least 0, or a range from low to high, not {given}")
        if self._strongest_wind >= 1:
            raise InputError(f"the wind is a share of the airspeed, and must be below 1, not {self.wind}")
        finite_number("the clearance", self.clearance)
        if not whole_number("zones", self.zones, 0, MAX_ZONES) and self.clearance:
            raise InputError(
                "the clearance is the distance to keep from zones, and there are none: set zones"
            )
        boolean("returns", self.returns)
        one_of("the distribution", self.distribution, DISTRIBUTIONS)
        whole_number("headings", self.headings, 1, MAX_HEADINGS)
        box = [finite_number("a side of the box", side) for side in np.ravel(self.box).tolist()]
        if len(box) != 4 or box[0] >= box[2] or box[1] >= box[3]:
            raise InputError(f"the box must be [left, bottom, right, top], not {self.box}")
        for what in ("clustered", "straight"):
            if not 0 <= finite_number(what, getattr(self, what)) <= 1:
                raise InputError(f"{what} must be a share from 0 to 1, not {getattr(self, what)}")

    def draw(self, random: np.random.Generator, count: int = 1) -> list[Instance]:
        """Draw instances that share their numbers of targets and vehicles, so that they form one batch."""
        targets = int(random.integers(*_ends("targets", self.targets), endpoint=True))
        vehicles = int(random.integers(*_ends("vehicles", self.vehicles), endpoint=True))
        radii = random.uniform(*_ends("radius", self.radius), size=count)
        if self.straight and random.random() < self.straight:
            radii[:] = 0
        instances = []
        for radius in radii:
            # Room for a half turn, with the wind against it.
            room = self.clearance + radius * (1 + math.pi * self._strongest_wind)
            circles = self._circles(random, room)
            points = self._free_points(random, targets + 1, circles, room)
            plain = Instance(points, vehicles, radius, headings=self.headings, name="random")
            zones = [Zone(circle=circle) for circle in circles.tolist()]
            instances.append(self.with_conditions(plain, random, zones))
        return instances

    def with_conditions(
        self, instance: Instance, random: np.random.Generator, zones: Sequence[Zone] = ()
    ) -> Instance:
        """Return the instance with a wind, ranges and ends like the generator's, and these zones."""
        settings: dict[str, Any] = {"zones": zones, "clearance": self.clearance} if zones else {}
        if not self.returns:
            settings["returns"] = False
        if self._strongest_wind:
            given = self.wind
            if not isinstance(given, str):
                given = f"{random.uniform(*_ends('wind', given))}@{random.uniform(0, 360)}"
            settings["wind"] = tuple(np.multiply(wind_of(given), instance.aircraft[0].speed))
        if np.max(self.range):
            settings["ranges"] = random.uniform(*_ends("range", self.range), size=len(instance.sites.points))
        return replace(instance, **settings) if settings else instance

    @property
    def _strongest_wind(self) -> float:
        return math.hypot(*wind_of(self.wind)) if isinstance(self.wind, str) else float(np.max(self.wind))

    def _circles(self, random: np.random.Generator, room: float) -> np.ndarray:
        low, high = np.reshape(self.box, (2, 2))
        circles = np.empty((0, 3))
        for _ in range(_TRIES * self.zones):
            centre = random.uniform(low, high)
            size = random.uniform(*_ends("zone_size", self.zone_size))
            circle = np.append(centre, size * min(high - low))
            if _rooms(circle[None, :2], circles)[0] > circle[2] + room + self.clearance:
                circles = np.vstack([circles, circle])
            if len(circles) == self.zones:
                break
        if len(circles) < self.zones:
            raise InputError(
                f"{self.zones} zones leave no room to turn: use fewer, or a smaller zone_size or radius"
            )
        return circles

    def _free_points(
        self, random: np.random.Generator, count: int, circles: np.ndarray, room: float
    ) -> np.ndarray:
        """The depot needs twice the room, as its heading is fixed."""
        points = self._points(random, count)
        if not self.zones:
            return points
        needed = np.append(2 * room, np.full(count - 1, room))
        for _ in range(_TRIES):
            is_near = _rooms(points, circles) <= needed
            if not is_near.any():
                return points
            points[is_near] = self._points(random, count)[is_near]
        raise InputError(
            f"{self.zones} zones leave no room for the points: use fewer, or a smaller zone_size or radius"
        )

    def _points(self, random: np.random.Generator, count: int) -> np.ndarray:
        unit = random.random((count, 2))
        if random.random() < self.clustered:
            unit = clusters(unit, random)
        else:
            unit = DISTRIBUTIONS[self.distribution](unit, random)
        low, high = np.reshape(self.box, (2, 2))
        return low + unit * (high - low)


GENERATOR_SETTINGS = tuple(field.name for field in fields(InstanceGenerator))


def _rooms(points: np.ndarray, circles: np.ndarray) -> np.ndarray:
    gaps = np.linalg.norm(points[:, None] - circles[:, :2], axis=2) - circles[:, 2]
    return gaps.min(axis=1, initial=np.inf)


def _ends(what: str, value: object) -> tuple[Any, Any]:
    if isinstance(value, str) or not isinstance(value, Sequence):
        return value, value
    if len(value) != 2:
        raise InputError(f"{what} must be a number or a range [low, high], not {value}")
    return value[0], value[1]
