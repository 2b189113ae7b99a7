"""Random instances."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..core.airspace import wind_of
from ..core.engine.batches import LazyInstance
from ..core.errors import InputError, boolean, finite_number, one_of, whole_number
from ..core.fleet import MAX_VEHICLES
from ..core.instance import DEFAULT_HEADINGS, MAX_HEADINGS, Instance
from ..core.sites import MAX_TARGETS
from ..core.zones import MAX_ZONES, Zone
from .distributions import DISTRIBUTIONS, clusters

_TRIES = 1000
_NAME = "random"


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
        _check_count("targets", self.targets, MAX_TARGETS)
        _check_count("vehicles", self.vehicles, MAX_VEHICLES)
        for what in ("radius", "range", "zone_size", "clearance"):
            _check_amount(what, getattr(self, what))
        if not isinstance(self.wind, str):
            _check_amount("wind", self.wind)
        if self._strongest_wind >= 1:
            raise InputError(f"the wind is a share of the airspeed, and must be below 1, not {self.wind}")

        finite_number("the clearance", self.clearance)
        whole_number("zones", self.zones, 0, MAX_ZONES)
        if self.clearance and not self.zones:
            raise InputError(
                "the clearance is the distance to keep from zones, and there are none: set zones"
            )
        boolean("returns", self.returns)
        one_of("the distribution", self.distribution, DISTRIBUTIONS)
        whole_number("headings", self.headings, 1, MAX_HEADINGS)
        _check_box(self.box)
        _check_share("clustered", self.clustered)
        _check_share("straight", self.straight)

    def draw(self, random: np.random.Generator, count: int = 1) -> list[Instance]:
        """Draw instances that share their numbers of targets and vehicles, so that they form one batch."""
        targets = _draw_count(random, "targets", self.targets)
        vehicles = _draw_count(random, "vehicles", self.vehicles)
        radii = _draw_amount(random, "radius", self.radius, count)
        if self._is_straight(random):
            radii[:] = 0

        instances = []
        for radius in radii:
            # This is enough for a half turn, with the wind against it.
            margin = self.clearance + radius * (1 + math.pi * self._strongest_wind)
            circles = self._circles(random, margin)
            points = self._free_points(random, targets + 1, circles, margin)
            plain = Instance(points, vehicles, radius, headings=self.headings, name=_NAME)
            zones = [Zone(circle=circle) for circle in circles.tolist()]
            instances.append(self.with_conditions(plain, random, zones))
        return instances

    def draw_lazily(self, randoms: Sequence[np.random.Generator]) -> list[LazyInstance]:
        """Draw from each stream the one instance that `draw` would, if that is plain and of a fixed size."""
        targets, _ = _ends("targets", self.targets)
        vehicles, _ = _ends("vehicles", self.vehicles)
        least_radius, greatest_radius = _ends("radius", self.radius)
        radii = []
        unit_points = []
        for random in randoms:
            radius = random.uniform(least_radius, greatest_radius)
            radii.append(0.0 if self._is_straight(random) else radius)
            unit_points.append(self._unit_points(random, targets + 1))

        instances = []
        for points, radius in zip(self._in_box(np.array(unit_points)), radii, strict=True):
            instances.append(LazyInstance(points, vehicles, radius, self.headings, _NAME))
        return instances

    def _is_straight(self, random: np.random.Generator) -> bool:
        return self.straight > 0 and random.random() < self.straight

    def with_conditions(
        self, instance: Instance, random: np.random.Generator, zones: Sequence[Zone] = ()
    ) -> Instance:
        """Return the instance with a wind, ranges and ends like the generator's, and these zones."""
        settings: dict[str, Any] = {}
        if zones:
            settings["zones"] = zones
            settings["clearance"] = self.clearance
        if not self.returns:
            settings["returns"] = False
        if self._strongest_wind:
            airspeed = instance.aircraft[0].speed
            settings["wind"] = tuple(np.multiply(self._wind(random), airspeed))
        if np.max(self.range):
            settings["ranges"] = _draw_amount(random, "range", self.range, len(instance.sites))
        if not settings:
            return instance
        return replace(instance, **settings)

    @property
    def _strongest_wind(self) -> float:
        if isinstance(self.wind, str):
            return math.hypot(*wind_of(self.wind))
        return float(np.max(self.wind))

    def _wind(self, random: np.random.Generator) -> tuple[float, float]:
        """Return the air's velocity as a share of the airspeed."""
        if isinstance(self.wind, str):
            return wind_of(self.wind)
        strength = _draw_amount(random, "wind", self.wind)
        bearing = random.uniform(0, 360)
        return wind_of(f"{strength}@{bearing}")

    def _circles(self, random: np.random.Generator, margin: float) -> np.ndarray:
        """Draw a row (x, y, radius) for each zone, with room to fly between any two."""
        low, high = np.reshape(self.box, (2, 2))
        circles = np.empty((0, 3))
        for _ in range(_TRIES * self.zones):
            centre = random.uniform(low, high, size=2)
            radius = _draw_amount(random, "zone_size", self.zone_size) * min(high - low)
            (distance,) = _distances_to_zones(centre[None], circles)
            if distance > radius + margin + self.clearance:
                circles = np.vstack([circles, [*centre, radius]])
            if len(circles) == self.zones:
                break
        if len(circles) < self.zones:
            raise InputError(
                f"{self.zones} zones leave no room to turn: use fewer, or a smaller zone_size or radius"
            )
        return circles

    def _free_points(
        self, random: np.random.Generator, count: int, circles: np.ndarray, margin: float
    ) -> np.ndarray:
        """Draw points that keep the margin from every zone."""
        points = self._points(random, count)
        if not self.zones:
            return points
        margins = np.full(count, margin)
        margins[0] *= 2  # the depot's heading is fixed
        for _ in range(_TRIES):
            is_near = _distances_to_zones(points, circles) <= margins
            if not is_near.any():
                return points
            points[is_near] = self._points(random, count)[is_near]
        raise InputError(
            f"{self.zones} zones leave no room for the points: use fewer, or a smaller zone_size or radius"
        )

    def _points(self, random: np.random.Generator, count: int) -> np.ndarray:
        return self._in_box(self._unit_points(random, count))

    def _unit_points(self, random: np.random.Generator, count: int) -> np.ndarray:
        uniform = random.random((count, 2))
        if random.random() < self.clustered:
            return clusters(uniform, random)
        return DISTRIBUTIONS[self.distribution](uniform, random)

    def _in_box(self, unit_points: np.ndarray) -> np.ndarray:
        low, high = np.reshape(self.box, (2, 2))
        return low + unit_points * (high - low)


