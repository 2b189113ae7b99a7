"""The problem to solve, as users give it.

An `Instance` resolves its arguments once, into `sites`, `aircraft` and `airspace`. Solvers read those.
"""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Final, Literal, NamedTuple

import numpy as np

from .airspace import Airspace, checked_airspace
from .errors import InputError, checked_distance, finite_number, positive_number, whole_number
from .fleet import Base, Vehicle, checked_fleet
from .launches import Launches, new_launches
from .sites import Sites, checked_pairs, checked_sites
from .zones import Zone

CONTINUOUS: Final = "continuous"
DEFAULT_VEHICLES = 3
DEFAULT_HEADINGS = 8
MAX_VEHICLES = 500
MAX_HEADINGS = 128
Headings = int | Literal["continuous"]


class Objective(NamedTuple):
    """What methods minimise: the latest end of a tour, which lasts its length over its entry of `speeds`."""

    name: str
    speeds: tuple[float, ...]
    is_seconds: bool
    counts_endurance: bool  # the same endurance for all changes nothing about the best plan


@dataclass(frozen=True, eq=False)
class Instance:
    """A depot, targets and vehicles. It is frozen and checked: vary it with `dataclasses.replace`.

    Args:
        points: One (x, y) row per point, in any unit of length. Row 0 is the depot, so targets count from 1.
        vehicles: How many vehicles there are.
        radius: The minimum turning radius, in the points' unit. 0 means straight lines.
        headings: How many evenly spaced headings a target may be crossed at, or "continuous" for any.
        depot_heading_deg: The heading on leaving and returning, in degrees counter-clockwise from +x.
        name: The title in summaries and pictures.
        ids: A text for each point. The default is the row's number, from 1.
        names: A label for each point.
        speed: The airspeed, in the points' unit per second. Without it, times are for a speed of 1.
        lat_lon: Each point's WGS84 degrees, if `points` are metres east and north of the depot.
        wind: The air's velocity (x, y), in the unit of the speed.
        zones: Areas to keep out of, or within.
        clearance: The least distance from any zone's edge.
        ranges: How near counts as a visit: one number, or one per point.
        fleet: Vehicles with settings of their own. `vehicles` must then be their number and `radius` their
            largest, and `speed`, `returns` and `endurance` are left out.
        returns: False if every tour ends at its last target.
        endurance: The most seconds that a tour may last.
        fewest_vehicles: Whether `solve` is to use as few of the vehicles as stay within the endurance.
        rally_points: Rows (latitude, longitude, metres above home), which only exports use.
        altitude: The metres above the ground that the zones were chosen for. Only exports use it.
        ceiling: The lowest floor, in metres, of the zones that were left out as higher than that.
        turnaround: The least seconds from the end of a vehicle's tour to its next. With none, it flies once.
        launch_interval: The least seconds between any two launches.
        sorties: With a turnaround, how many tours each vehicle has. `solve` sets it in its plan's instance.
        home_elevation: The ground's metres above the sea. Only exports use it.
        waived: The titles of the zones that were left out because the pilot has a permit.

    Attributes:
        target_count: The number of targets.
        aircraft: For each tour of a plan, the `Vehicle` that flies it.

    Raises:
        InputError: A value is out of range, two settings disagree, or a zone holds a point.

    Example:
        instance = Instance([(0, 0), (4, 0), (4, 4), (-3, 2)], vehicles=2, radius=1)
        assert instance.target_count == 3
    """

    points: np.ndarray = field(repr=False)
    vehicles: int
    radius: float
    _: KW_ONLY
    headings: Headings = DEFAULT_HEADINGS
    depot_heading_deg: float = 0.0
    name: str = "instance"
    ids: tuple[str, ...] = field(default=(), repr=False)
    names: tuple[str, ...] = field(default=(), repr=False)
    speed: float | None = None
    lat_lon: np.ndarray | None = field(default=None, repr=False)
    wind: tuple[float, float] = (0.0, 0.0)
    zones: Sequence[Zone] = field(default=(), repr=False)
    clearance: float = 0.0
    ranges: np.ndarray | None = field(default=None, repr=False)
    fleet: Sequence[Vehicle] = field(default=(), repr=False)
    returns: bool = True
    endurance: float | None = None
    fewest_vehicles: bool = False
    rally_points: Sequence[Sequence[float]] = field(default=(), repr=False)
    altitude: float | None = None
    ceiling: float | None = None
    turnaround: float | None = None
    launch_interval: float | None = None
    sorties: Sequence[int] = field(default=(), repr=False)
    home_elevation: float | None = field(default=None, repr=False)
    waived: Sequence[str] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        sites = self.sites
        checked = vars(sites) | vars(self.airspace)
        checked["ranges"] = sites.ranges if sites.ranges.any() else None
        checked["vehicles"] = whole_number("vehicles", self.vehicles, 1, MAX_VEHICLES)
        checked["radius"] = _checked_radius(self.radius, sites.points)
        checked["depot_heading_deg"] = finite_number("the depot's heading", self.depot_heading_deg) % 360
        checked["fleet"] = checked_fleet(self.fleet)
        checked["rally_points"] = _checked_rally_points(self.rally_points)
        if self.headings != CONTINUOUS:
            what = 'headings, unless "continuous",'
            checked["headings"] = whole_number(what, self.headings, 1, MAX_HEADINGS)
        for key in ("speed", "endurance", "altitude", "ceiling"):
            if getattr(self, key) is not None:
                checked[key] = positive_number(f"the {key}", getattr(self, key))
        for key in ("turnaround", "launch_interval"):
            if getattr(self, key) is not None:
                checked[key] = checked_distance(f"the {key.replace('_', ' ')}", getattr(self, key))
        if self.home_elevation is not None:
            checked["home_elevation"] = finite_number("the home elevation", self.home_elevation)
        if not isinstance(self.waived, list | tuple) or not all(
            isinstance(title, str) for title in self.waived
        ):
            raise InputError("waived must be a list of zones' titles")
        checked["waived"] = tuple(self.waived)
        counts = np.ravel(self.sorties).tolist()
        checked["sorties"] = tuple(whole_number("a number of sorties", count, 1) for count in counts)
        vars(self).update(checked)
        _check_sorties(self)
        _check_fleet(self)
        _check_zones(self)

    @cached_property
    def sites(self) -> Sites:
        return checked_sites(self.points, self.ranges, self.ids, self.names, self.lat_lon)

    @cached_property
    def airspace(self) -> Airspace:
        return checked_airspace(self.wind, self.zones, self.clearance)

    @cached_property
    def all_vehicles(self) -> tuple[Vehicle, ...]:
        """The fleet: every vehicle, whether it was listed in `fleet` or only counted in `vehicles`."""
        depot = Base(self.points[0, 0], self.points[0, 1], self.depot_heading_deg, self.ids[0], self.names[0])
        alike = self.speed or 1.0, self.radius, depot, depot if self.returns else None, self.endurance
        return tuple(self.fleet or (Vehicle(str(number + 1), *alike) for number in range(self.vehicles)))

    @cached_property
    def flown_by(self) -> tuple[int, ...]:
        """For each tour, the index of its vehicle. A vehicle's tours follow each other, as they are flown."""
        return tuple(np.repeat(range(self.vehicles), self.sorties or 1).tolist())

    @cached_property
    def aircraft(self) -> tuple[Vehicle, ...]:
        """For each tour, its vehicle."""
        return tuple(self.all_vehicles[index] for index in self.flown_by)

    @cached_property
    def flies_again(self) -> tuple[bool, ...]:
        """For each vehicle, whether a solver may give it several sorties."""
        return tuple(self.turnaround is not None and one.can_fly_again for one in self.all_vehicles)

    @cached_property
    def objective(self) -> Objective:
        if self.is_plain:
            return Objective("makespan", (1.0,) * self.vehicles, False, False)
        speeds = tuple(vehicle.speed for vehicle in self.aircraft)
        return Objective("duration", speeds, self.is_timed, bool(self.fleet) or self.is_scheduled)

    def launch_rules(self, unit: float = 1.0) -> Launches:
        """Its rules for launches, where `unit` seconds count as 1."""
        sorties = tuple(self.sorties) or (1,) * self.vehicles
        return new_launches(sorties, (self.turnaround or 0) / unit, (self.launch_interval or 0) / unit)

    @property
    def target_count(self) -> int:
        return len(self.points) - 1

    def with_rows(self, rows: Sequence[int]) -> "Instance":
        """The instance on these of its points, of which the first is the depot."""
        kept: dict[str, Any] = {}
        for key, values in vars(self.sites).items():
            if values is not None:
                kept[key] = [values[row] for row in rows] if isinstance(values, tuple) else values[list(rows)]
        return replace(self, **kept)

    @property
    def bases(self) -> list[Base]:
        """The distinct starts and ends. Two places may have the same id."""
        bases = (base for vehicle in self.aircraft for base in (vehicle.start, vehicle.end) if base)
        return list({(base.id, base.x, base.y): base for base in bases}.values())

    def in_view(self) -> np.ndarray:
        """Rows (x, y) that a picture should hold: the sites, and those parts of zones that are near them."""
        sites = np.concatenate([self.points[1:], [(base.x, base.y) for base in self.bases]])
        low, high = sites.min(axis=0) - 0.4 * self.scale, sites.max(axis=0) + 0.4 * self.scale
        outlines = (zone.outline() for zone in self.zones)
        near = [line[((low < line) & (line < high)).all(axis=1)] for line in outlines]
        return np.concatenate([sites, *near])

    @cached_property
    def demands(self) -> tuple[str, ...]:
        """What it asks beyond the paper's problem."""
        asked = {
            "wind": any(self.wind),
            "zones": self.zones,
            "ranges": self.ranges is not None,
            "a fleet": self.fleet,
            "open routes": not self.returns,
            "sorties": self.turnaround is not None,
            "a launch interval": self.launch_interval is not None,
        }
        return tuple(name for name, applies in asked.items() if applies)

    @property
    def is_plain(self) -> bool:
        """Whether it is the paper's problem: like vehicles in still, open air, which return to one depot."""
        return not self.demands

    @property
    def has_plain_legs(self) -> bool:
        """Whether it is that problem but for its launches."""
        return set(self.demands) <= {"sorties", "a launch interval"}

    @property
    def is_scheduled(self) -> bool:
        """Whether its tours have launch times."""
        return self.turnaround is not None or self.launch_interval is not None

    @property
    def is_timed(self) -> bool:
        """Whether speeds are given, so that durations are true seconds."""
        return bool(self.speed or self.fleet)

    @cached_property
    def is_euclidean(self) -> bool:
        """Whether every leg is the straight line between its points, so that there is no pose to choose."""
        fleet = self.aircraft
        is_closed = all(one.end and one.end.pose[:2] == one.start.pose[:2] for one in fleet)
        has_one_speed = len({one.speed for one in fleet}) == 1
        is_open_air = not {"wind", "zones", "ranges"} & set(self.demands)
        return self.radius == 0 and is_open_air and is_closed and has_one_speed

    @property
    def is_off_grid(self) -> bool:
        """Whether a plan from the grid can still be refined."""
        return self.headings == CONTINUOUS and not self.is_euclidean

    @property
    def grid_deg(self) -> np.ndarray:
        """The headings that a grid method may choose from: the default grid if any heading is allowed."""
        count = DEFAULT_HEADINGS if isinstance(self.headings, str) else self.headings
        return heading_grid(1 if self.radius == 0 else count)

    @cached_property
    def scale(self) -> float:
        """A positive length of the instance's size, for work that must not depend on the units."""
        places = np.concatenate([self.points, [(base.x, base.y) for base in self.bases]])
        return max(float(np.ptp(places, axis=0).max()), self.radius) or 1.0


