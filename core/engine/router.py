"""The one-vehicle router: farthest insertion, then `effort` steps of ruin and recreate on each tour.

It never moves a target to another vehicle, so it measures an assignment without improving it.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES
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
    copy_segment,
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
_REVERSAL_DRAWS = 8
_START_TEMPERATURE = 0.5  # in mean legs, at thorough effort
_THOROUGH_STEPS_PER_TARGET = 40
_WORK_PER_SLICE = 500_000  # steps, times targets, times vectors of headings
_LEAST_STEPS_PER_SLICE = 50


@by_reference
class Router(NamedTuple):
    """Working memory for one thread."""

    saved: Tours  # the tours as they were before the present step
    stream: np.ndarray
    members: np.ndarray  # the tour's targets; once it is improved, in their best order
    spare: np.ndarray  # for an order that is being rearranged
    removed: np.ndarray
    gaps: np.ndarray  # per member that is yet to be inserted, its distance from the tour's nearest node


def new_router(costs: Costs, seed: int = 0) -> Router:
    """Return the working memory for routing with these costs."""
    return Router(
        saved=empty_tours(costs),
        stream=new_stream(seed),
        members=np.zeros(costs.nodes, np.int64),
        spare=np.zeros(costs.nodes, np.int64),
        removed=np.zeros(costs.nodes, np.int64),
        gaps=np.zeros(costs.nodes),
    )


@hot_kernel
def build_tour(costs: Costs, tours: Tours, router: Router, tour: int, assignment: np.ndarray) -> None:
    """Insert the tour's targets, always the one that is farthest from those already in."""
    waiting = router.members
    gaps = router.gaps
    count = 0
    for target in range(costs.targets):
        if assignment[target] == tour:
            waiting[count] = target
            gaps[count] = np.inf
            count += 1

    newest = costs.targets + tour
    for last in range(count - 1, -1, -1):
        farthest = 0
        for index in range(last + 1):
            gap = distance(costs, newest, waiting[index])
            gaps[index] = min(gaps[index], gap)
            if gaps[index] > gaps[farthest]:
                farthest = index
        newest = waiting[farthest]
        waiting[farthest] = waiting[last]
        gaps[farthest] = gaps[last]
        place, _ = cheapest_place(costs, tours, tour, newest)
        insert_after(costs, tours, place, newest)


@inline_kernel
def _nearest_in_tour(costs: Costs, tours: Tours, tour: int, centre: int) -> int:
    depot = costs.targets + tour
    node = tours.after[depot]
    nearest = node
    least_gap = np.inf
    while node != depot:
        gap = distance(costs, centre, node)
        if gap < least_gap:
            nearest = node
            least_gap = gap
        node = tours.after[node]
    return nearest


@hot_kernel
def _reverse_segment(costs: Costs, tours: Tours, router: Router, tour: int) -> int:
    """Reverse the most promising of a few random segments, and return a target at its end."""
    order = router.spare
    count = read_order(tours.after, costs.targets + tour, order)
    best_first = best_last = 0
    least_added = np.inf
    for _ in range(_REVERSAL_DRAWS):
        position = below(router.stream, count)
        other_position = below(router.stream, count)
        first = min(position, other_position)
        last = max(position, other_position)
        previous = tours.before[order[first]]
        following = tours.after[order[last]]
        joined = distance(costs, previous, order[last]) + distance(costs, order[first], following)
        cut = distance(costs, previous, order[first]) + distance(costs, order[last], following)
        added = joined - cut
        if last - first > 1 and added < least_added:
            best_first, best_last = first, last
            least_added = added

    # Copy the segment out backwards, and then back into its place.
    size = copy_segment(order, best_first, best_last + 1, True, router.removed, 0)
    copy_segment(router.removed, 0, size, False, order, best_first)
    set_tour(costs, tours, tour, order, count)
    return order[best_first]


