"""Moves within a tour: 2-opt and 3-opt. A reversed segment has all its headings turned around."""

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel, kernel
from ...core.engine.costs import Costs
from .routes import BEST, NOT_FOUND, Routes, copy_route, flipped, leg

LONGEST_3_OPT_SEGMENT = 150  # keeps a scan short in huge tours, and exceeds any in the paper

# A move on two adjacent segments is a sum of these bits. The only one of 2-opt is the first.
_REVERSE_FIRST = 1
_REVERSE_SECOND = 2
_SWAP = 4
_ALL_BITS = _REVERSE_FIRST | _REVERSE_SECOND | _SWAP

# The rows of the running lengths.
_AS_FLOWN = 0
_REVERSED = 1

Segment = tuple[int, int, bool]  # first position, last position, reversed


@inline_kernel
def _fly(
    costs: Costs, stops: np.ndarray, running: np.ndarray, start: int, segment: Segment
) -> tuple[float, int]:
    """Return the length from the stop `start` through a segment, which may be empty, and its last stop."""
    first, last, is_reversed = segment
    if first > last:
        return 0.0, start
    if is_reversed:
        arrival = leg(costs, start, flipped(costs, stops[last]))
        within = running[_REVERSED, last] - running[_REVERSED, first]
        return arrival + within, flipped(costs, stops[first])
    arrival = leg(costs, start, stops[first])
    return arrival + running[_AS_FLOWN, last] - running[_AS_FLOWN, first], stops[last]


@hot_kernel
def _write(costs: Costs, stops: np.ndarray, segment: Segment, candidate: np.ndarray, position: int) -> int:
    """Write the segment into the candidate from this position on, and return the position after it."""
    first, last, is_reversed = segment
    count = last + 1 - first
    for index in range(count):
        if is_reversed:
            candidate[position + index] = flipped(costs, stops[last - index])
        else:
            candidate[position + index] = stops[first + index]
    return position + count


@kernel
def _running_lengths(costs: Costs, stops: np.ndarray, size: int) -> np.ndarray:
    """Return the length up to each position: as flown, and with every leg reversed."""
    running = np.zeros((2, size + 2))
    for position in range(size + 1):
        start = stops[position]
        goal = stops[position + 1]
        forwards = leg(costs, start, goal)
        backwards = leg(costs, flipped(costs, goal), flipped(costs, start))
        running[_AS_FLOWN, position + 1] = running[_AS_FLOWN, position] + forwards
        running[_REVERSED, position + 1] = running[_REVERSED, position] + backwards
    return running


@kernel
def scan_k_opt(
    costs: Costs,
    routes: Routes,
    candidates: Routes,
    vehicle: int,
    is_3_opt: bool,
    is_steepest: bool,
    positions: tuple[int, int],
    limit: float,
) -> tuple[int, float]:
    """Try the moves whose first segment starts in the range `positions`, for a tour under `limit`.

    Return the vehicle or `NOT_FOUND`, and the new limit. The candidate `BEST` then holds the tour.
    The segments go from `first` to `middle`, and on to `last`. In 2-opt, the second is empty.
    """
    stops = routes.stops[vehicle]
    size = routes.sizes[vehicle]
    running = _running_lengths(costs, stops, size)
    longest_segment = LONGEST_3_OPT_SEGMENT if is_3_opt else 0
    range_start, range_stop = positions
    found = NOT_FOUND

    for first in range(range_start, min(range_stop, size + 1)):
        for middle in range(first, size + 1):
            may_have_second = middle - first < longest_segment
            farthest = min(middle + longest_segment, size) if may_have_second else middle
            for last in range(middle, farthest + 1):
                last_move = _REVERSE_FIRST if last == middle else _ALL_BITS
                for move in range(1, last_move + 1):
                    earlier = (first, middle, (move & _REVERSE_FIRST) > 0)
                    later = (middle + 1, last, (move & _REVERSE_SECOND) > 0)
                    if move & _SWAP:
                        earlier, later = later, earlier

                    earlier_length, stop = _fly(costs, stops, running, stops[first - 1], earlier)
                    later_length, stop = _fly(costs, stops, running, stop, later)
                    before = running[_AS_FLOWN, first - 1]
                    kept = before + running[_AS_FLOWN, size + 1] - running[_AS_FLOWN, last + 1]
                    length = kept + earlier_length + later_length + leg(costs, stop, stops[last + 1])
                    if length < limit:
                        copy_route(routes, vehicle, candidates, BEST)
                        position = _write(costs, stops, earlier, candidates.stops[BEST], first)
                        _write(costs, stops, later, candidates.stops[BEST], position)
                        candidates.lengths[BEST] = length
                        found = vehicle
                        limit = length
                        if not is_steepest:
                            return found, limit
    return found, limit