GENERATOR_SETTINGS = tuple(field.name for field in fields(InstanceGenerator))


def _distances_to_zones(points: np.ndarray, circles: np.ndarray) -> np.ndarray:
    """Return each point's distance from the nearest circle's rim, which is negative inside."""
    centres = circles[:, :2]
    radii = circles[:, 2]
    distances = np.linalg.norm(points[:, None] - centres, axis=2) - radii
    return distances.min(axis=1, initial=np.inf)


def _draw_count(random: np.random.Generator, what: str, given: object) -> int:
    low, high = _ends(what, given)
    return int(random.integers(low, high, endpoint=True))


def _draw_amount(random: np.random.Generator, what: str, given: object, size: int | None = None) -> Any:
    low, high = _ends(what, given)
    return random.uniform(low, high, size)


def _check_count(what: str, given: object, most: int) -> None:
    low, high = _ends(what, given)
    low = whole_number(what, low, 1, most)
    whole_number(what, high, low, most)


def _check_amount(what: str, given: object) -> None:
    low, high = _ends(what, given)
    low = finite_number(f"the {what}", low)
    high = finite_number(f"the {what}", high)
    if not 0 <= low <= high:
        raise InputError(f"the {what} must be at least 0, or a range from low to high, not {given}")


def _check_share(what: str, given: object) -> None:
    if not 0 <= finite_number(what, given) <= 1:
        raise InputError(f"{what} must be a share from 0 to 1, not {given}")


def _check_box(box: Sequence[float]) -> None:
    sides = [finite_number("a side of the box", side) for side in np.ravel(box).tolist()]
    if len(sides) == 4:
        left, bottom, right, top = sides
        if left < right and bottom < top:
            return
    raise InputError(f"the box must be [left, bottom, right, top], not {box}")


def _ends(what: str, value: object) -> tuple[Any, Any]:
    """Return the low and the high end of a range. A single number is both."""
    if isinstance(value, str) or not isinstance(value, Sequence):
        return value, value
    if len(value) != 2:
        raise InputError(f"{what} must be a number or a range [low, high], not {value}")
    return value[0], value[1]
