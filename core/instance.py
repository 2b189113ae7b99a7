"""The problem to solve."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Final, Literal

import numpy as np

from .errors import InputError, finite_number, positive_number, whole_number
from .fleet import Base, Vehicle, checked_fleet
from .zones import Zone, checked_zones, zone_title

CONTINUOUS: Final = "continuous"
DEFAULT_HEADINGS = 8
MAX_TARGETS = 20_000
MAX_VEHICLES = 500
MAX_HEADINGS = 128
MAX_COORDINATE = 1e12

Headings = int | Literal["continuous"]


@dataclass(frozen=True, eq=False)
class Instance:
    """A depot, targets and a fleet. Frozen and checked: vary it with `dataclasses.replace`.

    points: one (x, y) row per point. Row 0 is the depot, so targets are numbered from 1.
    radius: the minimum turning radius, in the points' units. 0 means straight lines.
    headings: how many evenly spaced headings a target may be crossed at, or "continuous".
    depot_heading_deg: every vehicle leaves and returns at it, counter-clockwise from +x.
    ids, names: one per point. Ids default to the row number from 1, and names to "".
    speed: units per second, if known.
    lat_lon: each point's WGS84 degrees, if `points` are metres east and north of the depot.
    wind: the air's velocity (x, y). The speed is 1 where none is given.
    zones, clearance: every track stays this far from each zone's edge, on its allowed side.
    ranges: how near counts as a visit; one number, or one per point.
    fleet: vehicles with settings of their own. `vehicles` is then their number, `radius` their largest,
        and `speed`, `returns` and `endurance` are left out.
    returns: False if every tour ends at its last target.
    endurance: seconds. With `fewest_vehicles`, `solve` uses as few of the vehicles as stay within it.
    rally_points: rows (latitude, longitude, metres above home), which only exports use.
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

    def __post_init__(self) -> None:
        points = _checked_pairs("points", self.points)
        count = len(points)
        if count < 2:
            raise InputError("there are no targets: give the depot and at least one more point")
        if count - 1 > MAX_TARGETS:
            raise InputError(f"{count - 1:,} targets are too many: the limit is {MAX_TARGETS:,}")
        checked = {
            "points": points,
            "vehicles": whole_number("vehicles", self.vehicles, 1, MAX_VEHICLES),
            "radius": _checked_radius(self.radius, points),
            "depot_heading_deg": finite_number("the depot's heading", self.depot_heading_deg) % 360,
            "ids": tuple(map(str, self.ids if len(self.ids) else range(1, count + 1))),
            "names": tuple(map(str, self.names if len(self.names) else [""] * count)),
            "wind": _checked_wind(self.wind),
            "zones": checked_zones(self.zones),
            "clearance": finite_number("the clearance", self.clearance),
            "ranges": _checked_ranges(self.ranges, count),
            "fleet": checked_fleet(self.fleet),
            "rally_points": _checked_rally_points(self.rally_points),
        }
        if self.headings != CONTINUOUS:
            checked["headings"] = whole_number(
                'headings, unless "continuous",', self.headings, 1, MAX_HEADINGS
            )
        if self.speed is not None:
            checked["speed"] = positive_number("the speed", self.speed)
        if self.endurance is not None:
            checked["endurance"] = positive_number("the endurance", self.endurance)
        if self.lat_lon is not None:
            checked["lat_lon"] = _checked_pairs("lat_lon", self.lat_lon)
        for key, value in checked.items():
            object.__setattr__(self, key, value)
        for key in ("ids", "names", "lat_lon"):
            given = getattr(self, key)
            if given is not None and len(given) != count:
                raise InputError(f"{key} has {len(given)} entries for {count} points")
        if len(set(self.ids)) < count:
            raise InputError(f"the id {Counter(self.ids).most_common(1)[0][0]!r} is used more than once")
        if not self.is_plain or self.clearance or self.fewest_vehicles:
            _check_fleet(self)
            _check_airspace(self)

    @property
    def target_count(self) -> int:
        return len(self.points) - 1

    def with_rows(self, rows: Sequence[int]) -> "Instance":
        """The instance on these of its points, of which the first is the depot."""
        labels: dict[str, Any] = {
            key: tuple(getattr(self, key)[row] for row in rows) for key in ("ids", "names")
        }
        arrays = {key: getattr(self, key) for key in ("points", "lat_lon", "ranges")}
        return replace(
            self, **labels, **{key: own[list(rows)] for key, own in arrays.items() if own is not None}
        )

    @cached_property
    def aircraft(self) -> tuple[Vehicle, ...]:
        """Every vehicle, whether or not there is a `fleet`."""
        depot = Base(self.points[0, 0], self.points[0, 1], self.depot_heading_deg, self.ids[0], self.names[0])
        alike = self.speed or 1.0, self.radius, depot, depot if self.returns else None, self.endurance
        return tuple(self.fleet or (Vehicle(str(number + 1), *alike) for number in range(self.vehicles)))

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
        return np.concatenate(
            [sites, *(line[((low < line) & (line < high)).all(axis=1)] for line in outlines)]
        )

    @cached_property
    def demands(self) -> tuple[str, ...]:
        """What it asks beyond the paper's problem."""
        asked = {
            "wind": any(self.wind),
            "zones": self.zones,
            "ranges": self.ranges is not None,
            "a fleet": self.fleet,
            "open routes": not self.returns,
        }
        return tuple(name for name, applies in asked.items() if applies)

    @property
    def is_plain(self) -> bool:
        return not self.demands

    @property
    def is_timed(self) -> bool:
        """Whether speeds are given, so that durations are true seconds."""
        return bool(self.speed or self.fleet)

    @property
    def is_off_grid(self) -> bool:
        """Whether a plan from the grid can still be refined."""
        return self.headings == CONTINUOUS and (self.radius > 0 or not self.is_plain)

    @property
    def grid_deg(self) -> np.ndarray:
        """The headings that a grid method may choose from: the default grid if any heading is allowed."""
        count = DEFAULT_HEADINGS if isinstance(self.headings, str) else self.headings
        return heading_grid(1 if self.radius == 0 else count)

    @cached_property
    def scale(self) -> float:
        """A positive length of the instance's size, for work that must not depend on the units."""
        places = (
            np.array([*self.points, *((base.x, base.y) for base in self.bases)])
            if self.fleet
            else self.points
        )
        return max(float(np.ptp(places, axis=0).max()), self.radius) or 1.0


