"""A vehicle's mission as MAVLink items: its tour, and what gets it into the air and down again."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, finite_number, located
from ...core.geometry.track import Track
from ...core.helpers.text import duration
from ...core.plan import Plan
from ..geography import check_elevation, to_lat_lon, turning_radius
from ..itinerary import base_site, tour_label
from .autopilots import AUTOPILOTS, Guidance, air_density, indicated_airspeed
from .flights import FINE_TURN, ROUNDING, Flight, are_clear, flight_of, waypoint_stations
from .patterns import LOW_HEIGHTS, Circuit, glide_height, patterns_of
from .steering import MOST_SHIFT, Stretch, steering_of
from .timing import Timing, Trajectory, along, passages_of

WAYPOINT, LAND, TAKE_OFF, LOITER_TO_ALTITUDE = 16, 21, 22, 31  # MAV_CMD
CHANGE_SPEED, RETURN_PATH_START, LAND_START = 178, 188, 189
_ROLL_LIMIT = 45
_FIXED_ITEMS = 6  # home, take-off, airspeed, two circles and landing
_TAKE_OFF_PITCH = 15
_LEAST_TAILWIND = 1.0  # metres a second that are worth a note


class Item(NamedTuple):
    command: int
    parameters: tuple[float | None, ...]  # four; None is not a number
    position: tuple[float, ...] = ()  # latitude, longitude, metres above home


class Mission(NamedTuple):
    autopilot: str
    flight: Flight
    home: tuple[float, ...]
    items: list[Item]
    timing: Timing | None  # if it is complete
    trajectory: Trajectory
    notes: list[str]
    circles: tuple[Circuit, ...] = ()  # as they are flown

    @property
    def density(self) -> float:
        """This is the air's at its altitude, as a share of that at the sea."""
        return air_density(self.home[2] + (self.flight.altitude or 0))


@dataclass(frozen=True)
class MissionSettings:
    autopilot: str
    tolerance: float | None
    max_items: int
    complete: bool
    guidance_period: float | None
    home_elevation: float | None
    return_path: bool

    def __post_init__(self) -> None:
        if self.guidance_period is not None:
            if not 1 <= finite_number("the guidance period", self.guidance_period) <= 60:
                raise InputError(f"the guidance period must be from 1 to 60 s, not {self.guidance_period:g}")
            if self.autopilot != "ardupilot":
                raise InputError(
                    "--guidance-period is for --autopilot ardupilot: PX4 chooses its own acceptance radii"
                )
        if self.return_path and self.autopilot != "ardupilot":
            raise InputError("--return-path is for --autopilot ardupilot: on PX4, set RTL_TYPE to 2")
        if self.return_path and not self.complete:
            raise InputError("--return-path needs --complete, as a return path ends with the landing")
        check_elevation(self.home_elevation or 0)

    @property
    def guidance(self) -> Guidance | None:
        usual = AUTOPILOTS[self.autopilot].guidance
        if usual is None or self.guidance_period is None:
            return usual
        return usual._replace(period=float(self.guidance_period))


def mission_of(plan: Plan, vehicle: int, altitude: float, settings: MissionSettings) -> Mission:
    if not plan.instance.is_timed and (settings.complete or settings.guidance_period):
        flag = "--complete" if settings.complete else "--guidance-period"
        raise InputError(f"{flag} needs the airspeed, and this plan has none: solve with --speed")
    builder = _Builder(plan, vehicle, altitude, settings)
    mission = builder.complete() if settings.complete else builder.tour_alone()
    if plan.instance.is_timed and builder.vehicle.radius < turning_radius(builder.vehicle.speed, _ROLL_LIMIT):
        mission.notes.append(
            f"{builder.vehicle_label} turns tighter than {_ROLL_LIMIT} degrees of bank allow, which is about "
            "an autopilot's limit, so it will miss its targets: plan with --bank 20"
        )
    return mission