def with_fleet(instance: Instance, fleet: Sequence[Vehicle]) -> Instance:
    """The instance with these vehicles in place of its own."""
    return replace(instance, fleet=fleet, **_set_by(fleet))


def with_sorties(instance: Instance, sorties: Sequence[int] = ()) -> Instance:
    """The instance with this many tours for each vehicle, or one."""
    sorties = tuple(sorties) if any(count > 1 for count in sorties) else ()
    return instance if sorties == instance.sorties else replace(instance, sorties=sorties)


def _set_by(fleet: Sequence[Vehicle]) -> dict[str, Any]:
    radius = max(vehicle.radius for vehicle in fleet)
    return {"vehicles": len(fleet), "radius": radius, "speed": None, "returns": True, "endurance": None}


def heading_grid(count: int) -> np.ndarray:
    """`count` evenly spaced headings, in degrees from 0."""
    return np.arange(count) * 360.0 / count


def _checked_radius(value: object, points: np.ndarray) -> float:
    radius = checked_distance("the radius", value)
    if 0 < radius < 1e-15 * np.ptp(points, axis=0).max():
        raise InputError(f"the radius {radius:g} is too small to compute with: use 0 for straight lines")
    return radius


def _checked_rally_points(rows: Any) -> tuple[tuple[float, ...], ...]:
    if not all(isinstance(row, list | tuple) and len(row) == 3 for row in rows):
        raise InputError("a rally point is a latitude, a longitude and an altitude")
    return tuple(tuple(finite_number("a rally point", value) for value in row) for row in rows)


