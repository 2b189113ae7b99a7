"""A vehicle's mission as MAVLink items: its tour, and what gets it into the air and down again."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, finite_number, located
from ...core.fleet import Base
from ...core.flight_settings import FlightSettings
from ...core.helpers.text import duration
from ...core.plan import Plan
from ..geography import check_elevation, turning_radius
from ..itinerary import PlannedTour, base_site, planned_tour
from .autopilots import (
    ARDUPILOT,
    AUTOPILOTS,
    PX4,
    Guidance,
    air_density,
    indicated_airspeed,
    px4_camera_radius,
)
from .flights import SPARE_ITEMS, Flight, flight_of, points_at
from .patterns import LOW_HEIGHTS, Circuit, Pattern, Patterns, landing_base, patterns_of
from .photographs import TourCamera
from .segments import Segment, Waypoints, mission_degrees, pattern_segment, steered_waypoints, tour_segment
from .timing import Timing, Trajectory, level_trajectory, whole_flight

# MAV_CMD
WAYPOINT = 16
LAND = 21
TAKE_OFF = 22
LOITER_TO_ALTITUDE = 31
CHANGE_SPEED = 178
RETURN_PATH_START = 188
LAND_START = 189
CAMERA_DISTANCE = 206

NO_CHANGE = -1  # for an airspeed or a throttle
_HOME_ITEMS = 1
_ROLL_LIMIT = 45  # degrees
_TAKE_OFF_PITCH = 15  # degrees
_NOTABLE_TAILWIND = 1.0  # metres a second


class Position(NamedTuple):
    """A point in the air, or on the ground."""

    lat: float
    lon: float
    altitude: float  # metres above home, and for home itself above the sea


class Item(NamedTuple):
    """One command of a mission."""

    command: int
    parameters: tuple[float | None, ...]  # four; None is not a number
    position: Position | None = None
    target: str = ""  # the id of the site, lane or base that it is at, or leads to


class Mission(NamedTuple):
    """One flight as an autopilot gets it, with what is known about how it will go."""

    autopilot: str
    flight: Flight
    flight_settings: FlightSettings  # the plan's ceiling and rally points
    home: Position
    items: list[Item]
    timing: Timing | None  # if it is complete
    trajectory: Trajectory
    notes: list[str]
    circuits: tuple[Circuit, ...] = ()  # as they are flown

    @property
    def altitude(self) -> float:
        """The tour's metres above home."""
        assert self.flight.altitude is not None
        return self.flight.altitude

    @property
    def altitude_above_sea(self) -> float:
        """The tour's metres above the sea."""
        return self.home.altitude + self.altitude

    @property
    def positions(self) -> list[Position]:
        """The positions of the items that have one."""
        return [item.position for item in self.items if item.position is not None]


@dataclass(frozen=True)
class MissionSettings:
    """How missions are made. The fields are the arguments of `export` with the same names."""

    autopilot: str
    tolerance: float | None
    max_items: int
    complete: bool
    guidance_period: float | None
    home_elevation: float | None
    return_path: bool
    photo_distance: float | None = None
    photo_at_sites: bool = False

    def __post_init__(self) -> None:
        if self.guidance_period is not None:
            period = finite_number("the guidance period", self.guidance_period)
            if not 1 <= period <= 60:
                raise InputError(f"the guidance period must be from 1 to 60 s, not {period:g}")
            if self.autopilot != ARDUPILOT:
                raise InputError(
                    "--guidance-period is for --autopilot ardupilot: PX4 chooses its own acceptance radii"
                )
        if self.return_path and self.autopilot != ARDUPILOT:
            raise InputError("--return-path is for --autopilot ardupilot: on PX4, set RTL_TYPE to 2")
        if self.return_path and not self.complete:
            raise InputError("--return-path needs --complete, as a return path ends with the landing")
        check_elevation(self.home_elevation or 0)

    @property
    def has_camera(self) -> bool:
        """Whether the missions take photographs."""
        return self.photo_distance is not None or self.photo_at_sites

    @property
    def guidance(self) -> Guidance | None:
        """The guidance that the waypoints are chosen for, if a mission can steer this autopilot."""
        default = AUTOPILOTS[self.autopilot].guidance
        if default is None or self.guidance_period is None:
            return default
        return default._replace(period=float(self.guidance_period))


def mission_of(plan: Plan, vehicle: int, altitude: float, settings: MissionSettings) -> Mission:
    """Return the mission for the tour with the index `vehicle`, at so many metres above home."""
    if not plan.instance.is_timed and (settings.complete or settings.guidance_period):
        flag = "--complete" if settings.complete else "--guidance-period"
        raise InputError(f"{flag} needs the airspeed, and this plan has none: solve with --speed")
    if not plan.instance.is_timed and settings.has_camera and settings.autopilot == PX4:
        raise InputError("photographs on PX4 need the airspeed, and this plan has none: solve with --speed")

    builder = _MissionBuilder(plan, planned_tour(plan, vehicle), altitude, settings)
    if settings.complete:
        return builder.complete()
    return builder.tour_alone()


