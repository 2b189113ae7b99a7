"""Moves between tours: the one-point, two-point, or-opt2 and three-point moves, and the shakes.

All four moves trade a string of the longest tour, the giver, for a string of another, the taker. They differ
only in the strings' sizes, which are at most 2.
"""

import numpy as np

from ...core.compiled.jit import hot_kernel
from ...core.compiled.random_stream import below
from ...core.engine.costs import Costs, distance
from .routes import (
    BEST,
    BEST_GIVER,
    NOT_FOUND,
    TRIED_GIVER,
    TRIED_TAKER,
    Routes,
    copy_route,
    cut_string,
    leg,
    node_of,
    open_gap,
    stop_at,
)

String = tuple[int, int, int]  # a vehicle, the position of the first target, and the number of targets


@hot_kernel
def _detour(costs: Costs, before: int, first: int, last: int, after: int) -> tuple[float, int, int]:
    """Return the shortest length between two stops through one target or two, and those targets' stops."""
    is_single = first == last
    best = np.inf
    best_first_stop = 0
    best_last_stop = 0
    for first_heading in range(costs.headings):
        first_stop = stop_at(first, first_heading)
        arrival = leg(costs, before, first_stop)
        for last_heading in range(1 if is_single else costs.headings):
            last_stop = first_stop if is_single else stop_at(last, last_heading)
            between = 0.0 if is_single else leg(costs, first_stop, last_stop)
            length = arrival + between + leg(costs, last_stop, after)
            if length < best:
                best = length
                best_first_stop = first_stop
                best_last_stop = last_stop
    return best, best_first_stop, best_last_stop


@hot_kernel
def _place(
    costs: Costs,
    routes: Routes,
    row: int,
    first: int,
    last: int,
    is_greedy: bool,
    limit: float,
    stream: np.ndarray,
) -> bool:
    """Insert one target or two at the best or at a random place, and tell whether that keeps the limit."""
    stops = routes.stops[row]
    places = routes.sizes[row] + 1
    range_start = 0 if is_greedy else below(stream, places)
    range_stop = places if is_greedy else range_start + 1

    least_added = limit - routes.lengths[row]
    choice = (NOT_FOUND, 0, 0)
    for position in range(range_start, range_stop):
        before = stops[position]
        after = stops[position + 1]
        direct = leg(costs, before, after)
        straight_to_last = distance(costs, node_of(before), first) + distance(costs, first, last)
        straight = straight_to_last + distance(costs, last, node_of(after))
        if straight - direct < least_added:  # no detour is shorter than its straight lines
            length, first_stop, last_stop = _detour(costs, before, first, last, after)
            if length - direct < least_added:
                least_added = length - direct
                choice = (position, first_stop, last_stop)

    position, first_stop, last_stop = choice
    if position == NOT_FOUND:
        return False
    count = 1 if first == last else 2
    open_gap(routes, row, position, count)
    stops[position + 1] = first_stop
    stops[position + count] = last_stop
    routes.lengths[row] += least_added
    return True


@hot_kernel
def _trade(
    costs: Costs,
    routes: Routes,
    candidates: Routes,
    given: String,
    taken: String,
    is_greedy: bool,
    limit: float,
    stream: np.ndarray,
) -> bool:
    """Swap two tours' strings in the tried candidates, and tell whether both stay under the limit."""
    for row, removed, inserted in ((TRIED_TAKER, taken, given), (TRIED_GIVER, given, taken)):
        vehicle, position, size = removed
        copy_route(routes, vehicle, candidates, row)
        cut_string(costs, candidates, row, position, size)

        source, source_position, inserted_size = inserted
        if inserted_size:
            first = node_of(routes.stops[source, source_position])
            last = node_of(routes.stops[source, source_position + inserted_size - 1])
            if not _place(costs, candidates, row, first, last, is_greedy, limit, stream):
                return False
        if candidates.lengths[row] >= limit:
            return False
    return True


@hot_kernel
def scan_exchanges(
    costs: Costs,
    routes: Routes,
    candidates: Routes,
    sizes: tuple[int, int],
    is_greedy: bool,
    is_steepest: bool,
    stream: np.ndarray,
    positions: tuple[int, int],
    limit: float,
) -> tuple[int, float]:
    """Try the longest tour's strings that start in the range `positions`, for two tours under `limit`.

    Return the taker or `NOT_FOUND`, and the new limit. The candidates `BEST` and `BEST_GIVER` then hold
    its tour and the longest one.
    """
    given_size, taken_size = sizes
    is_one_point = given_size + taken_size == 1
    giver = int(np.argmax(routes.lengths))
    range_start, range_stop = positions
    range_stop = min(range_stop, routes.sizes[giver] + 2 - given_size)
    found = NOT_FOUND

    for position in range(range_start, range_stop):
        for taker in range(len(routes.sizes)):
            if taker == giver:
                continue
            if is_one_point and taker != np.argmin(routes.lengths):  # it relocates to the shortest tour only
                continue
            taken_strings = routes.sizes[taker] if taken_size else 1
            for taken_position in range(1, taken_strings + 1):
                given = (giver, position, given_size)
                taken = (taker, taken_position, taken_size)
                if _trade(costs, routes, candidates, given, taken, is_greedy, limit, stream):
                    found = taker
                    limit = max(candidates.lengths[TRIED_TAKER], candidates.lengths[TRIED_GIVER])
                    copy_route(candidates, TRIED_TAKER, candidates, BEST)
                    copy_route(candidates, TRIED_GIVER, candidates, BEST_GIVER)
                    if not is_steepest:
                        return found, limit
    return found, limit


@hot_kernel
def shake(
    costs: Costs, routes: Routes, candidates: Routes, swaps: bool, is_greedy: bool, stream: np.ndarray
) -> tuple[int, int]:
    """Move a random target to a random other tour, and one back if it `swaps`. Return both vehicles."""
    vehicles = len(routes.sizes)
    giver = below(stream, vehicles)
    while routes.sizes[giver] == 0:
        giver = below(stream, vehicles)
    position = 1 + below(stream, routes.sizes[giver])

    if vehicles == 1:  # the target goes to a random place in its own tour
        target = node_of(routes.stops[0, position])
        cut_string(costs, routes, 0, position, 1)
        _place(costs, routes, 0, target, target, False, np.inf, stream)
        return 0, 0

    taker = (giver + 1 + below(stream, vehicles - 1)) % vehicles
    taken_position = 1 + below(stream, routes.sizes[taker])
    taken_size = 1 if swaps and routes.sizes[taker] else 0
    given = (giver, position, 1)
    taken = (taker, taken_position, taken_size)
    _trade(costs, routes, candidates, given, taken, is_greedy, np.inf, stream)
    copy_route(candidates, TRIED_TAKER, routes, taker)
    copy_route(candidates, TRIED_GIVER, routes, giver)
    return giver, taker
