"""Cut two legs and join their ends another way: a reversal within a tour, or an exchange of tails."""

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.random_stream import below, uniform
from ...core.engine.costs import Costs, distance
from ...core.engine.tours import Tours, copy_run, read_order, set_tour
from ..workspace import Workspace

_NEAREST = 9


@inline_kernel
def _measure_tours(costs: Costs, tours: Tours, work: Workspace) -> None:
    for depot in range(costs.targets, costs.nodes):
        previous, node = depot, tours.after[depot]
        while node != depot:
            work.flown[node] = work.flown[previous] + tours.gain[node]
            work.position[node] = work.position[previous] + 1
            previous, node = node, tours.after[node]


@inline_kernel
def _estimate(
    costs: Costs, tours: Tours, work: Workspace, one: int, two: int, heads: bool, cap: float
) -> float:
    """The harm of cutting after `one` and `two`, by straight lines. `heads` joins those two to each other."""
    next_one, next_two = tours.after[one], tours.after[two]
    length_one, length_two = tours.lengths[tours.vehicle[one]], tours.lengths[tours.vehicle[two]]
    tail_one = length_one - work.flown[one] - distance(costs, one, next_one)
    tail_two = length_two - work.flown[two] - distance(costs, two, next_two)
    if heads:
        first = work.flown[one] + distance(costs, one, two) + work.flown[two]
        second = tail_one + distance(costs, next_one, next_two) + tail_two
    else:
        first = work.flown[one] + distance(costs, one, next_two) + tail_two
        second = work.flown[two] + distance(costs, two, next_one) + tail_one
    added = first + second - length_one - length_two
    if tours.vehicle[one] != tours.vehicle[two]:
        return added + 0.5 * max(0.0, max(first, second) - max(length_one, length_two, cap))
    return added if abs(work.position[one] - work.position[two]) > 2 else np.inf


@hot_kernel
def _rejoin(costs: Costs, tours: Tours, work: Workspace, one: int, two: int, heads: bool) -> None:
    old_one, old_two, new_one, new_two = work.orders[0], work.orders[1], work.orders[2], work.orders[3]
    vehicle_one, vehicle_two = tours.vehicle[one], tours.vehicle[two]
    cut_one, cut_two = work.position[one], work.position[two]
    size_one = read_order(tours.after, costs.targets + vehicle_one, old_one)
    if vehicle_one == vehicle_two:
        first, stop = min(cut_one, cut_two), max(cut_one, cut_two)
        copy_run(old_one, 0, size_one, False, new_one, 0)
        copy_run(old_one, first, stop, True, new_one, first)
        set_tour(costs, tours, vehicle_one, new_one, size_one)
        return
    size_two = read_order(tours.after, costs.targets + vehicle_two, old_two)
    count_one = copy_run(old_one, 0, cut_one, False, new_one, 0)
    if heads:
        count_one = copy_run(old_two, 0, cut_two, True, new_one, count_one)
        count_two = copy_run(old_one, cut_one, size_one, True, new_two, 0)
        count_two = copy_run(old_two, cut_two, size_two, False, new_two, count_two)
    else:
        count_one = copy_run(old_two, cut_two, size_two, False, new_one, count_one)
        count_two = copy_run(old_two, 0, cut_two, False, new_two, 0)
        count_two = copy_run(old_one, cut_one, size_one, False, new_two, count_two)
    set_tour(costs, tours, vehicle_one, new_one, count_one)
    set_tour(costs, tours, vehicle_two, new_two, count_two)


@hot_kernel
def reconnect(costs: Costs, tours: Tours, work: Workspace, cap: float) -> int:
    """Make the most promising of a few random reconnections, and return a node beside it."""
    _measure_tours(costs, tours, work)
    least, chosen = np.inf, (0, 0, False)
    for _ in range(max(8, costs.nodes // 12)):
        one = below(work.stream, costs.nodes)
        two = work.neighbours[one, below(work.stream, min(_NEAREST, work.neighbours.shape[1]))]
        heads = tours.vehicle[one] == tours.vehicle[two] or uniform(work.stream) < 0.5
        if not heads:
            two = tours.before[two]
        elif uniform(work.stream) < 0.5:
            one, two = tours.before[one], tours.before[two]
        harm = _estimate(costs, tours, work, one, two, heads, cap)
        if harm < least:
            least, chosen = harm, (one, two, heads)
    if least < np.inf:
        _rejoin(costs, tours, work, *chosen)
    return chosen[0]