def airspeed_item(airspeed: float) -> Item:
    """Return the command to hold this indicated airspeed."""
    return Item(CHANGE_SPEED, (0, airspeed, NO_CHANGE, 0))


def _marker_item(command: int) -> Item:
    """Return an item that marks where a return joins the mission.

    At its default parameters, ArduPlane does not arm with either kind.
    """
    return Item(command, (0, 0, 0, 0))


def _waypoint_items(waypoints: Waypoints) -> list[Item]:
    rows = zip(waypoints.lat_lon.tolist(), waypoints.altitudes.tolist(), waypoints.radii, strict=True)
    items = []
    for (lat, lon), altitude, radius in rows:
        items.append(Item(WAYPOINT, (0, radius, 0, None), Position(lat, lon, altitude)))
    return items


def _camera_item(photo_distance: float, target: str) -> Item:
    """Return the command to take a photograph at once, and then every so many metres, or at 0 no more."""
    return Item(CAMERA_DISTANCE, (round(photo_distance, 2), 0, 1, 0), target=target)


def _for_base(items: list[Item], base: Base) -> list[Item]:
    return [item._replace(target=base.id) for item in items]


class _MissionBuilder:
    """It makes one tour's mission."""

    def __init__(self, plan: Plan, tour: PlannedTour, altitude: float, settings: MissionSettings) -> None:
        self.plan = plan
        self.instance = plan.instance
        self.tour = tour
        self.vehicle = tour.vehicle
        self.altitude = altitude
        self.settings = settings
        self.autopilot = AUTOPILOTS[settings.autopilot]
        self.home = self._base_position(self.vehicle.start, settings.home_elevation or 0)
        self.altitude_above_sea = self.home.altitude + altitude
        lead = 0.0
        if settings.autopilot == PX4:
            lead = px4_camera_radius(self.vehicle.speed, has_zones=bool(self.instance.zones))
        self.camera = TourCamera(plan, tour, settings.photo_distance, settings.photo_at_sites, lead)

    def tour_alone(self) -> Mission:
        """Return a mission that has only the tour."""
        flight = self._flight(other_items=SPARE_ITEMS)
        # Shifts cancel a lag that depends on the airspeed, which only a complete mission sets.
        waypoints = self._steered(tour_segment(self.plan, flight, self.camera, allows_shifts=False))
        return Mission(
            autopilot=self.settings.autopilot,
            flight=flight,
            flight_settings=self.instance.flight_settings,
            home=self.home,
            items=self._tour_items(flight, _waypoint_items(waypoints)),
            timing=None,
            trajectory=level_trajectory(flight.track, self.vehicle.speed, self.altitude),
            notes=self._bank_notes(),
        )

    def complete(self) -> Mission:
        """Return a mission from the take-off to the landing."""
        patterns = self._patterns()
        departure, arrival = patterns
        track = self.plan.flight(self.tour.index)
        whole = whole_flight(patterns, track, self.vehicle.speed, self.altitude, self.autopilot.performance)

        before = self._departure_items(departure, whole.climb.ramp)
        after = self._arrival_items(arrival)
        # The waypoints between the two circles are steered as one route, with the tour in their middle.
        lead_in = pattern_segment(self.instance, departure.circuit.outbound, self.altitude, has_end=False)
        lead_out = pattern_segment(
            self.instance, arrival.circuit.inbound, self.altitude, climb=-whole.descent.ramp
        )
        lead_count = len(lead_in.lat_lon) + len(lead_out.lat_lon)
        flight = self._flight(other_items=_HOME_ITEMS + len(before) + lead_count + len(after))
        tour = tour_segment(self.plan, flight, self.camera, allows_shifts=self.settings.tolerance is None)
        waypoints = self._steered(lead_in, tour, lead_out)

        steered = _waypoint_items(waypoints)
        first = len(lead_in.lat_lon)
        stop = first + len(flight.stations)
        items = _for_base(before + steered[:first], self.vehicle.start)
        items += self._tour_items(flight, steered[first:stop])
        items += _for_base(steered[stop:] + after, landing_base(self.vehicle))
        notes = [self._timing_note(whole.timing, len(items)), *self._runway_notes(), *self._bank_notes()]
        return Mission(
            autopilot=self.settings.autopilot,
            flight=replace(flight, tolerance=flight.tolerance + waypoints.largest_shift),
            flight_settings=self.instance.flight_settings,
            home=self.home,
            items=items,
            timing=whole.timing,
            trajectory=whole.trajectory,
            notes=notes,
            circuits=(departure.circuit, arrival.circuit),
        )

    def _flight(self, other_items: int) -> Flight:
        tolerance = self.settings.tolerance
        max_items = self.settings.max_items
        other_items += len(self.camera.triggers)
        stations = self.camera.stations
        return flight_of(self.plan, self.tour, self.altitude, tolerance, max_items, other_items, stations)

    def _tour_items(self, flight: Flight, waypoints: list[Item]) -> list[Item]:
        """Return the flight's waypoints with their targets, each followed by any orders to the camera."""
        targets = self.camera.targets_at(flight.stations)
        groups = [[item._replace(target=target)] for item, target in zip(waypoints, targets, strict=True)]
        indices = self.camera.trigger_waypoints(flight.stations)
        for index, trigger in zip(indices, self.camera.triggers, strict=True):
            groups[index].append(_camera_item(trigger.photo_distance, trigger.target.id))
        return [item for group in groups for item in group]

    def _steered(self, *segments: Segment) -> Waypoints:
        return steered_waypoints(self.instance, segments, self.vehicle.speed, self.settings.guidance)

    def _patterns(self) -> Patterns:
        lowest = min(LOW_HEIGHTS)
        if self.altitude < lowest:
            raise InputError(f"--complete needs an altitude of at least {lowest:g} m, not {self.altitude:g}")
        last_pose = tuple(self.plan.poses(self.tour.index)[-1])
        with located(self.tour.label):
            return patterns_of(self.instance, self.vehicle, last_pose, self.altitude)

    def _departure_items(self, departure: Pattern, ramp: float) -> list[Item]:
        """Return the items from the take-off to the end of the climb."""
        runway = departure.runway
        # PX4 takes off toward this position, and ArduPilot the way that the aircraft points.
        (middle,) = points_at(runway, np.array([runway.length / 2]))
        take_off = Item(TAKE_OFF, (_TAKE_OFF_PITCH, 0, 0, None), self._position(middle, departure.height))
        airspeed = indicated_airspeed(self.vehicle.speed, self.altitude_above_sea)
        items = [take_off, airspeed_item(airspeed)]

        climb_out = pattern_segment(self.instance, runway, departure.height)
        to_circle = pattern_segment(self.instance, departure.circuit.inbound, departure.height, climb=ramp)
        items += _waypoint_items(self._steered(climb_out, to_circle))
        items.append(self._circle_item(departure.circuit, self.altitude))
        if self.settings.return_path:
            items.append(_marker_item(RETURN_PATH_START))
        return items

    def _arrival_items(self, arrival: Pattern) -> list[Item]:
        """Return the items from the descent's circle to the landing."""
        items = []
        if self.settings.autopilot == PX4:
            items.append(_marker_item(LAND_START))
        items.append(self._circle_item(arrival.circuit, arrival.height))

        line_up = pattern_segment(self.instance, arrival.circuit.outbound, arrival.height)
        items += _waypoint_items(self._steered(line_up))
        touchdown = self._base_position(landing_base(self.vehicle), altitude=0)
        items.append(Item(LAND, (0, 0, 0, None), touchdown))
        return items

    def _circle_item(self, circuit: Circuit, altitude: float) -> Item:
        """Return a circle to this altitude, which is left on the tangent that points at the next item."""
        radius = circuit.radius
        if self.autopilot.widens_circles:
            radius = round(radius * air_density(self.altitude_above_sea))
        return Item(LOITER_TO_ALTITUDE, (1, radius, 0, 1), self._position(circuit.centre, altitude))

    def _position(self, point: np.ndarray, altitude: float) -> Position:
        lat, lon = mission_degrees(self.instance, point[None])[0].tolist()
        return Position(lat, lon, altitude)

    def _base_position(self, base: Base, altitude: float) -> Position:
        lat_lon = base_site(self.instance, base).lat_lon
        assert lat_lon is not None
        return Position(*lat_lon, altitude)

    def _timing_note(self, timing: Timing, item_count: int) -> str:
        before = duration(timing.tour_start)
        during = duration(timing.tour_end - timing.tour_start)
        after = duration(timing.landed - timing.tour_end)
        return (
            f"{self.tour.label}: {item_count} items and about {duration(timing.landed)} in the air: "
            f"{before} to the tour, {during} on it, and {after} to the ground"
        )

    def _runway_notes(self) -> list[str]:
        name = f"vehicle {self.tour.vehicle_number}"
        notes = []
        if self.vehicle.end is None:
            notes.append(f"{name} has no end, so it flies back and lands where it started")
        tailwind = max(self._tailwind(self.vehicle.start), self._tailwind(landing_base(self.vehicle)))
        if tailwind > _NOTABLE_TAILWIND:
            notes.append(
                f"{name} has a tailwind of {tailwind:.1f} m/s on the runway: "
                "plan with a launch bearing into the wind"
            )
        return notes

    def _tailwind(self, base: Base) -> float:
        heading = math.radians(base.heading_deg)
        return np.dot(self.instance.wind, (math.cos(heading), math.sin(heading)))

    def _bank_notes(self) -> list[str]:
        if not self.instance.is_timed:
            return []
        if self.vehicle.radius >= turning_radius(self.vehicle.speed, _ROLL_LIMIT):
            return []
        return [
            f"vehicle {self.tour.vehicle_number} turns tighter than {_ROLL_LIMIT} degrees of bank allow, "
            "which is about an autopilot's limit, so it will miss its targets: plan with --bank 20"
        ]
