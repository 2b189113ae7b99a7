"""How a vehicle gets from the ground to its tour, and from there to the ground, in wind and around zones.

Each pattern has a circle in which it changes altitude. That lies beside the line to the next pose if the
zones and the ground allow it, and else as near as they do.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.engine.airspace_legs import leg_between
from ...core.errors import InputError
from ...core.fleet import Base, Vehicle
from ...core.geometry.gates import course_of, heading_for
from ...core.geometry.pieces import Piece
from ...core.geometry.track import Pose, Track
from ...core.instance import Instance
from ..geography import compass, turning_radius
from .flights import are_legs_clear
from .ground import Ground, landing_base
from .profiles import ground_along

LOW_HEIGHTS = (30.0, 20.0, 15.0)  # metres at which a take-off ends and an approach begins, by preference
_HEIGHTS_IN_HILLS = (45.0, 60.0, 80.0)  # which are tried next
CLIMB_SLOPE = math.tan(math.radians(5))
GLIDE_SLOPE = math.tan(math.radians(4.3))  # PX4 takes 5 degrees at most, by default
_STEEPEST_BANK = 30  # degrees
_MARGIN = 0.1  # metres

# Seconds of straight flight: into the tour, into the approach, and past the touchdown.
_LEAD_IN_SECONDS = 16.0
_LINE_UP_SECONDS = 11.0
_ROLL_OUT_SECONDS = 4.0

# A vertical take-off is followed by a level straight, and another leads to a vertical landing.
_TRANSITION_METRES = 200.0
_BRAKING_METRES = 250.0

# Metres between a pattern and the ground.
_BESIDE_RUNWAY = 3.0
_BESIDE_CIRCUIT = 10.0
_BELOW_CIRCUIT = 15.0
_ROUGH_RUNWAY = 3.0  # by which an elevation model may show the ground above a base, where it is not
_RUNWAY_RISE = 0.6  # of the aircraft's height over the base, which the ground below it may reach

# Where a circle may be left, by preference: on the line to the goal, or further out in any direction.
_STRAIGHT_FACTORS = np.array([1, 1.6, 0.6])  # of the wanted straight
_DETOUR_RADII = np.array([2, 3, 5, 8, 12])  # of the circle, beyond that straight
_DETOUR_ANGLES = np.radians([0, 30, -30, 60, -60, 90, -90, 120, -120, 150, -150, 180])
_MAX_TRIES = 40
_LEFT = 1
_RIGHT = -1


class Circuit(NamedTuple):
    """A track to a circle, and one that goes on from its far side."""

    inbound: Track
    centre: np.ndarray
    radius: float  # negative for turning left
    outbound: Track
    floor: float = -math.inf  # the least metres above home at which the ground lets it join the circle


_GroundCheck = Callable[[Circuit], Circuit | None]


class Pattern(NamedTuple):
    """The flight between the ground and the tour, in either direction."""

    runway: Track  # the straight take-off or approach
    height: float  # above home, at which that take-off ends, or that approach begins
    circuit: Circuit  # between that height and the tour
    base_height: float  # of the ground at its base, above home
    is_vertical: bool  # the straight is then level, and begins or ends in a hover


class Patterns(NamedTuple):
    """What is flown before a tour, and after it."""

    departure: Pattern | None  # None for a vehicle that is in the air already
    arrival: Pattern


class _Exit(NamedTuple):
    """Where a circle is left."""

    point: np.ndarray
    course: float
    side: int  # which way the circle turns
    straight: float | None  # the metres to the goal, if that lies straight ahead


def patterns_of(
    instance: Instance, vehicle: Vehicle, last_pose: Pose, altitude: float, vtol: bool
) -> Patterns:
    """Return the patterns for a tour that ends at this pose."""
    finder = _VerticalFinder(instance, vehicle) if vtol else _PatternFinder(instance, vehicle)
    choices = list(LOW_HEIGHTS)
    if instance.flight_settings.terrain is not None:
        choices += _HEIGHTS_IN_HILLS
    capped_heights = [min(height, altitude) for height in choices]
    heights = list(dict.fromkeys(capped_heights))

    departure = None if vehicle.airborne else _first_possible(finder.departure, heights)
    arrival = _first_possible(partial(finder.arrival, last_pose), heights)
    return Patterns(departure, arrival)


def glide_height(track: Track, stations: np.ndarray | float) -> np.ndarray:
    """Return the most that the altitude may have changed at these distances along the track, in any wind."""
    least_ground_per_air = 1 - math.hypot(*track.drift)
    return GLIDE_SLOPE * np.asarray(stations) * least_ground_per_air


def _first_possible(pattern_for: Callable[[float], Pattern], heights: list[float]) -> Pattern:
    """Return the pattern for the first height that has one, or else raise the error of the lowest."""
    errors = {}
    for height in heights:
        try:
            return pattern_for(height)
        except InputError as error:
            errors[height] = error
    raise errors[min(heights)]


def _direction(course: float) -> np.ndarray:
    return np.array([math.cos(course), math.sin(course)])


def _length(circuit: Circuit) -> float:
    return circuit.inbound.length + circuit.outbound.length


class _PatternFinder:
    """It finds one vehicle's patterns. A course is a direction over the ground, in radians."""

    is_vertical = False

    def __init__(self, instance: Instance, vehicle: Vehicle) -> None:
        self.instance = instance
        self.vehicle = vehicle
        self.ground = Ground(instance, vehicle)
        self.speed = vehicle.speed
        self.radius = max(vehicle.radius, turning_radius(vehicle.speed, _STEEPEST_BANK))
        east, north = instance.wind
        self.drift = east / vehicle.speed, north / vehicle.speed
        # A circle over the ground needs its steepest bank downwind.
        downwind_per_air = 1 + math.hypot(*self.drift)
        self.circle_radius = math.ceil(self.radius * downwind_per_air**2)

    def departure(self, height: float) -> Pattern:
        """Return a take-off to this height, and a circuit from there to the tour's start."""
        base = self.vehicle.start
        take_off = self._take_off(base, height)
        airborne = tuple(take_off.joints[-1])
        check = partial(self._climbing_clear, height)
        climb = self._circuit(airborne, base.pose, _LEAD_IN_SECONDS, "climb", check)
        return Pattern(take_off, height, climb, 0.0, self.is_vertical)

    def arrival(self, last_pose: Pose, height: float) -> Pattern:
        """Return an approach from this height, and a circuit that leads to it from the tour's last pose."""
        base = landing_base(self.vehicle)
        approach = self._approach(base, height)
        base_height = self.ground.at(base)
        check = partial(self._descending_clear, base_height + height)
        descent = self._circuit(last_pose, approach.start, _LINE_UP_SECONDS, "descend", check)
        return Pattern(approach, base_height + height, descent, base_height, self.is_vertical)

    def _climbing_clear(self, height: float, circuit: Circuit) -> Circuit | None:
        """Return the circuit with its floor, if a climb on the way to its circle clears the ground."""
        stations, ground = ground_along(self.ground, circuit.inbound, _BESIDE_CIRCUIT)
        ground[-1] = max(ground[-1], self._below_circle(circuit))
        needed = ground + _BELOW_CIRCUIT
        if (needed > height + glide_height(circuit.inbound, stations)).any():
            return None
        return circuit._replace(floor=needed.max())

    def _descending_clear(self, height: float, circuit: Circuit) -> Circuit | None:
        """Return the circuit with its floor, if at this height all from its circle on clears the ground."""
        _, after_circle = ground_along(self.ground, circuit.outbound, _BESIDE_CIRCUIT)
        if max(self._below_circle(circuit), after_circle.max()) + _BELOW_CIRCUIT > height:
            return None
        stations, before_circle = ground_along(self.ground, circuit.inbound, _BESIDE_CIRCUIT)
        self.ground.check_known(circuit.inbound.poses_at(stations), before_circle)
        return circuit._replace(floor=before_circle.max() + 2 * _BELOW_CIRCUIT)

    def _below_circle(self, circuit: Circuit) -> float:
        (highest,) = self.ground.highest(circuit.centre[None], self.circle_radius + _BESIDE_CIRCUIT)
        return highest

    def _check_runway(self, phase: str, base: Base, runway: Track, heights: tuple[float, float]) -> None:
        """Raise if the ground comes too near a straight, whose ends are at these heights over the base."""
        stations, ground = ground_along(self.ground, runway, _BESIDE_RUNWAY)
        points = runway.poses_at(stations)[:, :2]
        self.ground.check_known(points, ground)
        rises = ground - self.ground.at(base)
        flown = np.interp(stations, [0, runway.length], heights)
        excesses = rises - np.maximum(_ROUGH_RUNWAY, _RUNWAY_RISE * flown)
        if excesses.max() <= 0:
            return
        worst = excesses.argmax()
        distance = math.dist(points[worst], (base.x, base.y))
        raise InputError(
            f"the {phase} on the bearing {compass(base.heading_deg):.0f} meets ground that is "
            f"{rises[worst]:.0f} m above the base, {distance:.0f} m from it: plan with another launch bearing"
        )

    def _take_off(self, base: Base, height: float) -> Track:
        """Return the straight climb to this height, along the base's heading over the ground."""
        x, y, course = base.pose
        start = np.array([x, y])
        metres = height / CLIMB_SLOPE * self._tailwind_factor(course)
        end = start + metres * _direction(course)
        if not self._is_clear(start, end):
            raise _blocked_runway("take-off", course, metres)
        runway = self._straight(start, course, metres)
        self._check_runway("take-off", base, runway, (0, height))
        return runway

    def _approach(self, base: Base, height: float) -> Track:
        """Return the straight glide from this height, along the base's heading over the ground."""
        x, y, course = base.pose
        touchdown = np.array([x, y])
        metres = height / GLIDE_SLOPE
        start = touchdown - metres * _direction(course)
        end = touchdown + _ROLL_OUT_SECONDS * self.speed * _direction(course)
        if not self._is_clear(start, end):
            raise _blocked_runway("landing", course, metres)
        runway = self._straight(start, course, metres)
        self._check_runway("landing", base, runway, (height, 0))
        return runway

    def _circuit(
        self, start: Pose, goal: Pose, straight_seconds: float, purpose: str, over_ground: _GroundCheck
    ) -> Circuit:
        """Return a circuit that ends with so many seconds of straight flight, if there is room for that."""
        tries = 0
        for exits in self._exits(goal, straight_seconds * self.speed):
            circuits = []
            for circle_exit in exits:
                if not self._is_circle_clear(circle_exit):
                    continue
                tries += 1
                circuit = self._circuit_through(start, circle_exit, goal)
                if circuit is not None:
                    circuit = over_ground(circuit)
                if circuit is not None:
                    circuits.append(circuit)
            if circuits:
                return min(circuits, key=_length)
            if tries > _MAX_TRIES:
                break
        raise self._no_circle(goal, purpose)

    def _no_circle(self, goal: Pose, purpose: str) -> InputError:
        circle = f"no circle of {self.circle_radius} m in radius to {purpose} in"
        if self.ground.terrain is None:
            remedy = "export without --complete, and add the take-off and the landing by hand"
            return InputError(f"the zones leave {circle}: {remedy}")
        point = np.array([goal[:2]])
        self.ground.check_known(point, self.ground.highest(point, 4 * self.circle_radius))
        obstacles = "the ground and the zones leave" if self.instance.zones else "the ground leaves"
        return InputError(f"{obstacles} {circle}: plan with another launch bearing, or another base")

    def _exits(self, goal: Pose, straight: float) -> Iterator[list[_Exit]]:
        """Yield the exits by preference, in pairs that differ in the way that their circle turns."""
        x, y, heading = goal
        goal_point = np.array([x, y])
        goal_course = float(course_of(np.array(heading), self.drift))

        for metres in straight * self._tailwind_factor(goal_course) * _STRAIGHT_FACTORS:
            point = goal_point - metres * _direction(goal_course)
            yield [_Exit(point, goal_course, side, metres) for side in (_RIGHT, _LEFT)]

        for metres in straight + self.circle_radius * _DETOUR_RADII:
            for course in goal_course + _DETOUR_ANGLES:
                point = goal_point - metres * _direction(course)
                yield [_Exit(point, course, side, None) for side in (_RIGHT, _LEFT)]

    def _circuit_through(self, start: Pose, circle_exit: _Exit, goal: Pose) -> Circuit | None:
        """Return the circuit that leaves its circle at this exit, or None if the zones block it."""
        outbound = self._outbound(circle_exit, goal)
        if outbound is None:
            return None

        centre = self._centre(circle_exit)
        opposite_point = 2 * centre - circle_exit.point
        entry = self._pose(opposite_point, circle_exit.course + math.pi)
        pieces = self._path(start, entry)
        if not pieces:
            return None
        inbound = Track(start, self.radius, tuple(pieces), self.drift)
        return Circuit(inbound, centre, -circle_exit.side * self.circle_radius, outbound)

    def _outbound(self, circle_exit: _Exit, goal: Pose) -> Track | None:
        """Return the track from the exit to the goal, which begins straight, or None if there is none."""
        metres = circle_exit.straight or _LINE_UP_SECONDS * self.speed
        straight = self._straight(circle_exit.point, circle_exit.course, metres)
        end = straight.joints[-1]
        if not self._is_clear(circle_exit.point, end[:2]):
            return None
        if circle_exit.straight is not None:
            return straight

        onward = self._path(tuple(end), goal)
        if not onward:
            return None
        return replace(straight, pieces=(*straight.pieces, *onward))

    def _centre(self, circle_exit: _Exit) -> np.ndarray:
        inward = _direction(circle_exit.course + circle_exit.side * math.pi / 2)
        return circle_exit.point + self.circle_radius * inward

    def _is_circle_clear(self, circle_exit: _Exit) -> bool:
        centre = self._centre(circle_exit)
        needed = self.circle_radius + self.instance.clearance + _MARGIN
        return all(zone.room(centre[None])[0] > needed for zone in self.instance.zones)

    def _is_clear(self, start: np.ndarray, end: np.ndarray) -> bool:
        (is_clear,) = are_legs_clear(self.instance, np.array([start, end]), _MARGIN)
        return bool(is_clear)

    def _path(self, start: Pose, goal: Pose) -> list[Piece]:
        """Return the pieces of a path around the zones. There are none if the zones block it."""
        return leg_between(self.instance, self.speed, self.radius, start, goal)

    def _straight(self, start: np.ndarray, course: float, metres: float) -> Track:
        """Return a straight track that covers so many metres over the ground."""
        air_distance = metres / self._ground_per_air(course)
        pieces = (("S", air_distance),)
        return Track(self._pose(start, course), self.radius, pieces, self.drift)

    def _pose(self, point: np.ndarray, course: float) -> Pose:
        x, y = point
        return x, y, self._heading(course)

    def _heading(self, course: float) -> float:
        """Return where the nose must point to keep this course."""
        return float(heading_for(np.array(course), self.drift))

    def _ground_per_air(self, course: float) -> float:
        """Return the ground speed on this course, over the airspeed."""
        velocity = _direction(self._heading(course)) + self.drift
        return math.hypot(*velocity)

    def _tailwind_factor(self, course: float) -> float:
        """Return how much a tailwind lengthens a straight. A headwind is not relied on to shorten it."""
        return max(1.0, self._ground_per_air(course))