def with_fleet(instance: Instance, fleet: Sequence[Vehicle]) -> Instance:
    """The instance with these vehicles in place of its own."""
    return replace(instance, fleet=fleet, **_set_by(fleet))


def _set_by(fleet: Sequence[Vehicle]) -> dict[str, Any]:
    radius = max(vehicle.radius for vehicle in fleet)
    return {"vehicles": len(fleet), "radius": radius, "speed": None, "returns": True, "endurance": None}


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
    return -speed * round(math.sin(math.radians(bearing)), 15), -speed * round(
        math.cos(math.radians(bearing)), 15
    )


def heading_grid(count: int) -> np.ndarray:
    """`count` evenly spaced headings, in degrees from 0."""
    return np.arange(count) * 360.0 / count


def _checked_pairs(what: str, rows: object) -> np.ndarray:
    try:
        pairs = np.array(rows, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be rows of two numbers") from None
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"{what} must be rows of two numbers, not an array of shape {pairs.shape}")
    faulty = np.flatnonzero(~(np.abs(pairs) <= MAX_COORDINATE).all(axis=1))
    if len(faulty):
        x, y = pairs[faulty[0]]
        raise InputError(
            f"point {faulty[0] + 1} is ({x:g}, {y:g}): it must be finite and within {MAX_COORDINATE:g}"
        )
    pairs.flags.writeable = False
    return pairs


