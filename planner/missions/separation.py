"""How near flights come to each other, if each may be a little early or late."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import late_import
from ...core.instance import Instance
from .flights import distances_between
from .timing import Trajectory

_MIN_MARGIN = 5.0  # seconds by which an aircraft may be early or late
_STRAYING = 10.0  # metres to a side of its trajectory, for each aircraft
_STEP = 0.25  # seconds, unless a flight would then have too many samples
_MAX_SAMPLES = 40_000
_SAMPLES_AT_ONCE = 256


class SampledFlight(NamedTuple):
    """A flight at equal steps of time."""

    step: float
    points: np.ndarray  # rows (x, y, metres above home)
    margins: np.ndarray  # the seconds by which it may be early or late at each

    @property
    def heights(self) -> np.ndarray:
        """Each sample's metres above home."""
        return self.points[:, 2]

    @property
    def max_margin(self) -> float:
        """The margin at its end, where that is largest."""
        return self.margins[-1]


class Approach(NamedTuple):
    """How near two flights come, and when."""

    distance: float
    flights: tuple[int, int]
    seconds: float


def sampled(
    instance: Instance, trajectories: Sequence[Trajectory], timing_error: float
) -> list[SampledFlight]:
    """Return the trajectories at one common step.

    `timing_error` is the share of the time flown by which a flight can be off, if that is over the margin.
    """
    longest = max(trajectory.duration for trajectory in trajectories)
    step = longest / _MAX_SAMPLES
    if instance.is_timed:
        step = max(_STEP, step)
        min_margin = _MIN_MARGIN
    else:  # there are no seconds to go by
        min_margin = 0.0
        timing_error = 0.0

    flights = []
    for trajectory in trajectories:
        times = np.arange(0, trajectory.duration + step, step)
        margins = np.maximum(min_margin, timing_error * times)
        flights.append(SampledFlight(step, trajectory.at(times), margins))
    return flights


def conflicts(first: SampledFlight, second: SampledFlight, separation: float) -> np.ndarray:
    """Return rows (from, to): the seconds after the first's launch at which the second must not leave."""
    step = first.step
    max_slack = math.ceil((first.max_margin + second.max_margin) / step) + 2
    # There is an entry for each delay in steps: +1 where a conflict begins, and -1 after it.
    no_delay = len(second.points) + max_slack
    size = no_delay + len(first.points) + max_slack
    edges = np.zeros(size, np.int64)
    for first_rows, second_rows in _near_samples(first, second, separation):
        meetings = no_delay + first_rows - second_rows
        margins = first.margins[first_rows] + second.margins[second_rows]
        slack = np.ceil(margins / step).astype(int) + 1
        edges += np.bincount(meetings - slack, minlength=size)
        edges -= np.bincount(meetings + slack, minlength=size)

    is_conflict = edges.cumsum() > 0
    changes = np.flatnonzero(np.diff(is_conflict, prepend=False))
    return (changes.reshape(-1, 2) - no_delay) * step


def _near_samples(
    first: SampledFlight, second: SampledFlight, separation: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield, in batches, the rows of the two flights' samples that can be nearer than the separation."""
    # Between two samples, each can be nearer by half a step.
    first_stride = distances_between(first.points).max()
    second_stride = distances_between(second.points).max()
    allowance = 2 * _STRAYING + (first_stride + second_stride) / 2

    spatial = late_import("scipy.spatial")
    second_tree = spatial.KDTree(second.points[:, :2])
    for start in range(0, len(first.points), _SAMPLES_AT_ONCE):
        batch_tree = spatial.KDTree(first.points[start : start + _SAMPLES_AT_ONCE, :2])
        pairs = batch_tree.sparse_distance_matrix(second_tree, separation + allowance, output_type="ndarray")
        first_rows = pairs["i"] + start
        second_rows = pairs["j"]
        horizontal = np.maximum(pairs["v"] - allowance, 0)
        vertical = first.heights[first_rows] - second.heights[second_rows]
        is_near = np.hypot(horizontal, vertical) < separation
        yield first_rows[is_near], second_rows[is_near]


def closest_approach(
    flights: Sequence[SampledFlight], launches: Sequence[float], flown_by: Sequence[str]
) -> Approach | None:
    """Return the closest approach of flights by different vehicles, or None if no two are up together."""
    lowest = [flight.heights.min() for flight in flights]
    highest = [flight.heights.max() for flight in flights]

    closest = None
    least_distance = math.inf
    for first, second in combinations(range(len(flights)), 2):
        vertical_gap = max(lowest[first] - highest[second], lowest[second] - highest[first], 0)
        if flown_by[first] == flown_by[second] or vertical_gap >= least_distance:
            continue
        delay = launches[second] - launches[first]
        distance, seconds = _least_distance(flights[first], flights[second], delay)
        if distance < least_distance:
            least_distance = distance
            closest = Approach(distance, (first, second), launches[first] + seconds)
    return closest


def _least_distance(first: SampledFlight, second: SampledFlight, delay: float) -> tuple[float, float]:
    """Return the least distance if the second is launched so much later, and the first one's time then."""
    step = first.step
    on_time = round(delay / step)
    max_slack = math.ceil((first.max_margin + second.max_margin) / step)

    least = math.inf, 0.0
    for shift in range(on_time - max_slack, on_time + max_slack + 1):
        start = max(0, shift)
        stop = min(len(first.points), len(second.points) + shift)
        if start >= stop:
            continue
        first_rows = slice(start, stop)
        second_rows = slice(start - shift, stop - shift)
        squares = np.square(first.points[first_rows] - second.points[second_rows]).sum(axis=1)

        # Early in their flights, the two cannot yet be this far from their times.
        margins = first.margins[first_rows] + second.margins[second_rows]
        squares[margins < abs(shift - on_time) * step] = np.inf

        row = int(squares.argmin())
        distance = math.sqrt(squares[row])
        least = min(least, (distance, (start + row) * step))
    return least
