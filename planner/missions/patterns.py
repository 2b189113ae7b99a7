"""How a vehicle gets from the ground to its tour, and from there to the ground, in wind and around zones.

Each pattern is a straight take-off or approach, and a circuit in which it changes altitude.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.fleet import Base, Vehicle
from ...core.geometry.track import Pose, Track
from ...core.instance import Instance
from ..geography import compass
from .circuits import DETOUR_ANGLES, LINE_UP_SECONDS, Circuit, CircuitFinder, direction_of
from .ground import landing_base
from .profiles import ground_along

LOW_HEIGHTS = (30.0, 20.0, 15.0)  # metres at which a take-off ends and an approach begins, by preference
_HEIGHTS_IN_HILLS = (45.0, 60.0, 80.0)  # which are tried next
CLIMB_SLOPE = math.tan(math.radians(5))
GLIDE_SLOPE = math.tan(math.radians(4.3))  # PX4 takes 5 degrees at most, by default

# Seconds of straight flight: into the tour, and past the touchdown.
_LEAD_IN_SECONDS = 16.0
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


class _PatternFinder(CircuitFinder):
    """It finds one vehicle's patterns, and keeps them clear of the ground."""

    is_vertical = False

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
        descent = self._circuit(last_pose, approach.start, LINE_UP_SECONDS, "descend", check)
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
        end = start + metres * direction_of(course)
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
        start = touchdown - metres * direction_of(course)
        end = touchdown + _ROLL_OUT_SECONDS * self.speed * direction_of(course)
        if not self._is_clear(start, end):
            raise _blocked_runway("landing", course, metres)
        runway = self._straight(start, course, metres)
        self._check_runway("landing", base, runway, (height, 0))
        return runway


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
        for turn in DETOUR_ANGLES:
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
        straight = self._straight((base.x, base.y) - metres * direction_of(course), course, metres)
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
