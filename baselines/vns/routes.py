"""Tours as the paper keeps them: each target's heading stays fixed until a move touches it.

A stop is a node and one of its headings, packed into one number. A position is an index into a tour's
stops, so its targets have the positions from 1 to its size.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.lanes import item
from ...core.compiled.references import by_reference
from ...core.engine.costs import Costs, block_offset, distance
from ...core.engine.headings import snapped_to_grid
from ...core.engine.nodes import node_orders
from ...core.errors import TooLarge
from ...core.instance import MAX_HEADINGS, Instance
from ...core.plan import Plan, Tour

MAX_TARGETS = 5000
NOT_FOUND = -1  # in place of a vehicle or a position

# Moves are tried out in a `Routes` of candidates, which has these rows.
TRIED_TAKER = 0  # the two tours of the exchange that is being tried
TRIED_GIVER = 1
BEST = 2  # the tour of the best move so far, which in an exchange is the taker's
BEST_GIVER = 3
CANDIDATE_ROWS = 4


@by_reference
class Routes(NamedTuple):
    """`stops[row, : sizes[row] + 2]` is a tour with the depot at both ends, and `lengths[row]` its length."""

    stops: np.ndarray
    sizes: np.ndarray
    lengths: np.ndarray

    def copy(self) -> "Routes":
        """Return the same tours in arrays of their own."""
        return Routes(self.stops.copy(), self.sizes.copy(), self.lengths.copy())


def check_size(instance: Instance) -> None:
    """Raise if the instance has too many targets for the paper's heuristics."""
    if instance.target_count > MAX_TARGETS:
        raise TooLarge(f"the paper's heuristics take up to {MAX_TARGETS:,} targets: use the method search")


def empty_routes(costs: Costs, count: int) -> Routes:
    """Return so many tours with no target, each with room for all."""
    depot_stop = costs.targets * MAX_HEADINGS
    stops = np.full((count, costs.targets + 2), depot_stop)
    return Routes(stops, sizes=np.zeros(count, np.int64), lengths=np.zeros(count))


def routes_of(costs: Costs, plan: Plan) -> Routes:
    """Return the plan's tours, with their headings snapped to the grid."""
    plan = snapped_to_grid(plan)
    routes = empty_routes(costs, len(plan.tours))
    for vehicle, nodes in enumerate(node_orders(plan.tours)):
        headings = np.searchsorted(plan.instance.grid_deg, plan.tours[vehicle].headings_deg)
        size = len(nodes)
        routes.stops[vehicle, 1 : size + 1] = nodes * MAX_HEADINGS + headings
        routes.sizes[vehicle] = size
        routes.lengths[vehicle] = length_between(costs, routes.stops[vehicle], 0, size + 1)
    return routes


def plan_of_routes(instance: Instance, routes: Routes) -> Plan:
    """Return the plan that flies these tours."""
    tours = []
    for stops, size in zip(routes.stops, routes.sizes, strict=True):
        nodes, headings = np.divmod(stops[1 : size + 1], MAX_HEADINGS)
        tours.append(Tour(nodes + 1, instance.grid_deg[headings]))
    return Plan(instance, tours)


@inline_kernel
def stop_at(node: int, heading: int) -> int:
    """Return the stop at this node with this heading."""
    return node * MAX_HEADINGS + heading


@inline_kernel
def node_of(stop: int) -> int:
    """Return the stop's node."""
    return stop // MAX_HEADINGS


@inline_kernel
def flipped(costs: Costs, stop: int) -> int:
    """Return the stop turned by half a circle, or as nearly as an odd number of headings allows."""
    heading = stop % MAX_HEADINGS
    opposite = (heading + costs.headings // 2) % costs.headings
    return stop_at(node_of(stop), opposite)


@inline_kernel
def leg(costs: Costs, start: int, goal: int) -> float:
    """Return the length from one stop to another."""
    if costs.is_euclidean:
        return distance(costs, node_of(start), node_of(goal))
    block = block_offset(costs, 0, node_of(start), node_of(goal))
    start_heading = start % MAX_HEADINGS
    goal_heading = goal % MAX_HEADINGS
    return float(item(costs.blocks, block + start_heading * costs.width + goal_heading))


@hot_kernel
def length_between(costs: Costs, stops: np.ndarray, first: int, last: int) -> float:
    """Return a tour's length from one position to a later one."""
    length = 0.0
    for position in range(first, last):
        length += leg(costs, stops[position], stops[position + 1])
    return length


@hot_kernel
def copy_route(source: Routes, row: int, copy: Routes, copy_row: int) -> None:
    """Overwrite a tour of `copy` with one of `source`."""
    for position in range(source.sizes[row] + 2):
        copy.stops[copy_row, position] = source.stops[row, position]
    copy.sizes[copy_row] = source.sizes[row]
    copy.lengths[copy_row] = source.lengths[row]


@hot_kernel
def open_gap(routes: Routes, row: int, position: int, count: int) -> None:
    """Open a gap for `count` stops after `position`. The caller fills it and corrects the length."""
    for source in range(routes.sizes[row] + 1, position, -1):
        routes.stops[row, source + count] = routes.stops[row, source]
    routes.sizes[row] += count


@hot_kernel
def cut_string(costs: Costs, routes: Routes, row: int, first: int, count: int) -> None:
    """Remove `count` stops from position `first` on."""
    if count == 0:
        return
    stops = routes.stops[row]
    shortcut = leg(costs, stops[first - 1], stops[first + count])
    detour = length_between(costs, stops, first - 1, first + count)
    routes.lengths[row] += shortcut - detour

    for position in range(first, routes.sizes[row] + 2 - count):
        stops[position] = stops[position + count]
    routes.sizes[row] -= count
