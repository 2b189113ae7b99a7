"""The problem to solve, as users give it.

An `Instance` only checks its arguments and resolves them, once, into records. Solvers read `sites`,
`aircraft`, `airspace` and `needs`. Exports read `flight_settings` too.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Final, Literal, NamedTuple

import numpy as np

from .airspace import Airspace, checked_airspace
from .demands import Demand, Needs, needs_of
from .errors import (
    InputError,
    checked_distance,
    finite_number,
    positive_number,
    whole_number,
)
from .fleet import (
    MAX_VEHICLES,
    NO_OVERHEAD,
    Base,
    Overhead,
    Vehicle,
    base_points,
    bases_of,
    checked_fleet,
)
from .flight_settings import FlightSettings, WholeFlights, checked_flight_settings
from .helpers.durations import as_seconds
from .instance_checks import check_settings_agree
from .launches import Launches, new_launches
from .progress import Progress
from .sites import NO_TARGETS, Sites, checked_sites, site_arguments
from .survey import Area, Lane, Survey, checked_survey
from .terrain import Terrain
from .zones import Zone

CONTINUOUS: Final = "continuous"
DEFAULT_VEHICLES = 3
DEFAULT_HEADINGS = 8
MAX_HEADINGS = 128
_VIEW_MARGIN = 0.4  # of the scale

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
        endurance: The most seconds that a flight may last. Like the turnaround and the launch interval, it
            may also be a `timedelta`, or a text such as "45 min".
        fewest_vehicles: Whether `solve` is to use as few of the vehicles as stay within the endurance.
        rally_points: Rows (latitude, longitude, metres above home), which only exports use.
        altitude: The metres above the ground that the zones were chosen for. Only exports use it.
        ceiling: The lowest floor, in metres, of the zones that were left out as higher than that.
        turnaround: The least seconds from the end of a vehicle's tour to its next. With none, it flies once.
        launch_interval: The least seconds between any two launches.
        sorties: With a turnaround, how many tours each vehicle has. `solve` sets it in its plan's instance.
        home_elevation: The ground's metres above the sea. Only exports use it.
        waived: The titles of the zones that were left out because the pilot has a permit.
        lanes: For each point, the `Lane` that it lies on and stands for, or None.
        bearings_deg: For each point, the compass course on which it must be crossed, or None.
        level_pass: Whether every point is crossed on a straight. One with a bearing always is.
        run_in: The straight over the ground before each lane and each level pass.
        run_out: The straight after it.
        areas: The ground that the lanes map. Only summaries and pictures use it.
        photo_distance: The metres between photographs along lanes. Only exports use it.
        columns: For each point, the user's own texts by their headers. Only exports use them.
        reserve: The share of each endurance that no flight may use.
        whole_flights: The settings for take-offs and landings, from `read_instance` with `complete`.
        overhead: What each flight takes beside its tour. `solve` works it out for whole flights.
        terrain: The ground, from `read_instance` with `terrain`.
        progress: What was done before, from `rest_of_day`.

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
    lanes: Sequence[Lane | None] = field(default=(), repr=False)
    bearings_deg: Sequence[float | None] = field(default=(), repr=False)
    level_pass: bool = field(default=False, repr=False)
    run_in: float = field(default=0.0, repr=False)
    run_out: float = field(default=0.0, repr=False)
    areas: Sequence[Area] = field(default=(), repr=False)
    photo_distance: float | None = field(default=None, repr=False)
    columns: Sequence[Mapping[str, str]] = field(default=(), repr=False)
    reserve: float = field(default=0.0, repr=False)
    whole_flights: WholeFlights | None = field(default=None, repr=False)
    overhead: Overhead = field(default=NO_OVERHEAD, repr=False)
    terrain: Terrain | None = field(default=None, repr=False)
    progress: Progress | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if len(self.sites) < 2:
            raise InputError(NO_TARGETS)
        # Each argument stays readable as an attribute, in its checked form.
        checked = vars(self.sites) | vars(self.airspace) | _checked_numbers(self) | vars(self.flight_settings)
        checked |= vars(self.survey)
        if not self.sites.ranges.any():
            checked["ranges"] = None
        vars(self).update(checked)
        check_settings_agree(self)

    @cached_property
    def sites(self) -> Sites:
        """The depot and the targets."""
        return checked_sites(
            self.points,
            self.ranges,
            self.ids,
            self.names,
            self.lat_lon,
            self.lanes,
            self.bearings_deg,
            self.columns,
        )

    @cached_property
    def survey(self) -> Survey:
        """How lanes and level passes are flown, and what the lanes map."""
        return checked_survey(self.level_pass, self.run_in, self.run_out, self.areas)

    @cached_property
    def airspace(self) -> Airspace:
        """The wind and the zones."""
        return checked_airspace(self.wind, self.zones, self.clearance)

    @cached_property
    def flight_settings(self) -> FlightSettings:
        """What only the flights of a plan need."""
        return checked_flight_settings(
            self.altitude,
            self.ceiling,
            self.home_elevation,
            self.rally_points,
            self.waived,
            self.photo_distance,
            self.whole_flights,
            self.terrain,
            self.progress,
        )

    @cached_property
    def all_vehicles(self) -> tuple[Vehicle, ...]:
        """Every vehicle, whether it was listed in `fleet` or only counted in `vehicles`."""
        if self.fleet:
            return tuple(self.fleet)
        x, y = self.points[0]
        start = Base(x, y, self.depot_heading_deg, self.ids[0], self.names[0])
        end = start if self.returns else None
        speed = self.speed or 1.0
        vtol = self.whole_flights is not None and self.whole_flights.vtol
        return tuple(
            Vehicle(
                str(number), speed, self.radius, start, end, self.endurance, vtol=vtol, overhead=self.overhead
            )
            for number in range(1, self.vehicles + 1)
        )

    @cached_property
    def flown_by(self) -> tuple[int, ...]:
        """For each tour, the index of its vehicle. A vehicle's tours follow each other, as they are flown."""
        indices = np.repeat(range(self.vehicles), self.sorties or 1)
        return tuple(indices.tolist())

    @cached_property
    def aircraft(self) -> tuple[Vehicle, ...]:
        """For each tour, its vehicle."""
        return tuple(self.all_vehicles[index] for index in self.flown_by)

    @cached_property
    def flies_again(self) -> tuple[bool, ...]:
        """For each vehicle, whether a solver may give it several sorties."""
        if self.turnaround is None:
            return (False,) * self.vehicles
        return tuple(vehicle.can_fly_again for vehicle in self.all_vehicles)

    @cached_property
    def demands(self) -> tuple[Demand, ...]:
        """What the instance asks beyond the paper's problem."""
        demands = []
        if any(self.wind):
            demands.append(Demand.WIND)
        if self.zones:
            demands.append(Demand.ZONES)
        if self.ranges is not None:
            demands.append(Demand.RANGES)
        if self.lanes:
            demands.append(Demand.LANES)
        if self.level_pass or self.bearings_deg:
            demands.append(Demand.LEVEL_PASSES)
        if self.fleet:
            demands.append(Demand.FLEET)
        if not self.returns:
            demands.append(Demand.OPEN_ROUTES)
        if self.turnaround is not None:
            demands.append(Demand.SORTIES)
        if self.launch_interval is not None:
            demands.append(Demand.LAUNCH_INTERVAL)
        if self.progress or any(vehicle.ready or vehicle.turnaround is not None for vehicle in self.fleet):
            demands.append(Demand.VEHICLE_TIMES)
        has_overheads = self.overhead.charge or any(vehicle.overhead.charge for vehicle in self.fleet)
        if self.whole_flights or self.reserve or has_overheads:
            demands.append(Demand.WHOLE_FLIGHTS)
        return tuple(demands)

    @cached_property
    def needs(self) -> Needs:
        """What the code must do to honour the demands."""
        return needs_of(self.demands)

    @cached_property
    def objective(self) -> Objective:
        """What methods minimise for this instance."""
        if self.is_plain:
            return Objective("makespan", (1.0,) * self.vehicles, is_seconds=False, counts_endurance=False)
        speeds = tuple(vehicle.speed for vehicle in self.aircraft)
        counts_endurance = bool(self.fleet) or self.needs.launch_times
        return Objective("duration", speeds, self.is_timed, counts_endurance)

    @property
    def target_count(self) -> int:
        """The number of targets."""
        return len(self.points) - 1

    @property
    def bases(self) -> list[Base]:
        """The distinct starts and ends."""
        return bases_of(self.all_vehicles)

    @property
    def is_plain(self) -> bool:
        """Whether it is the paper's problem: like vehicles in still, open air, which return to one depot."""
        return not self.demands

    @property
    def has_plain_legs(self) -> bool:
        """Whether it is that problem but for its launches. This is a released name for one of the `needs`."""
        return not self.needs.flight_models

    @property
    def is_scheduled(self) -> bool:
        """Whether its tours have launch times. This is a released name for one of the `needs`."""
        return self.needs.launch_times

    @property
    def is_timed(self) -> bool:
        """Whether speeds are given, so that durations are true seconds."""
        return bool(self.speed or self.fleet)

    @cached_property
    def is_euclidean(self) -> bool:
        """Whether every leg is the straight line between its points, so that there is no pose to choose."""
        if self.radius > 0 or self.needs.airspace:
            return False
        speeds = {vehicle.speed for vehicle in self.all_vehicles}
        return len(speeds) == 1 and all(vehicle.ends_at_start_position for vehicle in self.all_vehicles)

    @cached_property
    def has_free_headings(self) -> bool:
        """Whether any target is neither a lane nor has a bearing."""
        return not self.sites.has_course()[1:].all()

    @property
    def headings_matter(self) -> bool:
        """Whether a point's heading changes the length of its legs."""
        return self.radius > 0 or self.level_pass

    @property
    def is_off_grid(self) -> bool:
        """Whether a plan from the grid can still be refined."""
        if self.headings != CONTINUOUS or self.is_euclidean:
            return False
        return self.has_free_headings or bool(self.zones)

    @property
    def grid_deg(self) -> np.ndarray:
        """The headings that a grid method may choose from: the default grid if any heading is allowed."""
        if not self.headings_matter:
            return heading_grid(1)
        if isinstance(self.headings, str):
            return heading_grid(DEFAULT_HEADINGS)
        return heading_grid(self.headings)

    @cached_property
    def scale(self) -> float:
        """A positive length of the instance's size, for work that must not depend on the units."""
        places = np.concatenate([self.points, base_points(self.bases)])
        extent = float(np.ptp(places, axis=0).max())
        return max(extent, self.radius) or 1.0

    def usable_endurance(self, vehicle: Vehicle) -> float:
        """Return the vehicle's endurance without the reserve, or infinity if it has none."""
        return (vehicle.endurance or math.inf) * (1 - self.reserve)

    def longest_tour(self, vehicle: Vehicle) -> float:
        """Return the most seconds that a tour of this vehicle may last, beside its take-off and landing."""
        return self.usable_endurance(vehicle) - vehicle.overhead.charge

    def turnaround_of(self, vehicle: Vehicle) -> float:
        """Return the vehicle's least seconds on the ground between two flights."""
        return vehicle.turnaround or self.turnaround or 0.0

    def launch_rules(self, unit: float = 1.0) -> Launches:
        """Return the rules for launches, where `unit` seconds count as 1."""
        fleet = self.all_vehicles
        return new_launches(
            sorties=tuple(self.sorties) or (1,) * self.vehicles,
            ready=[vehicle.ready / unit for vehicle in fleet],
            overheads=[vehicle.overhead.seconds / unit for vehicle in fleet],
            turnarounds=[self.turnaround_of(vehicle) / unit for vehicle in fleet],
            interval=(self.launch_interval or 0) / unit,
        )

    def with_rows(self, rows: Sequence[int]) -> "Instance":
        """Return the instance on these of its points, of which the first is the depot."""
        records = [self.sites[row] for row in rows]
        return replace(self, **site_arguments(records))

    def lanes_without_area(self) -> list[Lane]:
        """Return the lanes that are merely followed, which pictures show by themselves."""
        names = {area.name for area in self.areas}
        return [lane for lane in self.lanes if lane is not None and lane.area not in names]

    def in_view(self) -> np.ndarray:
        """Return rows (x, y) that a picture should hold: the sites, and the parts of zones near them."""
        lines = [lane.line for lane in self.lanes if lane is not None]
        outlines = [area.rings[0] for area in self.areas]
        sites = np.concatenate([self.points[1:], base_points(self.bases), *lines, *outlines])
        margin = _VIEW_MARGIN * self.scale
        low = sites.min(axis=0) - margin
        high = sites.max(axis=0) + margin
        shown = [sites]
        for zone in self.zones:
            outline = zone.outline()
            is_near = ((low < outline) & (outline < high)).all(axis=1)
            shown.append(outline[is_near])
        return np.concatenate(shown)


