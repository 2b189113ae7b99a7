"""Tours as the paper keeps them: each target's heading stays fixed until a move touches it.

A stop is a node and one of its headings, packed into one number.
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


@by_reference
class Routes(NamedTuple):
    """`stops[v, : sizes[v] + 2]` is a tour with the depot at both ends, and `lengths[v]` its length."""

    stops: np.ndarray
    sizes: np.ndarray
    lengths: np.ndarray

    def copy(self) -> "Routes":
        return Routes(*(array.copy() for array in self))


def check_size(instance: Instance) -> None:
    if instance.target_count > MAX_TARGETS:
        raise TooLarge(f"the paper's heuristics take up to {MAX_TARGETS:,} targets: use the method search")


def empty_routes(costs: Costs, count: int) -> Routes:
    stops = np.full((count, costs.targets + 2), costs.targets * MAX_HEADINGS)
    return Routes(stops, np.zeros(count, np.int64), np.zeros(count))


def routes_of(costs: Costs, plan: Plan) -> Routes:
    plan, routes = snapped_to_grid(plan), empty_routes(costs, len(plan.tours))
    for vehicle, (order, tour) in enumerate(zip(node_orders(plan.tours), plan.tours, strict=True)):
        headings = np.searchsorted(plan.instance.grid_deg, tour.headings_deg)
        routes.stops[vehicle, 1 : len(order) + 1] = order * MAX_HEADINGS + headings
        routes.sizes[vehicle] = len(order)
        routes.lengths[vehicle] = length_between(costs, routes.stops[vehicle], 0, len(order) + 1)
    return routes


def plan_of_routes(instance: Instance, routes: Routes) -> Plan:
    rows = (
        np.divmod(row[1 : size + 1], MAX_HEADINGS)
        for row, size in zip(routes.stops, routes.sizes, strict=True)
    )
    return Plan(instance, [Tour(nodes + 1, instance.grid_deg[headings]) for nodes, headings in rows])


@inline_kernel
def stop_at(node: int, heading: int) -> int:
    return node * MAX_HEADINGS + heading


@inline_kernel
def node_of(stop: int) -> int:
    return stop // MAX_HEADINGS


@inline_kernel
def flipped(costs: Costs, stop: int) -> int:
    """The stop turned by half a circle, or as nearly as an odd number of headings allows."""
    return stop_at(node_of(stop), (stop % MAX_HEADINGS + costs.headings // 2) % costs.headings)


@inline_kernel
def leg(costs: Costs, start: int, goal: int) -> float:
    if costs.is_euclidean:
        return distance(costs, node_of(start), node_of(goal))
    block = block_offset(costs, 0, node_of(start), node_of(goal))
    return float(item(costs.blocks, block + start % MAX_HEADINGS * costs.width + goal % MAX_HEADINGS))


@hot_kernel
def length_between(costs: Costs, stops: np.ndarray, first: int, last: int) -> float:
    length = 0.0
    for position in range(first, last):
        length += leg(costs, stops[position], stops[position + 1])
    return length


@hot_kernel
def copy_route(source: Routes, row: int, copy: Routes, copy_row: int) -> None:
    for position in range(source.sizes[row] + 2):
        copy.stops[copy_row, position] = source.stops[row, position]
    copy.sizes[copy_row], copy.lengths[copy_row] = source.sizes[row], source.lengths[row]


@hot_kernel
def open_gap(routes: Routes, row: int, position: int, count: int) -> None:
    """Make room for `count` stops after `position`. The caller fills it and corrects the length."""
    for source in range(routes.sizes[row] + 1, position, -1):
        routes.stops[row, source + count] = routes.stops[row, source]
    routes.sizes[row] += count


@hot_kernel
def cut_string(costs: Costs, routes: Routes, row: int, first: int, count: int) -> None:
    """Remove `count` stops from position `first` on."""
    if count:
        stops = routes.stops[row]
        shortcut = leg(costs, stops[first - 1], stops[first + count])
        routes.lengths[row] += shortcut - length_between(costs, stops, first - 1, first + count)
        for position in range(first, routes.sizes[row] + 2 - count):
            stops[position] = stops[position + count]
        routes.sizes[row] -= count