def _check_sorties(instance: Instance) -> None:
    fleet, sorties = instance.all_vehicles, instance.sorties
    if instance.turnaround is not None:
        if not any(vehicle.endurance for vehicle in fleet):
            raise InputError(
                "--turnaround needs the endurance, which is what ends a sortie: give --endurance"
            )
        if not any(vehicle.can_fly_again for vehicle in fleet):
            raise InputError("--turnaround needs a vehicle with an endurance that ends where it starts")
        if instance.fewest_vehicles:
            raise InputError("with --turnaround one vehicle can fly it all: give their number, and not auto")
    if sorties and (len(sorties) != len(fleet) or sum(sorties) > MAX_VEHICLES):
        raise InputError(f"sorties needs a number for each vehicle, and at most {MAX_VEHICLES} in all")
    for vehicle, count in zip(fleet, sorties, strict=False):
        if count > 1 and (instance.turnaround is None or vehicle.end != vehicle.start):
            raise InputError(
                f"vehicle {vehicle.id!r} needs a turnaround and an end at its start for {count} sorties"
            )


def _check_fleet(instance: Instance) -> None:
    fleet = instance.all_vehicles
    if instance.fleet:
        for key, value in _set_by(fleet).items():
            if getattr(instance, key) != value:
                raise InputError(
                    f"the fleet sets {key}, which must be {value} here: change its vehicles instead"
                )
        checked_pairs("bases", [(base.x, base.y) for base in instance.bases])
    if instance.fewest_vehicles and not all(vehicle.endurance for vehicle in fleet):
        raise InputError("--vehicles auto needs every vehicle's endurance: give --endurance")
    slowest, wind = min(vehicle.speed for vehicle in fleet), math.hypot(*instance.wind)
    if wind >= slowest * (1 - 1e-9):
        raise InputError(f"the wind of {wind:g} is at or above the airspeed of {slowest:g}")


def _check_zones(instance: Instance) -> None:
    if instance.ceiling and (instance.altitude or 0) >= instance.ceiling:
        raise InputError(
            f"a zone whose floor is at {instance.ceiling:.0f} m was left out, so the altitude must be lower: "
            "to fly higher, read the sites and the zones again"
        )
    if instance.zones:
        bases, sites = instance.bases, instance.sites
        places = np.concatenate([[(base.x, base.y) for base in bases], sites.points[1:]])
        titles = [f"the depot {base.id!r}" for base in bases] + [f"the target {id!r}" for id in sites.ids[1:]]
        instance.airspace.check_reachable(places, np.append(np.zeros(len(bases)), sites.ranges[1:]), titles)
