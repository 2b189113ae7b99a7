"""When a complete mission reaches its tour, leaves it and touches down."""

import math
from typing import NamedTuple

import numpy as np

from .autopilots import Pace
from .patterns import GLIDE_SLOPE, Circuit, Patterns

_CLOSE_CALL = 0.25  # of a circle's time, either side of the moment at which it can be left


class Timing(NamedTuple):
    """Seconds after the launch."""

    tour_start: float
    tour_end: float
    landed: float


class Passage(NamedTuple):
    """A circuit as it is flown."""

    ramp: float  # metres of climb or descent on the way to the circle
    seconds: float


class Passages(NamedTuple):
    climb: Passage
    descent: Passage
    timing: Timing


def passages_of(patterns: Patterns, speed: float, altitude: float, tour: float, pace: Pace) -> Passages:
    climb = _passage(patterns.climb, speed, altitude - patterns.take_off_height, pace.climb_rate, pace)
    descent = _passage(patterns.descent, speed, altitude - patterns.approach_height, pace.sink_rate, pace)
    start = patterns.take_off.length / pace.take_off_speed + climb.seconds
    landed = start + tour + descent.seconds + patterns.approach.length / pace.landing_speed
    return Passages(climb, descent, Timing(start, start + tour, landed))


def _passage(circuit: Circuit, speed: float, change: float, rate: float, pace: Pace) -> Passage:
    """Half a circle, and as many whole ones as the rest of the change of altitude takes."""
    steepest = min(change, GLIDE_SLOPE * circuit.inbound.length * (1 - math.hypot(*circuit.inbound.drift)))
    half = _air_length(circuit, math.pi) / speed
    whole = pace.circle_stretch * _air_length(circuit, math.tau) / speed
    ramps = np.linspace(steepest, 0, 20)
    circles = ((change - ramps - pace.altitude_tolerance) / rate - half) / whole
    # A close call could cost a circle or not. A lower ramp leaves the circle more to do, which can settle it.
    margins = np.where(circles < 0, -circles, np.abs(circles - circles.round()))
    best = np.minimum(margins, _CLOSE_CALL).argmax()
    straight = (circuit.inbound.length + circuit.outbound.length) / speed
    return Passage(float(ramps[best]), straight + half + max(0, math.ceil(circles[best])) * whole)


def _air_length(circuit: Circuit, turn: float) -> float:
    """Of this many radians of the circle, which is round over the ground, from where it is joined."""
    east, north = circuit.inbound.joints[-1, :2] - circuit.centre
    courses = math.atan2(north, east) - np.sign(circuit.radius) * (math.pi / 2 + np.linspace(0, turn, 37))
    along = np.column_stack([np.cos(courses), np.sin(courses)]) @ circuit.inbound.drift
    ground_per_air = along + np.sqrt(1 - math.hypot(*circuit.inbound.drift) ** 2 + along**2)
    return abs(circuit.radius) * turn * float(np.mean(1 / ground_per_air))
