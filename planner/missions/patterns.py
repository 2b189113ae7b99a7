"""How a vehicle gets from the ground to its tour, and from there to the ground, in wind and around zones.

Each way has a circle in which it changes altitude. That lies beside the line to the next pose if the zones
allow it, and else as near as they do.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.engine.airspace_legs import way_between
from ...core.errors import InputError
from ...core.fleet import Vehicle
from ...core.geometry.gates import course_of, nose_for
from ...core.geometry.track import Pose, Track
from ...core.instance import Instance
from ..geography import compass, turning_radius
from .flights import are_clear

LOW_HEIGHTS = (30.0, 20.0, 15.0)  # metres at which a take-off ends and an approach begins, by preference
CLIMB_SLOPE = math.tan(math.radians(5))
GLIDE_SLOPE = math.tan(math.radians(4.3))  # PX4 takes 5 degrees at most, by default
_STEEPEST_BANK = 30
_LEAD_IN, _LINE_UP, _ROLL_OUT = 16.0, 11.0, 4.0  # seconds
_MARGIN = 0.1  # metres
_MOST_TRIES = 40


class Circuit(NamedTuple):
    """A way to a circle, and on from its far side."""

    inbound: Track
    centre: np.ndarray
    radius: float  # negative for turning left
    outbound: Track


class Patterns(NamedTuple):
    take_off: Track
    climb: Circuit
    descent: Circuit
    approach: Track
    take_off_height: float
    approach_height: float


def patterns_of(instance: Instance, vehicle: Vehicle, last: Pose, altitude: float) -> Patterns:
    """For a tour that ends at the pose `last`. A vehicle with no end lands where it started."""
    finder = _PatternFinder(instance, vehicle)
    heights = list(dict.fromkeys(min(low, altitude) for low in LOW_HEIGHTS))

    def leaving(height: float) -> tuple[Track, Circuit]:
        take_off = finder.runway(vehicle.start.pose, height, is_landing=False)
        return take_off, finder.circuit(tuple(take_off.joints[-1]), vehicle.start.pose, _LEAD_IN, "climb")

    def arriving(height: float) -> tuple[Track, Circuit]:
        approach = finder.runway((vehicle.end or vehicle.start).pose, height, is_landing=True)
        return approach, finder.circuit(last, approach.start, _LINE_UP, "descend")

    (rise, (take_off, climb)) = _highest(leaving, heights)
    (fall, (approach, descent)) = _highest(arriving, heights)
    return Patterns(take_off, climb, descent, approach, rise, fall)


def _highest(
    way: Callable[[float], tuple[Track, Circuit]], heights: list[float]
) -> tuple[float, tuple[Track, Circuit]]:
    """A lower one needs less room."""
    for height in heights[:-1]:
        with suppress(InputError):
            return height, way(height)
    return heights[-1], way(heights[-1])


def glide_height(track: Track, stations: np.ndarray | float) -> np.ndarray:
    """The most that the altitude may have changed at these distances along the track, in any wind."""
    return GLIDE_SLOPE * np.asarray(stations) * (1 - math.hypot(*track.drift))


def _along(course: float) -> np.ndarray:
    return np.array([math.cos(course), math.sin(course)])


class _PatternFinder:
    def __init__(self, instance: Instance, vehicle: Vehicle) -> None:
        self.instance, self.speed = instance, vehicle.speed
        self.radius = max(vehicle.radius, turning_radius(vehicle.speed, _STEEPEST_BANK))
        self.drift = instance.wind[0] / vehicle.speed, instance.wind[1] / vehicle.speed
        # A circle over the ground needs its steepest bank downwind.
        self.circle_radius = math.ceil(self.radius * (1 + math.hypot(*self.drift)) ** 2)

    def _pose(self, place: np.ndarray, course: float) -> Pose:
        return place[0], place[1], float(nose_for(np.array(course), self.drift))

    def _ground_per_air(self, course: float) -> float:
        return math.hypot(*(_along(self._pose(np.zeros(2), course)[2]) + self.drift))

    def _straight(self, place: np.ndarray, course: float, metres: float) -> Track:
        through_the_air = metres / self._ground_per_air(course)
        return Track(self._pose(place, course), self.radius, (("S", through_the_air),), self.drift)

    def _is_clear(self, start: np.ndarray, end: np.ndarray) -> bool:
        return bool(are_clear(self.instance, np.array([[start, end]]), _MARGIN)[0])

    def runway(self, base: Pose, height: float, is_landing: bool) -> Track:
        """The straight climb to this height or glide from it, along the base's heading over the ground."""
        place, course = np.array(base[:2]), base[2]
        if is_landing:
            metres = height / GLIDE_SLOPE
            start, beyond = place - metres * _along(course), _ROLL_OUT * self.speed
        else:
            beyond = metres = height / CLIMB_SLOPE * max(1.0, self._ground_per_air(course))
            start = place
        if self._is_clear(start, place + beyond * _along(course)):
            return self._straight(start, course, metres)
        raise InputError(
            f"the {'landing' if is_landing else 'take-off'} on the bearing "
            f"{compass(math.degrees(course)):.0f} needs {metres:.0f} m of straight flight, "
            "which the zones do not leave: plan with another launch bearing"
        )

    def circuit(self, start: Pose, goal: Pose, seconds: float, purpose: str) -> Circuit:
        """It ends with `seconds` of straight flight, where there is room."""
        tries = 0
        for choices in self._exits(goal, seconds * self.speed):
            clear = [choice for choice in choices if self._has_room(*choice[:3])]
            found = list(filter(None, (self._through(start, goal, *choice) for choice in clear)))
            if found:
                return min(found, key=lambda one: one.inbound.length + one.outbound.length)
            if (tries := tries + len(clear)) > _MOST_TRIES:
                break
        raise InputError(
            f"the zones leave no circle of {self.circle_radius} m in radius to {purpose} in: "
            "export without --complete, and add the take-off and the landing by hand"
        )

    def _exits(self, goal: Pose, lead: float) -> Iterator[list[tuple[np.ndarray, float, int, float | None]]]:
        """Where to leave a circle, on what course, turning which way, and the straight to the goal if any."""
        place, course = np.array(goal[:2]), float(course_of(np.array(goal[2]), self.drift))
        for metres in lead * max(1.0, self._ground_per_air(course)) * np.array([1, 1.6, 0.6]):
            yield [(place - metres * _along(course), course, side, metres) for side in (-1, 1)]
        for metres in lead + self.circle_radius * np.array([2, 3, 5, 8, 12]):
            for way in course + np.radians([0, 30, -30, 60, -60, 90, -90, 120, -120, 150, -150, 180]):
                yield [(place - metres * _along(way), way, side, None) for side in (-1, 1)]

    def _centre(self, place: np.ndarray, course: float, side: int) -> np.ndarray:
        return place + self.circle_radius * _along(course + side * math.pi / 2)

    def _has_room(self, place: np.ndarray, course: float, side: int) -> bool:
        centre = self._centre(place, course, side)
        needed = self.circle_radius + self.instance.clearance + _MARGIN
        return all(zone.room(centre[None])[0] > needed for zone in self.instance.zones)

    def _through(
        self, start: Pose, goal: Pose, place: np.ndarray, course: float, side: int, metres: float | None
    ) -> Circuit | None:
        centre = self._centre(place, course, side)
        way = partial(way_between, self.instance, self.speed, self.radius)
        outbound = self._straight(place, course, metres or _LINE_UP * self.speed)
        if not self._is_clear(place, outbound.joints[-1, :2]):
            return None
        if metres is None:
            if not (onward := way(tuple(outbound.joints[-1]), goal)):
                return None
            outbound = replace(outbound, pieces=(*outbound.pieces, *onward))
        pieces = way(start, self._pose(2 * centre - place, course + math.pi))
        if not pieces:
            return None
        inbound = Track(start, self.radius, tuple(pieces), self.drift)
        return Circuit(inbound, centre, -side * self.circle_radius, outbound)
