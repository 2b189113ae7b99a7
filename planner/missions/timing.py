"""Where a mission has its aircraft at each moment, from the launch to the touchdown."""

import math
from typing import NamedTuple

import numpy as np

from ...core.geometry.track import Track
from .autopilots import Performance
from .circuits import Circuit
from .flights import points_at
from .patterns import Pattern, Patterns, glide_height
from .profiles import Profile

_CLOSE_CALL = 0.25  # of a circle's time, either side of the moment at which it can be left
_MAX_TURN = math.radians(5)  # between two rows of a trajectory
_RAMP_CHOICES = 20
_CIRCLE_SAMPLES = 37


class Timing(NamedTuple):
    """The seconds after the launch at which the tour starts and ends, and the aircraft has landed."""

    tour_start: float
    tour_end: float
    landed: float


class Trajectory(NamedTuple):
    """Positions over time. The flight between two rows is straight and steady."""

    times: np.ndarray
    points: np.ndarray  # rows (x, y, metres above home)

    @property
    def duration(self) -> float:
        """Its seconds."""
        return self.times[-1]

    def at(self, times: np.ndarray) -> np.ndarray:
        """Return the position at each of these times."""
        columns = [np.interp(times, self.times, values) for values in self.points.T]
        return np.column_stack(columns)

    def raised(self, metres: float) -> "Trajectory":
        """Return the same flight, so much higher."""
        return Trajectory(self.times, self.points + np.array([0, 0, metres]))


class FlownCircuit(NamedTuple):
    """A circuit as it is flown."""

    ramp: float  # metres of climb or descent on the way to the circle
    trajectory: Trajectory


class Prediction(NamedTuple):
    """How a flight will go, from the launch to the touchdown."""

    climb_ramp: float  # metres of climb on the way to the first circle
    descent_ramp: float  # and of descent to the second
    timing: Timing
    trajectory: Trajectory
    hover_seconds: float


def sloping_trajectory(track: Track, speed: float, first_height: float, last_height: float) -> Trajectory:
    """Return the flight along a track, in which the height changes evenly."""
    stations = track.stations(_MAX_TURN)
    heights = np.interp(stations, [0, track.length], [first_height, last_height])
    points = np.column_stack([points_at(track, stations), heights])
    return Trajectory(stations / speed, points)


def level_trajectory(track: Track, speed: float, height: float) -> Trajectory:
    """Return the flight along a track at one height."""
    return sloping_trajectory(track, speed, height, height)


def profiled_trajectory(track: Track, speed: float, profile: Profile) -> Trajectory:
    """Return the flight along a track, at a profile's heights."""
    stations = track.stations(_MAX_TURN)
    if len(profile.bends):
        stations = np.union1d(stations, profile.bends)
    points = np.column_stack([points_at(track, stations), profile.at(stations)])
    return Trajectory(stations / speed, points)


def predicted_flight(
    patterns: Patterns, tour: Track, speed: float, profile: Profile, performance: Performance
) -> Prediction:
    """Return the predicted flight of a tour, with the patterns before and after it."""
    departure, arrival = patterns
    before = []
    climb_ramp = 0.0
    hover_seconds = _landing_hover(arrival, performance)
    if departure is not None:
        climb = _flown_circuit(departure.circuit, speed, departure.height, profile.heights[0], performance)
        before = [*_take_off(departure, speed, performance), climb.trajectory]
        climb_ramp = climb.ramp
        hover_seconds += _take_off_hover(departure, performance)

    cruise = profiled_trajectory(tour, speed, profile)
    descent = _flown_circuit(arrival.circuit, speed, profile.heights[-1], arrival.height, performance)
    after = [descent.trajectory, *_landing(arrival, speed, performance)]

    tour_start = float(sum(part.duration for part in before))
    tour_end = float(tour_start + cruise.duration)
    trajectory = _joined(*before, cruise, *after)
    timing = Timing(tour_start, tour_end, float(trajectory.duration))
    return Prediction(climb_ramp, descent.ramp, timing, trajectory, hover_seconds)


def _take_off(departure: Pattern, airspeed: float, performance: Performance) -> list[Trajectory]:
    runway = departure.runway
    height = departure.height
    if performance.hovering is None:
        return [sloping_trajectory(runway, performance.take_off_speed, 0, height)]
    lift = _vertical(runway.joints[0], 0, height, performance.hovering.lift_rate)
    speed = min(performance.take_off_speed, performance.hovering.speed_share * airspeed)
    return [lift, level_trajectory(runway, speed, height)]


def _landing(arrival: Pattern, airspeed: float, performance: Performance) -> list[Trajectory]:
    runway = arrival.runway
    height = arrival.height
    if performance.hovering is None:
        return [sloping_trajectory(runway, performance.landing_speed, height, arrival.base_height)]
    lowering = _vertical(runway.joints[-1], height, arrival.base_height, performance.hovering.lowering_rate)
    speed = min(performance.landing_speed, performance.hovering.speed_share * airspeed)
    return [level_trajectory(runway, speed, height), lowering]