class _Part(NamedTuple):
    """Waypoints along one track."""

    stretch: Stretch
    lat_lon: np.ndarray
    altitudes: np.ndarray


class _Builder:
    def __init__(self, plan: Plan, index: int, altitude: float, settings: MissionSettings) -> None:
        self.plan, self.index, self.altitude, self.settings = plan, index, altitude, settings
        self.instance, self.vehicle = plan.instance, plan.instance.aircraft[index]
        self.vehicle_label = f"vehicle {plan.instance.flown_by[index] + 1}"
        self.home = (*base_site(plan.instance, self.vehicle.start).lat_lon, settings.home_elevation or 0)

    def _lat_lon(self, points: np.ndarray) -> np.ndarray:
        assert self.instance.lat_lon is not None
        return to_lat_lon(self.instance.lat_lon[0], points).round(9)

    def _tour(self, flight: Flight) -> _Part:
        stops = flight.track.marks[self.plan.stops(self.index)]
        visits = stops[1 : len(self.plan.tours[self.index].targets) + 1]
        may_shift = np.zeros(len(flight.stations), bool)
        # The lag depends on the airspeed, which only a complete mission sets.
        if self.settings.complete and self.settings.tolerance is None:
            points = flight.track.poses_at(flight.stations)[:, :2]
            legs = np.stack([points[:-1], points[1:]], axis=1)
            has_room = are_clear(self.instance, legs, MOST_SHIFT + ROUNDING)
            may_shift[1:-1] = has_room[:-1] & has_room[1:]
            may_shift[flight.stations.searchsorted(stops, "right") - 1] = False
        stretch = Stretch(flight.track, flight.stations, visits, may_shift)
        return _Part(stretch, flight.lat_lon, np.full(len(flight.stations), self.altitude))

    def _part(self, track: Track, first: float, change: float = 0, has_end: bool = True) -> _Part:
        """Without its start. Its altitude changes from the first by this much, no steeper than a glide."""
        stations = waypoint_stations(self.instance, track, np.array([0, track.length]), FINE_TURN)
        stations = stations[1 : None if has_end else -1]
        changes = np.minimum(abs(change), glide_height(track, stations))
        altitudes = (first + np.copysign(changes, change)).round(1)
        stretch = Stretch(track, stations, np.empty(0), np.zeros(len(stations), bool))
        return _Part(stretch, self._lat_lon(track.poses_at(stations)), altitudes)

    def _waypoints(self, *parts: _Part) -> tuple[list[Item], float]:
        """Items for parts that are flown one after another, and the most that one is beside its track."""
        lat_lon = np.concatenate([part.lat_lon for part in parts])
        altitudes = np.concatenate([part.altitudes for part in parts]).tolist()
        guidance = self.settings.guidance
        radii = [0] * len(altitudes)
        shifts = np.zeros(len(altitudes))
        if self.instance.is_timed and guidance is not None:
            stretches = [part.stretch for part in parts]
            points, shifts, radii = steering_of(self.instance, stretches, self.vehicle.speed, guidance)
            lat_lon = np.where(shifts[:, None] == 0, lat_lon, self._lat_lon(points))
        rows = zip(radii, lat_lon.tolist(), altitudes, strict=True)
        items = [Item(WAYPOINT, (0, radius, 0, None), (*place, altitude)) for radius, place, altitude in rows]
        return items, np.abs(shifts).max()

    def _circle(self, circuit: Circuit, altitude: float) -> Item:
        """It is left on the tangent, once the aircraft points at the next item."""
        centre = self._lat_lon(circuit.centre[None])[0].tolist()
        radius = circuit.radius
        if AUTOPILOTS[self.settings.autopilot].widens_circles:
            radius = round(radius * air_density(self.home[2] + self.altitude))
        return Item(LOITER_TO_ALTITUDE, (1, radius, 0, 1), (*centre, altitude))

    def tour_alone(self) -> Mission:
        settings = self.settings
        flight = flight_of(self.plan, self.index, self.altitude, settings.tolerance, settings.max_items)
        items = self._waypoints(self._tour(flight))[0]
        trajectory = along(flight.track, self.vehicle.speed, self.altitude, self.altitude)
        return Mission(settings.autopilot, flight, self.home, items, None, trajectory, [])

    def complete(self) -> Mission:
        vehicle, altitude, settings = self.vehicle, self.altitude, self.settings
        if altitude < min(LOW_HEIGHTS):
            raise InputError(
                f"--complete needs an altitude of at least {min(LOW_HEIGHTS):g} m, not {altitude:g}"
            )
        with located(tour_label(self.instance, self.index)):
            patterns = patterns_of(self.instance, vehicle, tuple(self.plan.poses(self.index)[-1]), altitude)
        take_off, climb, descent, _, rise, fall = patterns
        pace, track = AUTOPILOTS[settings.autopilot].pace, self.plan.flight(self.index)
        up, down, timing, trajectory = passages_of(patterns, track, vehicle.speed, altitude, pace)
        leaving = [self._part(take_off, rise), self._part(climb.inbound, rise, up.ramp)]
        lead_in = self._part(climb.outbound, altitude, has_end=False)
        back, line_up = self._part(descent.inbound, altitude, -down.ramp), self._part(descent.outbound, fall)
        # Where a return joins the mission. At its default parameters, ArduPlane does not arm with either.
        return_path = [Item(RETURN_PATH_START, (0, 0, 0, 0))] * settings.return_path
        land_start = [Item(LAND_START, (0, 0, 0, 0))] * (settings.autopilot == "px4")
        added = _FIXED_ITEMS + len(return_path + land_start)
        added += sum(len(part.altitudes) for part in (*leaving, lead_in, back, line_up))
        flight = flight_of(self.plan, self.index, altitude, settings.tolerance, settings.max_items, added)
        tour, shift = self._waypoints(lead_in, self._tour(flight), back)
        # PX4 takes off toward this position, and ArduPilot the way that the aircraft points.
        ahead = self._lat_lon(take_off.poses_at(np.array([take_off.length / 2])))[0].tolist()
        airspeed = indicated_airspeed(vehicle.speed, self.home[2] + altitude)
        items = [
            Item(TAKE_OFF, (_TAKE_OFF_PITCH, 0, 0, None), (*ahead, rise)),
            Item(CHANGE_SPEED, (0, airspeed, -1, 0)),
            *self._waypoints(*leaving)[0],
            self._circle(climb, altitude),
            *return_path,
            *tour,
            *land_start,
            self._circle(descent, fall),
            *self._waypoints(line_up)[0],
            Item(LAND, (0, 0, 0, None), (*base_site(self.instance, vehicle.end or vehicle.start).lat_lon, 0)),
        ]
        flight = replace(flight, tolerance=flight.tolerance + shift)
        notes = self._notes(flight.label, timing, len(items))
        return Mission(
            settings.autopilot, flight, self.home, items, timing, trajectory, notes, (climb, descent)
        )

    def _notes(self, label: str, timing: Timing, count: int) -> list[str]:
        vehicle, name = self.vehicle, self.vehicle_label
        before, tour, after = np.diff([0, *timing])
        tailwind = max(
            np.dot(self.instance.wind, (math.cos(base.pose[2]), math.sin(base.pose[2])))
            for base in (vehicle.start, vehicle.end or vehicle.start)
        )
        notes = {
            f"{label}: {count} items and about {duration(timing.landed)} in the air: {duration(before)} to "
            f"the tour, {duration(tour)} on it, and {duration(after)} to the ground": True,
            f"{name} has no end, so it flies back and lands where it started": vehicle.end is None,
            f"{name} has a tailwind of {tailwind:.1f} m/s on the runway: "
            "plan with a launch bearing into the wind": tailwind > _LEAST_TAILWIND,
        }
        return list(filter(notes.get, notes))
