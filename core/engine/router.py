"""The one-vehicle router: farthest insertion, then `effort` steps of ruin and recreate on each tour.

It never moves a target to another vehicle, so it measures an assignment without improving it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.random_stream import below, new_stream, shuffle, uniform
from ..compiled.references import by_reference
from ..instance import Instance
from ..plan import Plan
from ..run import Run
from .costs import Costs, distance
from .headings import plan_of
from .inserting import cheapest_place
from .reach import reachable_costs
from .tours import (
    Tours,
    copy_edits,
    copy_run,
    empty_tours,
    insert_after,
    labelled_tours,
    read_order,
    remove_around,
    set_tour,
)

THOROUGH_EFFORT = 1000
_MOST_REMOVED = 10
_REVERSAL_SHARE = 0.15
_START_TEMPERATURE = 0.5  # in mean legs, at thorough effort


@by_reference
class Router(NamedTuple):
    """Working memory for one thread."""

    saved: Tours
    stream: np.ndarray
    members: np.ndarray  # the tour's targets; once it is improved, in their best order
    spare: np.ndarray
    removed: np.ndarray
    gaps: np.ndarray


def new_router(costs: Costs, seed: int = 0) -> Router:
    members, spare, removed = np.zeros((3, costs.nodes), np.int64)
    return Router(empty_tours(costs), new_stream(seed), members, spare, removed, np.zeros(costs.nodes))


@hot_kernel
def build_tour(costs: Costs, tours: Tours, router: Router, vehicle: int, assignment: np.ndarray) -> None:
    """Insert the vehicle's targets, always the one that is farthest from those already in."""
    waiting, gaps, count = router.members, router.gaps, 0
    for target in range(costs.targets):
        if assignment[target] == vehicle:
            waiting[count], gaps[count] = target, np.inf
            count += 1
    newest = costs.targets + vehicle
    for last in range(count - 1, -1, -1):
        farthest = 0
        for index in range(last + 1):
            gaps[index] = min(gaps[index], distance(costs, newest, waiting[index]))
            if gaps[index] > gaps[farthest]:
                farthest = index
        newest = waiting[farthest]
        waiting[farthest], gaps[farthest] = waiting[last], gaps[last]
        insert_after(costs, tours, cheapest_place(costs, tours, vehicle, newest)[0], newest)


@inline_kernel
def _nearest_in_tour(costs: Costs, tours: Tours, vehicle: int, centre: int) -> int:
    depot = costs.targets + vehicle
    node = nearest = tours.after[depot]
    least = np.inf
    while node != depot:
        if distance(costs, centre, node) < least:
            nearest, least = node, distance(costs, centre, node)
        node = tours.after[node]
    return nearest


@hot_kernel
def _reverse_segment(costs: Costs, tours: Tours, router: Router, vehicle: int) -> int:
    """Reverse the most promising of a few random segments, and return a target at its end."""
    order, depot = router.spare, costs.targets + vehicle
    count = read_order(tours.after, depot, order)
    first, last, least = 0, 0, np.inf
    for _ in range(8):
        one, other = below(router.stream, count), below(router.stream, count)
        one, other = min(one, other), max(one, other)
        ahead, behind = tours.before[order[one]], tours.after[order[other]]
        added = distance(costs, ahead, order[other]) + distance(costs, order[one], behind)
        added -= distance(costs, ahead, order[one]) + distance(costs, order[other], behind)
        if other - one > 1 and added < least:
            first, last, least = one, other, added
    copy_run(order, first, last + 1, True, router.removed, 0)
    copy_run(router.removed, 0, last + 1 - first, False, order, first)
    set_tour(costs, tours, vehicle, order, count)
    return order[first]


@hot_kernel
def _rebuild_around(
    costs: Costs, tours: Tours, router: Router, vehicle: int, centre: int, limit: float
) -> bool:
    """Remove strings near `centre` and put their targets back. False as soon as the tour passes `limit`."""
    wanted, count = 1 + below(router.stream, _MOST_REMOVED), 0
    while count < wanted and tours.after[costs.targets + vehicle] < costs.targets:
        node = _nearest_in_tour(costs, tours, vehicle, centre)
        size = 1 + below(router.stream, wanted - count)
        count = remove_around(costs, tours, node, size, router.stream, router.removed, count)
    shuffle(router.stream, router.removed, count)
    for index in range(count):
        target = router.removed[index]
        place, cost = cheapest_place(costs, tours, vehicle, target)
        if tours.lengths[vehicle] + cost > limit:
            return False
        insert_after(costs, tours, place, target)
    return True


@hot_kernel
def improve_tour(costs: Costs, tours: Tours, router: Router, vehicle: int, effort: int) -> None:
    """Anneal one tour for `effort` steps, and leave it at the shortest that was seen."""
    depot = costs.targets + vehicle
    count, best = read_order(tours.after, depot, router.members), tours.lengths[vehicle]
    if count < 2 or effort == 0:
        return
    copy_edits(costs, tours, tours, router.saved)
    # A short run has no time to recover from a high temperature.
    hottest = _START_TEMPERATURE * min(1.0, effort / (40 * count)) * best / count
    for step in range(effort):
        limit = tours.lengths[vehicle] - hottest * (1 - step / effort) * math.log(uniform(router.stream))
        if uniform(router.stream) < _REVERSAL_SHARE:
            centre = _reverse_segment(costs, tours, router, vehicle)
        else:
            centre = router.members[below(router.stream, count)]
        if _rebuild_around(costs, tours, router, vehicle, centre, limit):
            copy_edits(costs, tours, tours, router.saved)
            if tours.lengths[vehicle] < best:
                best = tours.lengths[vehicle]
                read_order(tours.after, depot, router.members)
        else:
            copy_edits(costs, tours, router.saved, tours)
    if tours.lengths[vehicle] > best:
        set_tour(costs, tours, vehicle, router.members, count)


def improve_in_slices(
    costs: Costs, tours: Tours, router: Router, vehicle: int, effort: int, run: Run
) -> None:
    """`improve_tour`, broken up where it would otherwise not notice the end of the run."""
    longest_slice = max(50, 500_000 // (costs.targets * costs.width // 8))
    for done in range(0, effort, longest_slice):
        if run.is_over():
            return
        improve_tour(costs, tours, router, vehicle, min(longest_slice, effort - done))


def route(
    instance: Instance,
    assignment: np.ndarray,
    effort: int,
    run: Run | None = None,
    costs: Costs | None = None,
) -> Plan:
    """The plan in which target i + 1 is flown by vehicle `assignment[i]`."""
    run, costs = run or Run(), costs or reachable_costs(instance)
    tours, router = empty_tours(costs), new_router(costs, run.seed)
    for vehicle in range(instance.vehicles):
        build_tour(costs, tours, router, vehicle, np.array(assignment, np.int64))
        improve_in_slices(costs, tours, router, vehicle, effort, run)
    return plan_of(instance, costs, tours)


def reroute(instance: Instance, orders: list[np.ndarray], effort: int, run: Run, costs: Costs) -> Plan:
    """`route` for tours that already have an order, given as nodes."""
    tours, router = labelled_tours(costs, orders), new_router(costs, run.seed)
    for vehicle in range(instance.vehicles):
        improve_in_slices(costs, tours, router, vehicle, effort, run)
    return plan_of(instance, costs, tours)