def _vertical(pose: np.ndarray, first_height: float, last_height: float, rate: float) -> Trajectory:
    x, y, _ = pose
    seconds = abs(last_height - first_height) / rate
    return Trajectory(np.array([0, seconds]), np.array([(x, y, first_height), (x, y, last_height)]))


def _take_off_hover(departure: Pattern, performance: Performance) -> float:
    """Return the seconds for which the lift motors run."""
    hovering = performance.hovering
    if hovering is None:
        return 0.0
    return departure.height / hovering.lift_rate + hovering.transition_seconds


def _landing_hover(arrival: Pattern, performance: Performance) -> float:
    hovering = performance.hovering
    if hovering is None:
        return 0.0
    return hovering.braking_seconds + (arrival.height - arrival.base_height) / hovering.lowering_rate


def _joined(*parts: Trajectory) -> Trajectory:
    """Return the trajectory that flies these one after another."""
    times = []
    start = 0.0
    for part in parts:
        times.append(start + part.times)
        start += part.duration
    points = [part.points for part in parts]
    return Trajectory(np.concatenate(times), np.concatenate(points))


def _flown_circuit(
    circuit: Circuit, speed: float, first_height: float, last_height: float, performance: Performance
) -> FlownCircuit:
    """Return the flight from one height to the other.

    It has a ramp, half a circle, and as many whole circles as the rest of the change takes.
    """
    change = abs(last_height - first_height)
    sign = np.sign(last_height - first_height)
    rate = performance.climb_rate if last_height > first_height else performance.sink_rate
    half_seconds = _air_length(circuit, math.pi) / speed
    whole_seconds = performance.circle_stretch * _air_length(circuit, math.tau) / speed

    max_ramp = min(change, float(glide_height(circuit.inbound, circuit.inbound.length)))
    min_ramp = 0.0
    if last_height > first_height:
        min_ramp = max(min_ramp, circuit.floor - first_height)
    else:
        max_ramp = min(max_ramp, first_height - circuit.floor)
    ramps = np.linspace(max_ramp, min_ramp, _RAMP_CHOICES)
    seconds_needed = (change - ramps - performance.altitude_tolerance) / rate
    circles_needed = (seconds_needed - half_seconds) / whole_seconds
    choice = _first_without_close_call(circles_needed)
    ramp = float(ramps[choice])
    whole_circles = max(0, math.ceil(circles_needed[choice]))

    inbound = level_trajectory(circuit.inbound, speed, first_height)
    glide = glide_height(circuit.inbound, inbound.times * speed)
    inbound.points[:, 2] += sign * np.minimum(ramp, glide)

    seconds = half_seconds + whole_circles * whole_seconds
    times, points = _circling(circuit, whole_circles, seconds)
    heights = first_height + sign * np.minimum(change, ramp + rate * times)
    circle = Trajectory(times, np.column_stack([points, heights]))

    outbound = level_trajectory(circuit.outbound, speed, last_height)
    return FlownCircuit(ramp, _joined(inbound, circle, outbound))


def _first_without_close_call(circles_needed: np.ndarray) -> int:
    """Return the index of the first number that is well clear of a whole one, or else of the clearest.

    A close call could cost a circle or not. A lower ramp leaves the circle more to do, which can settle it.
    """
    from_whole = np.abs(circles_needed - circles_needed.round())
    margins = np.where(circles_needed < 0, -circles_needed, from_whole)
    return int(np.minimum(margins, _CLOSE_CALL).argmax())


def _circling(circuit: Circuit, whole_circles: int, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """Return times and rows (x, y) for half a circle and so many whole ones, which take these seconds."""
    total_turn = (1 + 2 * whole_circles) * math.pi
    turns = np.linspace(0, total_turn, round(total_turn / _MAX_TURN))
    times = turns / total_turn * seconds
    points = circuit.centre + abs(circuit.radius) * _radials(circuit, turns)
    return times, points


def _radials(circuit: Circuit, turns: np.ndarray) -> np.ndarray:
    """Return unit vectors from the circle's centre, so many radians after it is joined."""
    east, north = circuit.inbound.joints[-1, :2] - circuit.centre
    angles = math.atan2(north, east) - np.sign(circuit.radius) * turns
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _air_length(circuit: Circuit, turn: float) -> float:
    """Return the distance through the air of the first radians of a circle that is round over the ground."""
    drift = circuit.inbound.drift
    turns = np.linspace(0, turn, _CIRCLE_SAMPLES)
    courses = _radials(circuit, math.pi / 2 + turns)
    tailwind = courses @ drift
    ground_per_air = tailwind + np.sqrt(1 - math.hypot(*drift) ** 2 + tailwind**2)
    return abs(circuit.radius) * turn * float(np.mean(1 / ground_per_air))
