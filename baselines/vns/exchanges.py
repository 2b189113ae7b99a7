"""Moves between tours: the one-point, two-point, or-opt2 and three-point moves, and the shakes.

All four moves trade a string of the longest tour for a string of another, and differ only in the sizes.
"""

import numpy as np

from ...core.compiled.jit import hot_kernel
from ...core.compiled.random_stream import below
from ...core.engine.costs import Costs, distance
from .routes import Routes, copy_route, cut_string, leg, node_of, open_gap, stop_at

# Targets that the longest tour gives, and takes.
EXCHANGES = {"one-point": (1, 0), "two-point": (1, 1), "or-opt2": (2, 0), "three-point": (2, 1)}


@hot_kernel
def _detour(costs: Costs, ahead: int, first: int, last: int, behind: int) -> tuple[float, int, int]:
    """The shortest way between two stops through one target, or two, and their stops on it."""
    best, first_stop, last_stop = np.inf, 0, 0
    for heading in range(costs.headings):
        one = stop_at(first, heading)
        arrival = leg(costs, ahead, one)
        for other in range(1 if first == last else costs.headings):
            two = one if first == last else stop_at(last, other)
            length = arrival + (0.0 if first == last else leg(costs, one, two)) + leg(costs, two, behind)
            if length < best:
                best, first_stop, last_stop = length, one, two
    return best, first_stop, last_stop


@hot_kernel
def _place(
    costs: Costs,
    routes: Routes,
    row: int,
    first: int,
    last: int,
    greedy: bool,
    limit: float,
    stream: np.ndarray,
) -> bool:
    """Insert one target or two, at the best or at a random place, if the tour stays under `limit`."""
    stops, best, chosen = routes.stops[row], limit - routes.lengths[row], (-1, 0, 0)
    start = 0 if greedy else below(stream, routes.sizes[row] + 1)
    for position in range(start, routes.sizes[row] + 1 if greedy else start + 1):
        ahead, behind = stops[position], stops[position + 1]
        floor = distance(costs, node_of(ahead), first) + distance(costs, first, last)
        direct = leg(costs, ahead, behind)
        if floor + distance(costs, last, node_of(behind)) - direct < best:
            length, first_stop, last_stop = _detour(costs, ahead, first, last, behind)
            if length - direct < best:
                best, chosen = length - direct, (position, first_stop, last_stop)
    if chosen[0] < 0:
        return False
    count = 1 if first == last else 2
    open_gap(routes, row, chosen[0], count)
    stops[chosen[0] + 1], stops[chosen[0] + count] = chosen[1], chosen[2]
    routes.lengths[row] += best
    return True


@hot_kernel
def _trade(
    costs: Costs,
    routes: Routes,
    drafts: Routes,
    given: tuple[int, int, int],
    taken: tuple[int, int, int],
    greedy: bool,
    limit: float,
    stream: np.ndarray,
) -> bool:
    """Draft two tours with their strings (vehicle, position, size) swapped, if both stay under `limit`."""
    for row, (own, other) in enumerate(((taken, given), (given, taken))):
        copy_route(routes, own[0], drafts, row)
        cut_string(costs, drafts, row, own[1], own[2])
        if other[2]:
            stops = routes.stops[other[0]]
            first, last = node_of(stops[other[1]]), node_of(stops[other[1] + other[2] - 1])
            if not _place(costs, drafts, row, first, last, greedy, limit, stream):
                return False
        if drafts.lengths[row] >= limit:
            return False
    return True


@hot_kernel
def scan_exchanges(
    costs: Costs,
    routes: Routes,
    drafts: Routes,
    sizes: tuple[int, int],
    positions: tuple[int, int],
    greedy: bool,
    steepest: bool,
    limit: float,
    stream: np.ndarray,
) -> tuple[int, float]:
    """Try the longest tour's strings that start within `positions`, for two tours under `limit`.

    Returns the other vehicle, or -1, and the new limit. Drafts 2 and 3 then hold its tour and the longest.
    """
    longest, found = int(np.argmax(routes.lengths)), -1
    for position in range(positions[0], min(positions[1], routes.sizes[longest] + 2 - sizes[0])):
        for vehicle in range(len(routes.sizes)):
            # The one-point move relocates to the shortest tour only.
            if vehicle == longest or (sizes[0] + sizes[1] == 1 and vehicle != np.argmin(routes.lengths)):
                continue
            for other in range(1, routes.sizes[vehicle] + 1 if sizes[1] else 2):
                given, taken = (longest, position, sizes[0]), (vehicle, other, sizes[1])
                if _trade(costs, routes, drafts, given, taken, greedy, limit, stream):
                    found, limit = vehicle, max(drafts.lengths[0], drafts.lengths[1])
                    copy_route(drafts, 0, drafts, 2)
                    copy_route(drafts, 1, drafts, 3)
                    if not steepest:
                        return found, limit
    return found, limit


@hot_kernel
def shake(
    costs: Costs, routes: Routes, drafts: Routes, swap: bool, greedy: bool, stream: np.ndarray
) -> tuple[int, int]:
    """Move a random target to a random other tour, and with `swap` one back. Returns both vehicles."""
    vehicles = len(routes.sizes)
    giver = below(stream, vehicles)
    while routes.sizes[giver] == 0:
        giver = below(stream, vehicles)
    position = 1 + below(stream, routes.sizes[giver])
    if vehicles == 1:
        target = node_of(routes.stops[0, position])
        cut_string(costs, routes, 0, position, 1)
        _place(costs, routes, 0, target, target, False, np.inf, stream)
        return 0, 0
    taker = (giver + 1 + below(stream, vehicles - 1)) % vehicles
    taken = (taker, 1 + below(stream, routes.sizes[taker]), 1 if swap and routes.sizes[taker] else 0)
    _trade(costs, routes, drafts, (giver, position, 1), taken, greedy, np.inf, stream)
    copy_route(drafts, 0, routes, taker)
    copy_route(drafts, 1, routes, giver)
    return giver, taker
