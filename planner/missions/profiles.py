"""The lowest heights along a tour that keep the altitude above the ground, within the aircraft's rates."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...core.geometry.track import Track
from ...core.terrain import DEFAULT_CLIMB_RATE, DEFAULT_DESCENT_RATE
from .ground import Ground

MOST_TOLERANCE = 2.0  # metres that a mission's legs may stray from the track whose ground was looked up
_LONGEST_STEP = 5.0  # metres between two looks at the ground, unless its cells are far larger
_RATE_SHARE = 0.97  # since straight legs are a little shorter than their arcs
_HEIGHT_TOLERANCE = 2.5  # metres by which the heights may differ from the lowest, to save a waypoint
_LEAST_SECONDS = 1.0  # from a waypoint that is added to any other of the profile, and to a stop


class Profile(NamedTuple):
    """Metres above home at stations of a tour. Between two, the height changes evenly."""

    stations: np.ndarray
    heights: np.ndarray

    def at(self, stations: np.ndarray) -> np.ndarray:
        """Return the height at each of these stations."""
        return np.interp(stations, self.stations, self.heights)

    @property
    def bends(self) -> np.ndarray:
        """The stations between its ends, each of which needs a waypoint."""
        return self.stations[1:-1]


class Floors(NamedTuple):
    """The least heights at which a tour may begin and end."""

    first: float = -math.inf
    last: float = -math.inf


def level_profile(track: Track, altitude: float) -> Profile:
    """Return one height for the whole track."""
    return Profile(np.array([0, track.length]), np.array([altitude, altitude], float))


def ground_along(ground: Ground, track: Track, distance: float) -> tuple[np.ndarray, np.ndarray]:
    """Return close stations along the track, and the highest ground within this distance around each."""
    step = _LONGEST_STEP if ground.terrain is None else max(_LONGEST_STEP, ground.terrain.cell / 2)
    stations = np.linspace(0, track.length, 2 + int(track.length / step))
    # Each stands for the track up to its neighbours, so a line between two heights is above all of that.
    stride = stations[1] * (1 + math.hypot(*track.drift))
    reach = math.hypot(distance, stride)
    return stations, ground.highest(track.poses_at(stations)[:, :2], reach)


def lowest_profile(
    ground: Ground, track: Track, speed: float, altitude: float, stops: np.ndarray, floors: Floors
) -> Profile:
    """Return a profile with few bends, which is just above the lowest that there is."""
    terrain = ground.terrain
    if terrain is None:
        return level_profile(track, altitude)

    distance = ground.instance.clearance + MOST_TOLERANCE
    stations, highest = ground_along(ground, track, distance)
    ground.check_known(track.poses_at(stations), highest)
    needed = highest + altitude
    needed[0] = max(needed[0], floors.first)
    needed[-1] = max(needed[-1], floors.last)

    # A station is a distance through the air, so these slopes hold in any wind.
    climb_slope = _RATE_SHARE * (terrain.climb_rate or DEFAULT_CLIMB_RATE) / speed
    descent_slope = _RATE_SHARE * (terrain.descent_rate or DEFAULT_DESCENT_RATE) / speed
    lowest = _within_slopes(stations, needed, climb_slope, descent_slope)

    bends = _bends_of(stations, lowest, stops, spacing=_LEAST_SECONDS * speed)
    lifted = lowest[bends] + _lifts(stations, lowest, bends)
    heights = _within_slopes(stations[bends], lifted, climb_slope, descent_slope)
    return Profile(stations[bends], heights)


def _within_slopes(
    stations: np.ndarray, needed: np.ndarray, climb_slope: float, descent_slope: float
) -> np.ndarray:
    """Return the lowest heights above those needed: it climbs early for each, and comes down late."""
    descent = descent_slope * stations
    after_descents = np.maximum.accumulate(needed + descent) - descent
    climb = climb_slope * stations
    before_climbs = np.maximum.accumulate((needed - climb)[::-1])[::-1] + climb
    return np.maximum(after_descents, before_climbs)


def _bends_of(stations: np.ndarray, heights: np.ndarray, stops: np.ndarray, spacing: float) -> list[int]:
    """Return the indices of the stations that outline the heights, by Douglas and Peucker's algorithm."""
    is_apart = stops.searchsorted(stations - spacing) == stops.searchsorted(stations + spacing)
    last = len(stations) - 1
    bends = [0, last]
    spans = [(0, last)]
    while spans:
        begin, end = spans.pop()
        within = slice(begin, end + 1)
        errors = np.abs(_above_chord(stations[within], heights[within]))
        from_ends = np.minimum(stations[within] - stations[begin], stations[end] - stations[within])
        errors[~is_apart[within] | (from_ends < spacing)] = 0
        if errors.max() > _HEIGHT_TOLERANCE:
            middle = begin + int(errors.argmax())
            bends.append(middle)
            spans += [(begin, middle), (middle, end)]
    return sorted(bends)


def _lifts(stations: np.ndarray, heights: np.ndarray, bends: list[int]) -> np.ndarray:
    """Return how far each bend must rise, so that the lines between the bends are nowhere too low."""
    shortfalls = []
    for begin, end in pairwise(bends):
        within = slice(begin, end + 1)
        shortfalls.append(_above_chord(stations[within], heights[within]).max())
    return np.maximum([0, *shortfalls], [*shortfalls, 0])


def _above_chord(stations: np.ndarray, heights: np.ndarray) -> np.ndarray:
    return heights - np.interp(stations, stations[[0, -1]], heights[[0, -1]])