class _VerticalFinder(_PatternFinder):
    """It finds the patterns of a VTOL aircraft, whose straights turn away from whatever blocks them."""

    is_vertical = True
    turn = 0.0  # from the base's heading to the straight that is being tried

    def departure(self, height: float) -> Pattern:
        return self._in_any_direction(partial(super().departure, height))

    def arrival(self, last_pose: Pose, height: float) -> Pattern:
        return self._in_any_direction(partial(super().arrival, last_pose, height))

    def _in_any_direction(self, pattern_for: Callable[[], Pattern]) -> Pattern:
        errors = []
        for turn in _DETOUR_ANGLES:
            self.turn = turn
            try:
                return pattern_for()
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def _take_off(self, base: Base, height: float) -> Track:
        course = math.radians(base.heading_deg) + self.turn
        metres = _TRANSITION_METRES * self._tailwind_factor(course)
        straight = self._straight(np.array([base.x, base.y]), course, metres)
        return self._checked_level(straight, self.ground.at(base) + height, "take-off")

    def _approach(self, base: Base, height: float) -> Track:
        course = math.radians(base.heading_deg) + self.turn
        metres = _BRAKING_METRES * self._tailwind_factor(course)
        straight = self._straight((base.x, base.y) - metres * _direction(course), course, metres)
        return self._checked_level(straight, self.ground.at(base) + height, "landing")

    def _checked_level(self, straight: Track, height: float, phase: str) -> Track:
        """Return the straight, if it is clear of the zones, and of the ground at this height."""
        start, end = straight.joints[[0, -1], :2]
        stations, ground = ground_along(self.ground, straight, _BESIDE_CIRCUIT)
        self.ground.check_known(straight.poses_at(stations), ground)
        if self._is_clear(start, end) and ground.max() + _BELOW_CIRCUIT <= height:
            return straight
        raise InputError(
            f"a vertical {phase} needs {math.dist(start, end):.0f} m of level flight and a turn, "
            "and there is no room for those in any direction"
        )


def _blocked_runway(phase: str, course: float, metres: float) -> InputError:
    bearing = compass(math.degrees(course))
    return InputError(
        f"the {phase} on the bearing {bearing:.0f} needs {metres:.0f} m of straight flight, "
        "which the zones do not leave: plan with another launch bearing"
    )
