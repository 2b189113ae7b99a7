"""A vehicle's mission as MAVLink items: its tour, and what gets it into the air and down again."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError, finite_number
from ...core.fleet import Base
from ...core.flight_settings import DEFAULT_HOVER_DRAIN, FlightSettings
from ...core.instance import Instance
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
from .circuits import Circuit
from .commands import (
    LAND,
    LAND_START,
    LOITER_TO_ALTITUDE,
    RETURN_PATH_START,
    TAKE_OFF,
    VTOL_LAND,
    VTOL_TAKE_OFF,
    WAYPOINT,
    Item,
    Position,
    airspeed_item,
    camera_item,
    marker_item,
)
from .flights import DEFAULT_TOLERANCE, SPARE_ITEMS, Flight, flight_of, points_at
from .ground import Ground, home_base, landing_base
from .heights import safe_return_altitude
from .patterns import Pattern
from .photographs import TourCamera
from .profiles import MOST_TOLERANCE, Profile
from .segments import Segment, Waypoints, mission_degrees, pattern_segment, steered_waypoints, tour_segment
from .timing import Timing, Trajectory, profiled_trajectory
from .whole_flights import Airframe, WholeFlight, profile_of_tour_alone, whole_flight_of

_HOME_ITEMS = 1
_ROLL_LIMIT = 45  # degrees
_TAKE_OFF_PITCH = 15  # degrees
_NOTABLE_TAILWIND = 1.0  # metres a second


class Mission(NamedTuple):
    """One flight as an autopilot gets it, with what is known about how it will go."""

    autopilot: str
    flight: Flight
    flight_settings: FlightSettings  # the plan's ceiling and rally points
    home: Position
    items: list[Item]
    trajectory: Trajectory
    notes: list[str]
    return_altitude: float  # the least above home at which a straight return clears the terrain, or 0
    whole: WholeFlight | None = None  # if it is complete

    @property
    def timing(self) -> Timing | None:
        """Its times, if it is complete."""
        return None if self.whole is None else self.whole.prediction.timing

    @property
    def circuits(self) -> list[Circuit]:
        """Its circuits, as they are flown."""
        if self.whole is None:
            return []
        return [pattern.circuit for pattern in self.whole.patterns if pattern is not None]

    @property
    def is_vertical(self) -> bool:
        """Whether it lands vertically."""
        return self.whole is not None and self.whole.patterns.arrival.is_vertical

    @property
    def altitude(self) -> float:
        """The tour's metres above home, or with terrain above the ground."""
        assert self.flight.altitude is not None
        return self.flight.altitude

    @property
    def altitude_above_sea(self) -> float:
        """The tour's usual metres above the sea."""
        return _above_sea(self.home, self.flight.profile)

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
    vtol: bool = False
    hover_drain: float = DEFAULT_HOVER_DRAIN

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


def _tolerance_for(instance: Instance, given: float | None) -> float | None:
    """Return the tolerance. Over terrain it is fixed, as the ground is known only near the track."""
    if instance.flight_settings.terrain is None:
        return given
    if given is not None and given > MOST_TOLERANCE:
        raise InputError(f"over terrain, the tolerance must be at most {MOST_TOLERANCE:g} m")
    return given or DEFAULT_TOLERANCE


def _in_centimetres(metres: float) -> float:
    """Return the height as exactly as autopilots store it."""
    return round(float(metres), 2)


def _above_sea(home: Position, profile: Profile) -> float:
    return home.altitude + float(profile.heights.mean())


