"""Cutting long lanes, to share out the work or to fit a battery.

A cut costs nothing where one vehicle flies both parts in a row, since those share their straight.
"""

import math
from itertools import pairwise

import numpy as np

from ...core.fleet import Vehicle
from ...core.instance import Instance
from ..missions.flights import distances_between
from .corridors import corners_of
from .strips import length_of

_PARTS_PER_VEHICLE = 6  # with so many, the work can be shared out evenly
_TURNING = 3 * math.pi  # radians that a flight to one lane and back may need
_MOST_PARTS = 64  # of one lane


def longest_to_share(instance: Instance, lines: list[np.ndarray]) -> float:
    """Return how long a lane may be, if the vehicles are to get even shares of all these."""
    if instance.vehicles == 1:
        return math.inf
    total = sum(map(length_of, lines))
    return max(total / (_PARTS_PER_VEHICLE * instance.vehicles), turn_length(instance))


def turn_length(instance: Instance) -> float:
    """Return about how far it is from the end of one lane to the start of the next."""
    return instance.survey.run_out + math.pi * instance.radius + instance.survey.run_in


def in_parts(instance: Instance, line: np.ndarray, longest: float) -> list[np.ndarray]:
    """Return the lane in the fewest parts that are short enough, and that each fit some vehicle's battery."""
    fewest = max(1, round(length_of(line) / longest))
    for count in range(fewest, _MOST_PARTS + 1):
        parts = _cut(instance, line, count)
        if all(_fits_a_battery(instance, part) for part in parts):
            return parts
    return _cut(instance, line, fewest)  # no cut helps, and the solver says what is out of reach


def _fits_a_battery(instance: Instance, line: np.ndarray) -> bool:
    for vehicle in instance.all_vehicles:
        if _seconds_for(instance, vehicle, line) <= instance.longest_tour(vehicle):
            return True
    return False


def _seconds_for(instance: Instance, vehicle: Vehicle, line: np.ndarray) -> float:
    """Return roughly how long the vehicle needs for this lane alone, in the worst direction of the wind."""
    survey = instance.survey
    length = math.dist((vehicle.start.x, vehicle.start.y), line[0]) + length_of(line)
    length += 2 * (survey.run_in + survey.run_out) + _TURNING * vehicle.radius
    if vehicle.end is not None:
        length += math.dist(line[-1], (vehicle.end.x, vehicle.end.y))
    drift = math.hypot(*instance.airspace.wind) / vehicle.speed
    return length / (vehicle.speed * (1 - drift**2))


def _cut(instance: Instance, line: np.ndarray, count: int) -> list[np.ndarray]:
    """Return about so many parts of about the same length. No cut falls within a turn."""
    if count == 1:
        return [line]
    stations, begins, ends = straights_of(instance, line)
    cuts = {0.0, stations[-1]}
    for wanted in np.linspace(0, stations[-1], count + 1)[1:-1]:
        margins = np.minimum(turn_length(instance), (ends - begins) / 2)
        margins = np.maximum(margins, (ends - begins) / (2 * _MOST_PARTS * count))
        candidates = np.clip(wanted, begins + margins, ends - margins)
        cuts.add(candidates[np.abs(candidates - wanted).argmin()])

    parts = []
    for begin, end in pairwise(sorted(cuts)):
        between = stations[(begin < stations) & (stations < end)]
        parts.append(points_along(line, stations, [begin, *between, end]))
    return parts


def straights_of(instance: Instance, line: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the distances along the line of its corners, and of where each straight begins and ends."""
    lengths = distances_between(line)
    stations = np.append(0.0, lengths.cumsum())
    reaches = corners_of(instance, line).reaches
    return stations, (stations + reaches)[:-1], (stations - reaches)[1:]


def points_along(line: np.ndarray, stations: np.ndarray, distances: list[float]) -> np.ndarray:
    """Return the points at these distances along a line, whose corners are at the stations."""
    x, y = line.T
    return np.column_stack([np.interp(distances, stations, x), np.interp(distances, stations, y)])
