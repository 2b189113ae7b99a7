"""A vehicle's mission as MAVLink items: its tour, and what gets it into the air and down again."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, finite_number, located
from ...core.geometry.track import Track
from ...core.helpers.text import duration
from ...core.plan import Plan
from ..geography import check_elevation, to_lat_lon, turning_radius
from ..itinerary import base_site
from .flights import FINE_TURN, Flight, flight_of, waypoint_stations
from .patterns import GLIDE_SLOPE, LOW_HEIGHTS, Circuit, Patterns, patterns_of
from .steering import DEFAULT_PERIOD, Stretch, acceptance_radii

WAYPOINT, LAND, TAKE_OFF, LOITER_TO_ALTITUDE, CHANGE_SPEED = 16, 21, 22, 31, 178  # MAV_CMD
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
    notes: list[str]


@dataclass(frozen=True)
class MissionSettings:
    autopilot: str
    tolerance: float | None
    max_items: int
    complete: bool
    guidance_period: float | None
    home_elevation: float | None

    def __post_init__(self) -> None:
        if self.guidance_period is not None:
            if not 1 <= finite_number("the guidance period", self.guidance_period) <= 60:
                raise InputError(f"the guidance period must be from 1 to 60 s, not {self.guidance_period:g}")
            if self.autopilot != "ardupilot":
                raise InputError(
                    "--guidance-period is for --autopilot ardupilot: PX4 chooses its own acceptance radii"
                )
        check_elevation(self.home_elevation or 0)


def mission_of(plan: Plan, vehicle: int, altitude: float, settings: MissionSettings) -> Mission:
    if not plan.instance.is_timed and (settings.complete or settings.guidance_period):
        flag = "--complete" if settings.complete else "--guidance-period"
        raise InputError(f"{flag} needs the airspeed, and this plan has none: solve with --speed")
    builder = _Builder(plan, vehicle, altitude, settings)
    home = (*base_site(plan.instance, builder.vehicle.start).lat_lon, settings.home_elevation or 0)
    if settings.complete:
        flight, items, notes = builder.complete()
    else:
        flight = flight_of(plan, vehicle, altitude, settings.tolerance, settings.max_items)
        items, notes = builder.waypoints([builder.tour(flight)]), []
    own = builder.vehicle
    if plan.instance.is_timed and own.radius < turning_radius(own.speed, _ROLL_LIMIT):
        notes.append(
            f"vehicle {vehicle + 1} turns tighter than {_ROLL_LIMIT} degrees of bank allow, which is about "
            "an autopilot's limit, so it will miss its targets: plan with --bank 20"
        )
    return Mission(settings.autopilot, flight, home, items, notes)


class _Part(NamedTuple):
    """Waypoints along one track."""

    stretch: Stretch
    lat_lon: np.ndarray
    altitudes: np.ndarray


class _Builder:
    def __init__(self, plan: Plan, index: int, altitude: float, settings: MissionSettings) -> None:
        self.plan, self.index, self.altitude, self.settings = plan, index, altitude, settings
        self.instance, self.vehicle = plan.instance, plan.instance.aircraft[index]

    def _lat_lon(self, points: np.ndarray) -> np.ndarray:
        assert self.instance.lat_lon is not None
        return to_lat_lon(self.instance.lat_lon[0], points).round(9)

    def tour(self, flight: Flight) -> _Part:
        count = len(self.plan.tours[self.index].targets)
        visits = flight.track.marks[self.plan.stops(self.index)][1 : count + 1]
        stretch = Stretch(flight.track, flight.stations, visits)
        return _Part(stretch, flight.lat_lon, np.full(len(flight.stations), self.altitude))

    def _part(self, track: Track, first: float, last: float, has_end: bool = True) -> _Part:
        """Without its start. Its altitude goes from the first toward the last, no steeper than a glide."""
        stations = waypoint_stations(self.instance, track, np.array([0, track.length]), FINE_TURN)
        stations = stations[1 : None if has_end else -1]
        change = np.minimum(abs(last - first), GLIDE_SLOPE * stations * (1 - math.hypot(*track.drift)))
        altitudes = (first + np.copysign(change, last - first)).round(1)
        lat_lon = self._lat_lon(track.poses_at(stations))
        return _Part(Stretch(track, stations, np.empty(0)), lat_lon, altitudes)

    def waypoints(self, parts: list[_Part]) -> list[Item]:
        """Items for parts that are flown one after another."""
        lat_lon, altitudes = (np.concatenate([part[column] for part in parts]).tolist() for column in (1, 2))
        radii = [0] * len(altitudes)
        if self.settings.autopilot == "ardupilot" and self.instance.is_timed:
            period = self.settings.guidance_period or DEFAULT_PERIOD
            stretches = [part.stretch for part in parts]
            radii = acceptance_radii(self.instance, stretches, self.vehicle.speed, period)
        rows = zip(radii, lat_lon, altitudes, strict=True)
        return [Item(WAYPOINT, (0, radius, 0, None), (*place, altitude)) for radius, place, altitude in rows]

    def _circle(self, circuit: Circuit, altitude: float) -> Item:
        """It is left on the tangent, once the aircraft points at the next item."""
        centre = self._lat_lon(circuit.centre[None])[0].tolist()
        return Item(LOITER_TO_ALTITUDE, (1, circuit.radius, 0, 1), (*centre, altitude))

    def complete(self) -> tuple[Flight, list[Item], list[str]]:
        vehicle, altitude, settings = self.vehicle, self.altitude, self.settings
        if altitude < min(LOW_HEIGHTS):
            raise InputError(
                f"--complete needs an altitude of at least {min(LOW_HEIGHTS):g} m, not {altitude:g}"
            )
        with located(f"vehicle {self.index + 1}"):
            patterns = patterns_of(self.instance, vehicle, tuple(self.plan.poses(self.index)[-1]), altitude)
        take_off, climb, descent, _, rise, fall = patterns
        leaving = [self._part(take_off, rise, rise), self._part(climb.inbound, rise, altitude)]
        lead_in = self._part(climb.outbound, altitude, altitude, has_end=False)
        back = self._part(descent.inbound, altitude, fall)
        line_up = self._part(descent.outbound, fall, fall)
        added = _FIXED_ITEMS + sum(len(part.altitudes) for part in (*leaving, lead_in, back, line_up))
        flight = flight_of(self.plan, self.index, altitude, settings.tolerance, settings.max_items, added)
        # PX4 takes off toward this position, and ArduPilot the way that the aircraft points.
        ahead = self._lat_lon(take_off.poses_at(np.array([take_off.length / 2])))[0].tolist()
        airspeed = _indicated(vehicle.speed, (settings.home_elevation or 0) + altitude)
        items = [
            Item(TAKE_OFF, (_TAKE_OFF_PITCH, 0, 0, None), (*ahead, rise)),
            Item(CHANGE_SPEED, (0, round(airspeed, 2), -1, 0)),
            *self.waypoints(leaving),
            self._circle(climb, altitude),
            *self.waypoints([lead_in, self.tour(flight), back]),
            self._circle(descent, fall),
            *self.waypoints([line_up]),
            Item(LAND, (0, 0, 0, None), (*base_site(self.instance, vehicle.end or vehicle.start).lat_lon, 0)),
        ]
        return flight, items, self._notes(patterns, len(items))

    def _seconds(self, circuit: Circuit, change: float) -> float:
        """Half a circle, and as many whole ones as the rest of the change of altitude takes."""
        wind = math.hypot(*circuit.inbound.drift)
        circle = math.tau * abs(circuit.radius) / (1 - wind**2) ** 0.75
        needed = change / GLIDE_SLOPE - circuit.inbound.length
        circles = 0.5 + max(0, math.ceil(needed / circle - 0.5))
        return (circuit.inbound.length + circles * circle + circuit.outbound.length) / self.vehicle.speed

    def _notes(self, patterns: Patterns, count: int) -> list[str]:
        vehicle, name, tour = self.vehicle, f"vehicle {self.index + 1}", self.plan.durations[self.index]
        climbing = self._seconds(patterns.climb, self.altitude - patterns.take_off_height)
        before = patterns.take_off.length / vehicle.speed + climbing
        descending = self._seconds(patterns.descent, self.altitude - patterns.approach_height)
        after = patterns.approach.length / vehicle.speed + descending
        whole, endurance = before + tour + after, vehicle.endurance or math.inf
        tailwind = max(
            np.dot(self.instance.wind, (math.cos(base.pose[2]), math.sin(base.pose[2])))
            for base in (vehicle.start, vehicle.end or vehicle.start)
        )
        notes = {
            f"{name}: {count} items and about {duration(whole)} in the air: {duration(before)} to the tour, "
            f"{duration(tour)} on it, and {duration(after)} to the ground": True,
            f"{name} has no end, so it flies back and lands where it started": vehicle.end is None,
            f"{name} then exceeds its endurance by about {duration(max(0, whole - endurance))}": whole
            > endurance,
            f"{name} has a tailwind of {tailwind:.1f} m/s on the runway: "
            "plan with a launch bearing into the wind": tailwind > _LEAST_TAILWIND,
        }
        return list(filter(notes.get, notes))


def _indicated(airspeed: float, elevation: float) -> float:
    """What an airspeed sensor shows in the standard atmosphere, which is what autopilots hold."""
    return airspeed * max(1 - 2.25577e-5 * elevation, 0.5) ** 2.128
