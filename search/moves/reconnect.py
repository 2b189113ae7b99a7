"""Cut two legs and join their ends another way: a reversal within a tour, or an exchange of tails."""

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.random_stream import below, uniform
from ...core.engine.costs import Costs, distance
from ...core.engine.tours import Tours, copy_run, read_order, set_tour
from ..workspace import Workspace, may_cut, spend

_NEAREST = 8
_SMALL = 100  # nodes
_WORK_TO_DRAW, _WORK_TO_MEASURE = 0.04, 0.003


@inline_kernel
def measure_tours(costs: Costs, tours: Tours, work: Workspace) -> None:
    work.state.is_measured = True
    work.state.spent += costs.nodes * _WORK_TO_MEASURE
    for depot in range(costs.targets, costs.nodes):
        previous, node = depot, tours.after[depot]
        while node != depot:
            work.flown[node] = work.flown[previous] + tours.gain[node]
            work.position[node] = work.position[previous] + 1
            previous, node = node, tours.after[node]


@inline_kernel
def _other_way_home(costs: Costs, tours: Tours, own: int, other: int, heads: bool, keeps_head: bool) -> float:
    """What it adds that the vehicle at `own` takes a stretch from the one at `other`, but not its depot."""
    depot, other_depot = costs.targets + tours.vehicle[own], costs.targets + tours.vehicle[other]
    if heads and keeps_head:  # it takes the other's head
        end = own if other == other_depot else tours.after[other_depot]
    elif tours.after[other] != other_depot:  # it takes the other's tail
        end = tours.before[other_depot]
    else:
        end = tours.after[own] if heads else own
    return distance(costs, end, depot) - distance(costs, end, other_depot)


@inline_kernel
def estimate(
    costs: Costs, tours: Tours, work: Workspace, one: int, two: int, heads: bool, cap: float
) -> float:
    """What cutting after `one` and `two` adds, by straight lines. `heads` joins those two to each other."""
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
    if costs.roles[tours.vehicle[one]] != costs.roles[tours.vehicle[two]]:
        first += _other_way_home(costs, tours, one, two, heads, True)
        second += _other_way_home(costs, tours, two, one, heads, False)
    added = first + second - length_one - length_two
    if tours.vehicle[one] != tours.vehicle[two]:
        return added + 0.5 * max(0.0, max(first, second) - max(length_one, length_two, cap))
    return added if abs(work.position[one] - work.position[two]) > 2 else np.inf


@hot_kernel
def rejoin(costs: Costs, tours: Tours, work: Workspace, one: int, two: int, heads: bool) -> None:
    """Make a reconnection that was drawn for the tours as they are."""
    work.state.is_measured = False
    old_one, old_two, new_one, new_two = work.orders[0], work.orders[1], work.orders[2], work.orders[3]
    vehicle_one, vehicle_two = tours.vehicle[one], tours.vehicle[two]
    cut_one, cut_two = work.position[one], work.position[two]
    size_one = read_order(tours.after, costs.targets + vehicle_one, old_one)
    spend(costs, work, 0.1 * size_one, 0.025 * size_one)
    if vehicle_one == vehicle_two:
        first, stop = min(cut_one, cut_two), max(cut_one, cut_two)
        copy_run(old_one, 0, size_one, False, new_one, 0)
        copy_run(old_one, first, stop, True, new_one, first)
        set_tour(costs, tours, vehicle_one, new_one, size_one)
        return
    size_two = read_order(tours.after, costs.targets + vehicle_two, old_two)
    spend(costs, work, 0.1 * size_two, 0.025 * size_two)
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


@inline_kernel
def draw_reconnection(
    costs: Costs, tours: Tours, work: Workspace, cap: float, draws: float
) -> tuple[tuple[int, int, bool], float]:
    """The most promising of a few random reconnections, and what it adds: infinity if there is none."""
    if not work.state.is_measured:
        measure_tours(costs, tours, work)
    least, chosen = np.inf, (0, 0, False)
    for _ in range(int(draws * max(1.0, costs.nodes / _SMALL) + uniform(work.stream))):
        work.state.spent += _WORK_TO_DRAW
        one = below(work.stream, costs.nodes)
        rank = (one < costs.targets) + below(work.stream, _NEAREST)  # a target is its own nearest
        two = work.neighbours[one, min(rank, work.neighbours.shape[1] - 1)]
        heads = tours.vehicle[one] == tours.vehicle[two] or uniform(work.stream) < 0.5
        if not heads:
            two = tours.before[two]
        elif uniform(work.stream) < 0.5:
            one, two = tours.before[one], tours.before[two]
        increase = estimate(costs, tours, work, one, two, heads, cap)
        if (
            increase < least
            and may_cut(costs, work, one, tours.after[one])
            and may_cut(costs, work, two, tours.after[two])
        ):
            least, chosen = increase, (one, two, heads)
    return chosen, least


@inline_kernel
def scaled_share(costs: Costs, share: float) -> float:
    """A reconnection takes time in proportion to the instance's size, so large ones get fewer."""
    return share * min(1.0, _SMALL / costs.nodes)