@hot_kernel
def _rebuild_around(costs: Costs, tours: Tours, router: Router, tour: int, centre: int, limit: float) -> bool:
    """Remove strings near `centre` and put their targets back. Return False once the tour passes `limit`."""
    depot = costs.targets + tour
    wanted = 1 + below(router.stream, _MOST_REMOVED)
    count = 0
    while count < wanted and tours.after[depot] != depot:
        node = _nearest_in_tour(costs, tours, tour, centre)
        size = 1 + below(router.stream, wanted - count)
        count = remove_around(costs, tours, node, size, router.stream, router.removed, count)

    shuffle(router.stream, router.removed, count)
    for index in range(count):
        target = router.removed[index]
        place, added = cheapest_place(costs, tours, tour, target)
        if tours.lengths[tour] + added > limit:
            return False
        insert_after(costs, tours, place, target)
    return True


@hot_kernel
def improve_tour(costs: Costs, tours: Tours, router: Router, tour: int, effort: int) -> None:
    """Anneal one tour for `effort` steps, and leave it at the shortest that was seen."""
    depot = costs.targets + tour
    count = read_order(tours.after, depot, router.members)
    shortest = tours.lengths[tour]
    if count < 2 or effort == 0:
        return
    copy_edits(costs, tours, tours, router.saved)
    # A short run has no time to recover from a high temperature.
    thoroughness = min(1.0, effort / (_THOROUGH_STEPS_PER_TARGET * count))
    start_temperature = _START_TEMPERATURE * thoroughness * shortest / count

    for step in range(effort):
        temperature = start_temperature * (1 - step / effort)
        limit = tours.lengths[tour] - temperature * math.log(uniform(router.stream))
        if uniform(router.stream) < _REVERSAL_SHARE:
            centre = _reverse_segment(costs, tours, router, tour)
        else:
            centre = router.members[below(router.stream, count)]

        is_accepted = _rebuild_around(costs, tours, router, tour, centre, limit)
        if is_accepted:
            copy_edits(costs, tours, tours, router.saved)
            if tours.lengths[tour] < shortest:
                shortest = tours.lengths[tour]
                read_order(tours.after, depot, router.members)
        else:
            copy_edits(costs, tours, router.saved, tours)

    if tours.lengths[tour] > shortest:
        set_tour(costs, tours, tour, router.members, count)


def _improve_in_slices(costs: Costs, tours: Tours, router: Router, tour: int, effort: int, run: Run) -> None:
    """Run `improve_tour`, broken up where it would otherwise not notice the end of the run."""
    work_per_step = costs.targets * costs.width // LANES
    steps_per_slice = max(_LEAST_STEPS_PER_SLICE, _WORK_PER_SLICE // work_per_step)
    for done in range(0, effort, steps_per_slice):
        if run.is_over():
            return
        steps = min(steps_per_slice, effort - done)
        improve_tour(costs, tours, router, tour, steps)


def route(
    instance: Instance,
    assignment: np.ndarray,
    effort: int,
    run: Run | None = None,
    costs: Costs | None = None,
) -> Plan:
    """Return the plan in which target i + 1 is flown by vehicle `assignment[i]`."""
    run = run or Run()
    costs = costs or reachable_costs(instance)
    assignment = np.array(assignment, np.int64)
    tours = empty_tours(costs)
    router = new_router(costs, run.seed)
    for tour in range(instance.vehicles):
        build_tour(costs, tours, router, tour, assignment)
        _improve_in_slices(costs, tours, router, tour, effort, run)
    return plan_of(instance, costs, tours)


def reroute(instance: Instance, orders: list[np.ndarray], effort: int, run: Run, costs: Costs) -> Plan:
    """Do what `route` does, for tours that already have an order, given as nodes."""
    tours = labelled_tours(costs, orders)
    router = new_router(costs, run.seed)
    for tour in range(instance.vehicles):
        _improve_in_slices(costs, tours, router, tour, effort, run)
    return plan_of(instance, costs, tours)