def heading_grid(count: int) -> np.ndarray:
    """Return `count` evenly spaced headings, in degrees from 0."""
    return np.arange(count) * 360.0 / count


def _checked_numbers(instance: Instance) -> dict[str, Any]:
    """Return the arguments that describe the vehicles and their launches, each in its checked form."""
    checked: dict[str, Any] = {
        "vehicles": whole_number("vehicles", instance.vehicles, 1, MAX_VEHICLES),
        "radius": checked_radius(instance.radius, instance.sites.points),
        "depot_heading_deg": finite_number("the depot's heading", instance.depot_heading_deg) % 360,
        "fleet": checked_fleet(instance.fleet),
    }
    if instance.headings != CONTINUOUS:
        what = 'headings, unless "continuous",'
        checked["headings"] = whole_number(what, instance.headings, 1, MAX_HEADINGS)
    if instance.speed is not None:
        checked["speed"] = positive_number("the speed", instance.speed)
    if instance.endurance is not None:
        endurance = as_seconds("the endurance", instance.endurance)
        checked["endurance"] = positive_number("the endurance", endurance)
    if instance.turnaround is not None:
        turnaround = as_seconds("the turnaround", instance.turnaround)
        checked["turnaround"] = checked_distance("the turnaround", turnaround)
    if instance.launch_interval is not None:
        interval = as_seconds("the launch interval", instance.launch_interval)
        checked["launch_interval"] = checked_distance("the launch interval", interval)
    checked["reserve"] = finite_number("the reserve", instance.reserve)
    if not 0 <= checked["reserve"] < 1:
        raise InputError(f"the reserve must be a share from 0 to below 1, not {instance.reserve:g}")
    counts = np.ravel(instance.sorties).tolist()
    checked["sorties"] = tuple(whole_number("a number of sorties", count, 1) for count in counts)
    return checked


def checked_radius(value: object, points: np.ndarray) -> float:
    """Return the turning radius, unless it is too small beside the points to compute with."""
    radius = checked_distance("the radius", value)
    extent = np.ptp(points, axis=0).max()
    if 0 < radius < 1e-15 * extent:
        raise InputError(f"the radius {radius:g} is too small to compute with: use 0 for straight lines")
    return radius