def _waypoint_items(waypoints: Waypoints) -> list[Item]:
    rows = zip(waypoints.lat_lon.tolist(), waypoints.altitudes.tolist(), waypoints.radii, strict=True)
    items = []
    for (lat, lon), altitude, radius in rows:
        items.append(Item(WAYPOINT, (0, radius, 0, None), Position(lat, lon, _in_centimetres(altitude))))
    return items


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
        home_elevation = Ground(plan.instance, self.vehicle).home or settings.home_elevation or 0
        self.home = self._base_position(home_base(self.vehicle), home_elevation)
        self.tolerance = _tolerance_for(plan.instance, settings.tolerance)
        lead = 0.0
        if settings.autopilot == PX4:
            lead = px4_camera_radius(self.vehicle.speed, has_zones=bool(self.instance.zones))
        self.camera = TourCamera(plan, tour, settings.photo_distance, settings.photo_at_sites, lead)

    def tour_alone(self) -> Mission:
        """Return a mission that has only the tour."""
        profile = profile_of_tour_alone(self.plan, self.tour, self.altitude)
        flight = self._flight(profile, other_items=SPARE_ITEMS)
        # Shifts cancel a lag that depends on the airspeed, which only a complete mission sets.
        waypoints = self._steered(tour_segment(self.plan, flight, self.camera, allows_shifts=False))
        trajectory = profiled_trajectory(flight.track, self.vehicle.speed, profile)
        return Mission(
            autopilot=self.settings.autopilot,
            flight=flight,
            flight_settings=self.instance.flight_settings,
            home=self.home,
            items=self._tour_items(flight, _waypoint_items(waypoints)),
            trajectory=trajectory,
            notes=self._bank_notes(),
            return_altitude=safe_return_altitude(self.instance, self.tour, trajectory),
        )

    def complete(self) -> Mission:
        """Return a mission from the take-off to the landing."""
        airframe = Airframe(self.settings.autopilot, self.settings.vtol or self.vehicle.vtol)
        whole = whole_flight_of(self.plan, self.tour, self.altitude, airframe)
        arrival = whole.patterns.arrival
        before = self._departure_items(whole)
        after = self._arrival_items(arrival, _above_sea(self.home, whole.profile))

        # The waypoints between the two circles are steered as one route, with the tour in their middle.
        lead_in = self._lead_in(whole)
        lead_out = pattern_segment(
            self.instance,
            arrival.circuit.inbound,
            whole.profile.heights[-1],
            climb=-whole.prediction.descent_ramp,
        )
        first = sum(len(segment.lat_lon) for segment in lead_in)
        other_items = _HOME_ITEMS + len(before) + first + len(lead_out.lat_lon) + len(after)
        flight = self._flight(whole.profile, other_items)
        tour = tour_segment(self.plan, flight, self.camera, allows_shifts=self.tolerance is None)
        waypoints = self._steered(*lead_in, tour, lead_out)

        steered = _waypoint_items(waypoints)
        stop = first + len(flight.stations)
        items = _for_base(before + steered[:first], self.vehicle.start)
        items += self._tour_items(flight, steered[first:stop])
        items += _for_base(steered[stop:] + after, landing_base(self.vehicle))
        notes = [*self._runway_notes(), *self._bank_notes()]
        return Mission(
            autopilot=self.settings.autopilot,
            flight=replace(flight, tolerance=flight.tolerance + waypoints.largest_shift),
            flight_settings=self.instance.flight_settings,
            home=self.home,
            items=items,
            trajectory=whole.prediction.trajectory,
            notes=notes,
            return_altitude=safe_return_altitude(self.instance, self.tour, whole.prediction.trajectory),
            whole=whole,
        )

    def _flight(self, profile: Profile, other_items: int) -> Flight:
        max_items = self.settings.max_items
        other_items += len(self.camera.triggers)
        stations = self.camera.stations
        return flight_of(
            self.plan, self.tour, self.altitude, profile, self.tolerance, max_items, other_items, stations
        )

    def _tour_items(self, flight: Flight, waypoints: list[Item]) -> list[Item]:
        """Return the flight's waypoints with their targets, each followed by any orders to the camera."""
        targets = self.camera.targets_at(flight.stations)
        groups = [[item._replace(target=target)] for item, target in zip(waypoints, targets, strict=True)]
        indices = self.camera.trigger_waypoints(flight.stations)
        for index, trigger in zip(indices, self.camera.triggers, strict=True):
            groups[index].append(camera_item(trigger.photo_distance, trigger.target.id))
        return [item for group in groups for item in group]

    def _steered(self, *segments: Segment) -> Waypoints:
        return steered_waypoints(self.instance, segments, self.vehicle.speed, self.settings.guidance)

    def _lead_in(self, whole: WholeFlight) -> list[Segment]:
        """Return the waypoints from the climb's circle to the tour, if there is a climb."""
        departure = whole.patterns.departure
        if departure is None:
            return []
        height = whole.profile.heights[0]
        return [pattern_segment(self.instance, departure.circuit.outbound, height, has_end=False)]

    def _departure_items(self, whole: WholeFlight) -> list[Item]:
        """Return the items from the take-off to the end of the climb."""
        above_sea = _above_sea(self.home, whole.profile)
        items = [airspeed_item(indicated_airspeed(self.vehicle.speed, above_sea))]
        departure = whole.patterns.departure
        if departure is not None:
            items.insert(0, self._take_off_item(departure))
            items += self._climb_items(departure, whole.prediction.climb_ramp)
            items.append(self._circle_item(departure.circuit, whole.profile.heights[0], above_sea))
        if self.settings.return_path:
            items.append(marker_item(RETURN_PATH_START))
        return items

    def _take_off_item(self, departure: Pattern) -> Item:
        """Return the take-off. PX4 flies toward its position, and ArduPilot the way that it points."""
        runway = departure.runway
        (middle,) = points_at(runway, np.array([runway.length / 2]))
        position = self._position(middle, departure.height)
        if departure.is_vertical:
            return Item(VTOL_TAKE_OFF, (0, 0, 0, None), position)
        return Item(TAKE_OFF, (_TAKE_OFF_PITCH, 0, 0, None), position)

    def _climb_items(self, departure: Pattern, ramp: float) -> list[Item]:
        """Return the waypoints from the take-off to the climb's circle."""
        runway = departure.runway
        climb_out = pattern_segment(self.instance, runway, departure.height)
        to_circle = pattern_segment(self.instance, departure.circuit.inbound, departure.height, climb=ramp)
        return _waypoint_items(self._steered(climb_out, to_circle))

    def _arrival_items(self, arrival: Pattern, above_sea: float) -> list[Item]:
        """Return the items from the descent's circle to the landing."""
        items = []
        if self.settings.autopilot == PX4:
            items.append(marker_item(LAND_START))
        items.append(self._circle_item(arrival.circuit, arrival.height, above_sea))

        line_up = pattern_segment(self.instance, arrival.circuit.outbound, arrival.height)
        items += _waypoint_items(self._steered(line_up))
        touchdown = self._base_position(landing_base(self.vehicle), arrival.base_height)
        command = VTOL_LAND if arrival.is_vertical else LAND
        items.append(Item(command, (0, 0, 0, None), touchdown))
        return items

    def _circle_item(self, circuit: Circuit, altitude: float, above_sea: float) -> Item:
        """Return a circle to this altitude, which is left on the tangent that points at the next item."""
        radius = circuit.radius
        if self.autopilot.widens_circles:
            radius = round(radius * air_density(above_sea))
        return Item(LOITER_TO_ALTITUDE, (1, radius, 0, 1), self._position(circuit.centre, altitude))

    def _position(self, point: np.ndarray, altitude: float) -> Position:
        lat, lon = mission_degrees(self.instance, point[None])[0].tolist()
        return Position(lat, lon, _in_centimetres(altitude))

    def _base_position(self, base: Base, altitude: float) -> Position:
        lat_lon = base_site(self.instance, base).lat_lon
        assert lat_lon is not None
        return Position(*lat_lon, _in_centimetres(altitude))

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
