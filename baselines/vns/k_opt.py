"""Moves within a tour: 2-opt and 3-opt. A reversed segment has all its headings turned around."""

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel, kernel
from ...core.engine.costs import Costs
from .routes import Routes, copy_route, flipped, leg

LONGEST_3_OPT_SEGMENT = 150  # keeps a scan short in huge tours, and exceeds any in the paper

Segment = tuple[int, int, bool]  # first position, last position, reversed


@inline_kernel
def _fly(
    costs: Costs, stops: np.ndarray, sums: np.ndarray, start: int, segment: Segment
) -> tuple[float, int]:
    """The length from the stop `start` through a segment, which may be empty, and the stop it ends on."""
    first, last, backwards = segment
    if first > last:
        return 0.0, start
    if backwards:
        inner = sums[1, last] - sums[1, first]
        return leg(costs, start, flipped(costs, stops[last])) + inner, flipped(costs, stops[first])
    return leg(costs, start, stops[first]) + sums[0, last] - sums[0, first], stops[last]


@hot_kernel
def _write(costs: Costs, stops: np.ndarray, segment: Segment, draft: np.ndarray, position: int) -> int:
    first, last, backwards = segment
    for index in range(last + 1 - first):
        draft[position + index] = flipped(costs, stops[last - index]) if backwards else stops[first + index]
    return position + last + 1 - first


@kernel
def _running_lengths(costs: Costs, stops: np.ndarray, size: int) -> np.ndarray:
    """The length up to each position: as flown, and with every leg reversed."""
    sums = np.zeros((2, size + 2))
    for position in range(size + 1):
        start, goal = stops[position], stops[position + 1]
        sums[0, position + 1] = sums[0, position] + leg(costs, start, goal)
        sums[1, position + 1] = sums[1, position] + leg(costs, flipped(costs, goal), flipped(costs, start))
    return sums


@kernel
def scan_k_opt(
    costs: Costs,
    routes: Routes,
    drafts: Routes,
    vehicle: int,
    three: bool,
    positions: tuple[int, int],
    steepest: bool,
    limit: float,
) -> tuple[int, float]:
    """Try the moves whose first segment starts within `positions`, for a tour under `limit`.

    Returns the vehicle, or -1, and the new limit. Draft 2 then holds the tour.
    2-opt is the case in which the second segment is empty.
    """
    stops, size, found = routes.stops[vehicle], routes.sizes[vehicle], -1
    sums, reach = _running_lengths(costs, stops, size), LONGEST_3_OPT_SEGMENT if three else 0
    for first in range(positions[0], min(positions[1], size + 1)):
        for middle in range(first, size + 1):
            farthest = min(middle + reach, size) if middle - first < reach else middle
            for last in range(middle, farthest + 1):
                # The three bits of `way`: reverse the first segment, reverse the second, swap them.
                for way in range(1, 2 if last == middle else 8):
                    one, two = (first, middle, way & 1 > 0), (middle + 1, last, way & 2 > 0)
                    if way & 4:
                        one, two = two, one
                    through_one, stop = _fly(costs, stops, sums, stops[first - 1], one)
                    through_two, stop = _fly(costs, stops, sums, stop, two)
                    kept = sums[0, first - 1] + sums[0, size + 1] - sums[0, last + 1]
                    length = kept + through_one + through_two + leg(costs, stop, stops[last + 1])
                    if length < limit:
                        copy_route(routes, vehicle, drafts, 2)
                        after_one = _write(costs, stops, one, drafts.stops[2], first)
                        _write(costs, stops, two, drafts.stops[2], after_one)
                        found, limit, drafts.lengths[2] = vehicle, length, length
                        if not steepest:
                            return found, limit
    return found, limit
