"""How near flights come to each other, if each may be a little early or late."""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import late_import
from ...core.instance import Instance
from .timing import Trajectory

_LEAST_MARGIN = 5.0  # seconds by which an aircraft may be early or late
_STRAYING = 10.0  # metres to a side of its trajectory, for each aircraft
_STEP, _MOST_SAMPLES = 0.25, 40_000  # seconds, and what makes them longer
_SAMPLES_AT_ONCE = 256


class Samples(NamedTuple):
    """A flight at equal steps of time."""

    step: float
    points: np.ndarray
    margins: np.ndarray  # the seconds by which it may be early or late at each

    @property
    def times(self) -> np.ndarray:
        return self.step * np.arange(len(self.points))


class Approach(NamedTuple):
    distance: float
    flights: tuple[int, int]
    seconds: float


def sampled(instance: Instance, trajectories: Sequence[Trajectory], drift: float = 0.0) -> list[Samples]:
    """`drift` is the share of the time flown by which a flight can be off, if that is over the margin."""
    longest = max(one.times[-1] for one in trajectories)
    step, margin = max(_STEP, longest / _MOST_SAMPLES), _LEAST_MARGIN
    if not instance.is_timed:  # there are no seconds to go by
        step, margin, drift = longest / _MOST_SAMPLES, 0.0, 0.0
    times = (np.arange(0, one.times[-1] + step, step) for one in trajectories)
    pairs = zip(trajectories, times, strict=True)
    return [Samples(step, one.at(own), np.maximum(margin, drift * own)) for one, own in pairs]


def conflicts(one: Samples, other: Samples, separation: float) -> np.ndarray:
    """Rows (from, to): the seconds after the first's launch at which the other must not be launched."""
    tree, step = late_import("scipy.spatial").KDTree, one.step
    # Between two samples, each can be nearer by half a step.
    strides = (np.hypot(*np.diff(own.points[:, :2], axis=0).T).max() for own in (one, other))
    aside = 2 * _STRAYING + sum(strides) / 2
    reach = math.ceil((one.margins[-1] + other.margins[-1]) / step) + 2
    zero, others = len(other.points) + reach, tree(other.points[:, :2])
    edges = np.zeros(zero + len(one.points) + reach, np.int64)  # +1 where a conflict begins, and -1 after it
    for first in range(0, len(one.points), _SAMPLES_AT_ONCE):
        part = tree(one.points[first : first + _SAMPLES_AT_ONCE, :2])
        near = part.sparse_distance_matrix(others, separation + aside, output_type="ndarray")
        i, j = near["i"] + first, near["j"]
        across, up = np.maximum(near["v"] - aside, 0), one.points[i, 2] - other.points[j, 2]
        is_near = np.hypot(across, up) < separation
        i, j = i[is_near], j[is_near]
        spread = np.ceil((one.margins[i] + other.margins[j]) / step).astype(int) + 1
        edges += np.bincount(zero + i - j - spread, minlength=len(edges))
        edges -= np.bincount(zero + i - j + spread, minlength=len(edges))
    changes = np.flatnonzero(np.diff(edges.cumsum() > 0, prepend=False))
    return (changes.reshape(-1, 2) - zero) * step


def closest_approach(
    flights: Sequence[Samples], launches: Sequence[float], vehicles: Sequence[int]
) -> Approach | None:
    """Of any two flights by different vehicles. None if no two are in the air together."""
    closest, heights = None, [(one.points[:, 2].min(), one.points[:, 2].max()) for one in flights]
    for first, second in combinations(range(len(flights)), 2):
        gap = max(heights[first][0] - heights[second][1], heights[second][0] - heights[first][1], 0)
        if vehicles[first] != vehicles[second] and (closest is None or gap < closest.distance):
            distance, seconds = _closest(flights[first], flights[second], launches[second] - launches[first])
            if distance < (closest.distance if closest else math.inf):
                closest = Approach(distance, (first, second), launches[first] + seconds)
    return closest


def _closest(one: Samples, other: Samples, delay: float) -> tuple[float, float]:
    """The least distance if the other is launched so much later, and the first one's time then."""
    least, reach = (math.inf, 0.0), math.ceil((one.margins[-1] + other.margins[-1]) / one.step)
    on_time = round(delay / one.step)
    for shift in range(on_time - reach, on_time + reach + 1):
        first, stop = max(0, shift), min(len(one.points), len(other.points) + shift)
        if first < stop:
            own, theirs = slice(first, stop), slice(first - shift, stop - shift)
            squares = np.square(one.points[own] - other.points[theirs]).sum(axis=1)
            squares[one.margins[own] + other.margins[theirs] < abs(shift - on_time) * one.step] = np.inf
            least = min(least, (math.sqrt(squares.min()), (first + int(squares.argmin())) * one.step))
    return least
