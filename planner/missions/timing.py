"""Where a mission has its aircraft at each moment, from the launch to the touchdown."""

import math
from typing import NamedTuple

import numpy as np

from ...core.geometry.track import Track
from .autopilots import Pace
from .patterns import Circuit, Patterns, glide_height

_CLOSE_CALL = 0.25  # of a circle's time, either side of the moment at which it can be left
_STEP = math.radians(5)


class Timing(NamedTuple):
    """Seconds after the launch."""

    tour_start: float
    tour_end: float
    landed: float


class Trajectory(NamedTuple):
    """It is straight and steady between two rows."""

    times: np.ndarray
    points: np.ndarray  # rows (x, y, metres above home)

    def at(self, times: np.ndarray) -> np.ndarray:
        return np.column_stack([np.interp(times, self.times, values) for values in self.points.T])


class Passage(NamedTuple):
    """A circuit as it is flown."""

    ramp: float  # metres of climb or descent on the way to the circle
    trajectory: Trajectory


class Passages(NamedTuple):
    climb: Passage
    descent: Passage
    timing: Timing
    trajectory: Trajectory  # of the whole flight


def along(track: Track, speed: float, first_height: float, last_height: float) -> Trajectory:
    stations = track.stations(_STEP)
    heights = np.interp(stations, [0, track.length], [first_height, last_height])
    return Trajectory(stations / speed, np.column_stack([track.poses_at(stations)[:, :2], heights]))


def _joined(*parts: Trajectory) -> Trajectory:
    starts = np.cumsum([0, *(part.times[-1] for part in parts[:-1])])
    times = np.concatenate([start + part.times for start, part in zip(starts, parts, strict=True)])
    return Trajectory(times, np.concatenate([part.points for part in parts]))


def passages_of(patterns: Patterns, tour: Track, speed: float, altitude: float, pace: Pace) -> Passages:
    climb = _passage(patterns.climb, speed, patterns.take_off_height, altitude, pace)
    descent = _passage(patterns.descent, speed, altitude, patterns.approach_height, pace)
    parts = (
        along(patterns.take_off, pace.take_off_speed, 0, patterns.take_off_height),
        climb.trajectory,
        along(tour, speed, altitude, altitude),
        descent.trajectory,
        along(patterns.approach, pace.landing_speed, patterns.approach_height, 0),
    )
    ends = np.cumsum([part.times[-1] for part in parts]).tolist()
    return Passages(climb, descent, Timing(ends[1], ends[2], ends[4]), _joined(*parts))


def _passage(circuit: Circuit, speed: float, first: float, last: float, pace: Pace) -> Passage:
    """From one height to the other: half a circle, and as many whole ones as the rest of the change takes."""
    change, rate = abs(last - first), pace.climb_rate if last > first else pace.sink_rate
    half = _air_length(circuit, math.pi) / speed
    whole = pace.circle_stretch * _air_length(circuit, math.tau) / speed
    ramps = np.linspace(min(change, float(glide_height(circuit.inbound, circuit.inbound.length))), 0, 20)
    circles = ((change - ramps - pace.altitude_tolerance) / rate - half) / whole
    # A close call could cost a circle or not. A lower ramp leaves the circle more to do, which can settle it.
    margins = np.where(circles < 0, -circles, np.abs(circles - circles.round()))
    best = np.minimum(margins, _CLOSE_CALL).argmax()
    ramp, count, sign = float(ramps[best]), max(0, math.ceil(circles[best])), np.sign(last - first)

    inbound = along(circuit.inbound, speed, first, first)
    inbound.points[:, 2] += sign * np.minimum(ramp, glide_height(circuit.inbound, inbound.times * speed))
    turns = np.linspace(0, (1 + 2 * count) * math.pi, round((1 + 2 * count) * math.pi / _STEP))
    times, angles = turns / turns[-1] * (half + count * whole), _bearings(circuit, turns)
    places = circuit.centre + abs(circuit.radius) * np.column_stack([np.cos(angles), np.sin(angles)])
    heights = first + sign * np.minimum(change, ramp + rate * times)
    circle = Trajectory(times, np.column_stack([places, heights]))
    return Passage(ramp, _joined(inbound, circle, along(circuit.outbound, speed, last, last)))


def _bearings(circuit: Circuit, turns: np.ndarray) -> np.ndarray:
    """From the circle's centre, so many radians after it is joined."""
    east, north = circuit.inbound.joints[-1, :2] - circuit.centre
    return math.atan2(north, east) - np.sign(circuit.radius) * turns


def _air_length(circuit: Circuit, turn: float) -> float:
    """Of this many radians of the circle, which is round over the ground, from where it is joined."""
    courses = _bearings(circuit, math.pi / 2 + np.linspace(0, turn, 37))
    tailwind = np.column_stack([np.cos(courses), np.sin(courses)]) @ circuit.inbound.drift
    ground_per_air = tailwind + np.sqrt(1 - math.hypot(*circuit.inbound.drift) ** 2 + tailwind**2)
    return abs(circuit.radius) * turn * float(np.mean(1 / ground_per_air))
