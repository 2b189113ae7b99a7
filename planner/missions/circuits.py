"""The way through a circle in which a vehicle changes altitude, in wind and around zones.

The circle lies beside the line to the next pose if the zones and the ground allow it, and else as near as
they do.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.engine.airspace_legs import leg_between
from ...core.errors import InputError
from ...core.fleet import Vehicle
from ...core.geometry.gates import course_of, heading_for
from ...core.geometry.pieces import Piece
from ...core.geometry.track import Pose, Track
from ...core.instance import Instance
from ..geography import turning_radius
from .flights import are_legs_clear
from .ground import Ground

LINE_UP_SECONDS = 11.0  # of straight flight, after a circle
_STEEPEST_BANK = 30  # degrees
_MARGIN = 0.1  # metres

# Where a circle may be left, by preference: on the line to the goal, or further out in any direction.
_STRAIGHT_FACTORS = np.array([1, 1.6, 0.6])  # of the wanted straight
_DETOUR_RADII = np.array([2, 3, 5, 8, 12])  # of the circle, beyond that straight
DETOUR_ANGLES = np.radians([0, 30, -30, 60, -60, 90, -90, 120, -120, 150, -150, 180])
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


class _Exit(NamedTuple):
    """Where a circle is left."""

    point: np.ndarray
    course: float
    side: int  # which way the circle turns
    straight: float | None  # the metres to the goal, if that lies straight ahead


def direction_of(course: float) -> np.ndarray:
    """Return the unit vector along a course."""
    return np.array([math.cos(course), math.sin(course)])


def _length(circuit: Circuit) -> float:
    return circuit.inbound.length + circuit.outbound.length


class CircuitFinder:
    """It finds one vehicle's circuits. A course is a direction over the ground, in radians."""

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
            point = goal_point - metres * direction_of(goal_course)
            yield [_Exit(point, goal_course, side, metres) for side in (_RIGHT, _LEFT)]

        for metres in straight + self.circle_radius * _DETOUR_RADII:
            for course in goal_course + DETOUR_ANGLES:
                point = goal_point - metres * direction_of(course)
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
        metres = circle_exit.straight or LINE_UP_SECONDS * self.speed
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
        inward = direction_of(circle_exit.course + circle_exit.side * math.pi / 2)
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
        velocity = direction_of(self._heading(course)) + self.drift
        return math.hypot(*velocity)

    def _tailwind_factor(self, course: float) -> float:
        """Return how much a tailwind lengthens a straight. A headwind is not relied on to shorten it."""
        return max(1.0, self._ground_per_air(course))
