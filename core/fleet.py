"""Vehicles, and where they start and end."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from .errors import InputError, boolean, checked_distance, finite_number, located, positive_number
from .helpers.durations import as_seconds

MAX_VEHICLES = 500
MAX_KINDS = 32


@dataclass(frozen=True)
class Base:
    """Where a vehicle starts or ends.

    Args:
        x: East, in the unit of the instance's points.
        y: North.
        heading_deg: The vehicle's heading there, in degrees counter-clockwise from +x.
        id: What files and messages call it.
        name: A label for pictures.

    Raises:
        InputError: A number is not finite.

    Example:
        airstrip = Base(0, 0, heading_deg=90, id="airstrip")
    """

    x: float
    y: float
    heading_deg: float = 0.0
    id: str = "base"
    name: str = ""

    def __post_init__(self) -> None:
        for key in ("x", "y", "heading_deg"):
            value = finite_number(f"{key} of the base {self.id!r}", getattr(self, key))
            object.__setattr__(self, key, value)
        object.__setattr__(self, "heading_deg", self.heading_deg % 360)

    @property
    def pose(self) -> tuple[float, float, float]:
        """Its position, and its heading in radians."""
        return self.x, self.y, math.radians(self.heading_deg)


@dataclass(frozen=True)
class Overhead:
    """What a flight takes beside its tour, in seconds.

    Attributes:
        before: From the launch to the tour's start.
        after: From the tour's end to the touchdown.
        hover_charge: The endurance that hovering uses, beyond the time that it takes.
    """

    before: float = 0.0
    after: float = 0.0
    hover_charge: float = 0.0

    def __post_init__(self) -> None:
        checked_distance("the time before a tour", self.before)
        checked_distance("the time after a tour", self.after)
        checked_distance("the charge for hovering", self.hover_charge)

    @property
    def seconds(self) -> float:
        """The time in the air."""
        return self.before + self.after

    @property
    def charge(self) -> float:
        """The endurance that it uses."""
        return self.seconds + self.hover_charge


NO_OVERHEAD = Overhead()


def largest_overhead(overheads: Sequence[Overhead]) -> Overhead:
    """Return the overhead that uses the most endurance."""
    return max(overheads, key=lambda overhead: overhead.charge, default=NO_OVERHEAD)


@dataclass(frozen=True)
class Vehicle:
    """One member of an instance's `fleet`.

    Args:
        id: Its name, which no other vehicle of the fleet may have.
        speed: Its airspeed, in the points' unit per second.
        radius: Its minimum turning radius, in the points' unit.
        start: Where it leaves from.
        end: Where it flies to last. With None, it stops at its last target.
        endurance: The most seconds that a flight of it may last. Like the next two, it may also be a
            `timedelta`, or a text such as "45 min".
        turnaround: Its seconds on the ground between sorties, if it needs more than the instance's.
        ready: The second of its earliest launch.
        vtol: Whether it takes off and lands vertically.
        airborne: Whether it is in the air at its start, and so needs no take-off. The endurance is then what
            it has left, and it flies once.
        overhead: What each of its flights takes beside the tour. `solve` works it out for whole flights.

    Raises:
        InputError: A number is out of range, or the start or the end is not a `Base`.

    Example:
        heron = Vehicle("Heron", speed=18, radius=90, start=Base(0, 0), end=Base(0, 0), endurance=1200)
    """

    id: str
    speed: float
    radius: float
    start: Base
    end: Base | None
    endurance: float | None = None
    _: KW_ONLY
    turnaround: float | None = field(default=None, repr=False)
    ready: float = field(default=0.0, repr=False)
    vtol: bool = field(default=False, repr=False)
    airborne: bool = field(default=False, repr=False)
    overhead: Overhead = field(default=NO_OVERHEAD, repr=False)

    def __post_init__(self) -> None:
        with located(f"vehicle {self.id!r}"):
            object.__setattr__(self, "speed", positive_number("the speed", self.speed))
            object.__setattr__(self, "radius", finite_number("the radius", self.radius))
            if self.radius < 0:
                raise InputError(f"the radius must be at least 0, not {self.radius:g}")
            if not isinstance(self.start, Base) or not isinstance(self.end, Base | None):
                raise InputError("the start must be a Base, and the end a Base or None")
            self._check_times()
            boolean("vtol", self.vtol)
            if boolean("airborne", self.airborne) and self.end == self.start:
                raise InputError("an airborne vehicle needs an end on the ground, apart from its start")

    def _check_times(self) -> None:
        if self.endurance is not None:
            endurance = as_seconds("the endurance", self.endurance)
            object.__setattr__(self, "endurance", positive_number("the endurance", endurance))
        if self.turnaround is not None:
            turnaround = as_seconds("the turnaround", self.turnaround)
            object.__setattr__(self, "turnaround", checked_distance("the turnaround", turnaround))
        ready = as_seconds("the ready time", self.ready)
        object.__setattr__(self, "ready", checked_distance("the ready time", ready))

    @property
    def must_fly(self) -> bool:
        """Whether it has an end to reach, even with no targets."""
        return self.end not in (None, self.start)

    @property
    def ends_at_start_position(self) -> bool:
        """Whether it flies back to where it started, at whatever heading."""
        if self.end is None:
            return False
        return (self.end.x, self.end.y) == (self.start.x, self.start.y)

    @property
    def can_fly_again(self) -> bool:
        """Whether a turnaround gives it another sortie. With no endurance, one sortie does it all."""
        return self.end == self.start and self.endurance is not None

    @property
    def kind(self) -> tuple[float, float]:
        """Vehicles of one kind fly a leg alike."""
        return self.speed, self.radius

    @property
    def role(self) -> tuple:
        """Vehicles of one role can exchange their tours."""
        return self.kind, self.start, self.end, self.endurance, self.turnaround, self.ready, self.overhead


def checked_fleet(fleet: Sequence[Vehicle]) -> tuple[Vehicle, ...]:
    """Return the fleet as a tuple, if it holds vehicles with distinct ids."""
    is_list = isinstance(fleet, list | tuple)
    if not is_list or not all(isinstance(vehicle, Vehicle) for vehicle in fleet):
        raise InputError("the fleet must be a list of Vehicle objects")

    id_counts = Counter(vehicle.id for vehicle in fleet)
    for vehicle_id, count in id_counts.items():
        if count > 1:
            raise InputError(f"the vehicle id {vehicle_id!r} is used more than once")

    kinds = {vehicle.kind for vehicle in fleet}
    if len(kinds) > MAX_KINDS:
        raise InputError(
            f"{len(kinds)} different pairs of speed and radius are too many: the limit is {MAX_KINDS}"
        )
    return tuple(fleet)


def bases_of(fleet: Sequence[Vehicle]) -> list[Base]:
    """Return the distinct starts and ends. Two places may have the same id."""
    distinct = {}
    for vehicle in fleet:
        for base in (vehicle.start, vehicle.end):
            if base is not None:
                distinct[base.id, base.x, base.y] = base
    return list(distinct.values())


def first_of_each_role(fleet: Sequence[Vehicle]) -> np.ndarray:
    """Return for each vehicle the index of the first that has its role."""
    first_by_role: dict[tuple, int] = {}
    firsts = []
    for index, vehicle in enumerate(fleet):
        firsts.append(first_by_role.setdefault(vehicle.role, index))
    return np.array(firsts)


def set_by_fleet(fleet: Sequence[Vehicle]) -> dict[str, Any]:
    """Return the values that an instance's other arguments must have beside this fleet."""
    return {
        "vehicles": len(fleet),
        "radius": max(vehicle.radius for vehicle in fleet),
        "speed": None,
        "returns": True,
        "endurance": None,
        "overhead": NO_OVERHEAD,
    }


def base_points(bases: Sequence[Base]) -> list[tuple[float, float]]:
    """Return each base's (x, y)."""
    return [(base.x, base.y) for base in bases]