def _checked_radius(value: object, points: np.ndarray) -> float:
    radius = finite_number("the radius", value)
    if not 0 <= radius <= MAX_COORDINATE:
        raise InputError(f"the radius must be from 0 to {MAX_COORDINATE:g}, not {radius:g}")
    if 0 < radius < 1e-15 * np.ptp(points, axis=0).max():
        raise InputError(f"the radius {radius:g} is too small to compute with: use 0 for straight lines")
    return radius


def _checked_wind(wind: Any) -> tuple[float, ...]:
    if not isinstance(wind, list | tuple | np.ndarray) or len(wind) != 2:
        raise InputError(f"the wind must be the air's velocity (x, y), not {wind!r}")
    return tuple(finite_number("the wind", part) + 0.0 for part in wind)


def _checked_ranges(given: object, count: int) -> np.ndarray | None:
    if given is None:
        return None
    try:
        ranges = np.array(np.broadcast_to(np.asarray(given, float), count))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"ranges must be one number, or one for each of the {count} points") from None
    if len(faulty := ranges[~((ranges >= 0) & (ranges <= MAX_COORDINATE))]):
        raise InputError(f"a range must be from 0 to {MAX_COORDINATE:g}, not {faulty[0]:g}")
    ranges[0] = 0
    ranges.flags.writeable = False
    return ranges if ranges.any() else None


def _checked_rally_points(rows: Any) -> tuple[tuple[float, ...], ...]:
    if not all(isinstance(row, list | tuple) and len(row) == 3 for row in rows):
        raise InputError("a rally point is a latitude, a longitude and an altitude")
    return tuple(tuple(finite_number("a rally point", value) for value in row) for row in rows)


def _check_fleet(instance: Instance) -> None:
    fleet = instance.aircraft
    if instance.fleet:
        for key, value in _set_by(fleet).items():
            if getattr(instance, key) != value:
                raise InputError(
                    f"the fleet sets {key}, which must be {value} here: change its vehicles instead"
                )
        _checked_pairs("bases", [(base.x, base.y) for base in instance.bases])
    if instance.fewest_vehicles and not all(vehicle.endurance for vehicle in fleet):
        raise InputError("--vehicles auto needs every vehicle's endurance: give --endurance")
    slowest, wind = min(vehicle.speed for vehicle in fleet), math.hypot(*instance.wind)
    if wind >= slowest * (1 - 1e-9):
        raise InputError(f"the wind of {wind:g} is at or above the airspeed of {slowest:g}")


def _check_airspace(instance: Instance) -> None:
    clearance, bases = instance.clearance, instance.bases
    if not 0 <= clearance <= MAX_COORDINATE:
        raise InputError(f"the clearance must be from 0 to {MAX_COORDINATE:g}, not {clearance:g}")
    if not instance.zones:
        if clearance:
            raise InputError(
                "the clearance is the distance to keep from zones, and there are none: give --zones"
            )
        return
    places = np.concatenate([[(base.x, base.y) for base in bases], instance.points[1:]])
    ranges = np.zeros(len(places))
    ranges[len(bases) :] = 0 if instance.ranges is None else instance.ranges[1:]
    for index, zone in enumerate(instance.zones):
        rooms = zone.room(places)
        for row in np.flatnonzero(rooms + ranges <= clearance)[:1].tolist():
            is_base = row < len(bases)
            site = (
                f"the depot {bases[row].id!r}"
                if is_base
                else f"the target {instance.ids[row - len(bases) + 1]!r}"
            )
            where = "within the clearance of" if rooms[row] > 0 else "inside" if zone.side > 0 else "outside"
            beyond = ", by more than its range" if ranges[row] else ""
            raise InputError(f"{site} is {where} {zone_title(instance.zones, index)}{beyond}")
