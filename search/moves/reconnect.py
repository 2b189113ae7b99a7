"""Cut two legs and join their ends another way: a reversal within a tour, or an exchange of tails.

The cuts are after the nodes `first` and `second`. A tour's head is its part before the cut, and its tail the
rest. With `joins_heads`, head is joined to head and tail to tail. Otherwise each head gets the other tail.
"""

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.random_stream import below, uniform
from ...core.engine.costs import Costs, distance
from ...core.engine.tours import Tours, copy_segment, read_order, set_tour
from ..workspace import Workspace, may_cut, spend

# For `copy_segment`.
IN_ORDER = False
_REVERSED = True

_NEAREST = 8  # neighbours, among which the second cut is drawn
_SMALL = 100  # nodes
_IMBALANCE_WEIGHT = 0.5  # on what an exchange adds to the longer tour, above the cap
_LEAST_REVERSED = 3  # targets

# In about microseconds.
_WORK_TO_DRAW = 0.04
_WORK_TO_MEASURE = 0.003  # per node
_WORK_WITH_TURNS = 0.1  # per target of a changed tour
_WORK_IF_STRAIGHT = 0.025


@inline_kernel
def measure_tours(costs: Costs, tours: Tours, work: Workspace) -> None:
    """Fill in `work.flown` and `work.position`."""
    work.state.is_measured = True
    work.state.spent += costs.nodes * _WORK_TO_MEASURE
    for depot in range(costs.targets, costs.nodes):
        previous = depot
        node = tours.after[depot]
        while node != depot:
            work.flown[node] = work.flown[previous] + tours.gain[node]
            work.position[node] = work.position[previous] + 1
            previous = node
            node = tours.after[node]


@inline_kernel
def _added_on_the_way_home(
    costs: Costs, tours: Tours, cut: int, other_cut: int, joins_heads: bool, takes_head: bool
) -> float:
    """Return what it adds that the tour at `cut` takes a part of the other tour, but not that one's depot."""
    depot = costs.targets + tours.tour_of[cut]
    other_depot = costs.targets + tours.tour_of[other_cut]
    if takes_head:
        last = cut if other_cut == other_depot else tours.after[other_depot]
    elif tours.after[other_cut] != other_depot:  # the tail that it takes has targets
        last = tours.before[other_depot]
    else:
        last = tours.after[cut] if joins_heads else cut
    return distance(costs, last, depot) - distance(costs, last, other_depot)


@inline_kernel
def estimate(
    costs: Costs, tours: Tours, work: Workspace, first: int, second: int, joins_heads: bool, cap: float
) -> float:
    """Return what a reconnection adds, by straight lines, or infinity if it would reverse too little."""
    first_tour = tours.tour_of[first]
    second_tour = tours.tour_of[second]
    after_first = tours.after[first]
    after_second = tours.after[second]
    first_length = tours.lengths[first_tour]
    second_length = tours.lengths[second_tour]
    first_head = work.flown[first]
    second_head = work.flown[second]
    first_tail = first_length - first_head - distance(costs, first, after_first)
    second_tail = second_length - second_head - distance(costs, second, after_second)

    if joins_heads:
        new_first = first_head + distance(costs, first, second) + second_head
        new_second = first_tail + distance(costs, after_first, after_second) + second_tail
    else:
        new_first = first_head + distance(costs, first, after_second) + second_tail
        new_second = second_head + distance(costs, second, after_first) + first_tail
    if costs.roles[first_tour] != costs.roles[second_tour]:
        # Only the first tour can take a head.
        new_first += _added_on_the_way_home(costs, tours, first, second, joins_heads, joins_heads)
        new_second += _added_on_the_way_home(costs, tours, second, first, joins_heads, False)
    added = new_first + new_second - first_length - second_length

    if first_tour != second_tour:
        excess = max(new_first, new_second) - max(first_length, second_length, cap)
        return added + _IMBALANCE_WEIGHT * max(0.0, excess)
    if abs(work.position[first] - work.position[second]) < _LEAST_REVERSED:
        return np.inf
    return added


@hot_kernel
def rejoin(costs: Costs, tours: Tours, work: Workspace, first: int, second: int, joins_heads: bool) -> None:
    """Make a reconnection that was drawn for the tours as they are."""
    work.state.is_measured = False
    old_first = work.orders[0]
    old_second = work.orders[1]
    new_first = work.orders[2]
    new_second = work.orders[3]
    first_tour = tours.tour_of[first]
    second_tour = tours.tour_of[second]
    first_cut = work.position[first]
    second_cut = work.position[second]

    first_size = read_order(tours.after, costs.targets + first_tour, old_first)
    spend(costs, work, _WORK_WITH_TURNS * first_size, _WORK_IF_STRAIGHT * first_size)
    if first_tour == second_tour:
        begin = min(first_cut, second_cut)
        end = max(first_cut, second_cut)
        copy_segment(old_first, 0, first_size, IN_ORDER, new_first, 0)
        copy_segment(old_first, begin, end, _REVERSED, new_first, begin)
        set_tour(costs, tours, first_tour, new_first, first_size)
        return

    second_size = read_order(tours.after, costs.targets + second_tour, old_second)
    spend(costs, work, _WORK_WITH_TURNS * second_size, _WORK_IF_STRAIGHT * second_size)
    first_count = copy_segment(old_first, 0, first_cut, IN_ORDER, new_first, 0)
    if joins_heads:
        first_count = copy_segment(old_second, 0, second_cut, _REVERSED, new_first, first_count)
        second_count = copy_segment(old_first, first_cut, first_size, _REVERSED, new_second, 0)
        second_count = copy_segment(old_second, second_cut, second_size, IN_ORDER, new_second, second_count)
    else:
        first_count = copy_segment(old_second, second_cut, second_size, IN_ORDER, new_first, first_count)
        second_count = copy_segment(old_second, 0, second_cut, IN_ORDER, new_second, 0)
        second_count = copy_segment(old_first, first_cut, first_size, IN_ORDER, new_second, second_count)
    set_tour(costs, tours, first_tour, new_first, first_count)
    set_tour(costs, tours, second_tour, new_second, second_count)


@inline_kernel
def draw_reconnection(
    costs: Costs, tours: Tours, work: Workspace, cap: float, draws: float
) -> tuple[tuple[int, int, bool], float]:
    """Return the most promising of a few random reconnections, and what it adds: infinity if there is none.

    A reconnection is the arguments `first`, `second` and `joins_heads` of `rejoin`.
    """
    if not work.state.is_measured:
        measure_tours(costs, tours, work)
    mean_draws = draws * max(1.0, costs.nodes / _SMALL)
    last_rank = work.neighbours.shape[1] - 1

    chosen = (0, 0, False)
    least_increase = np.inf
    for _ in range(int(mean_draws + uniform(work.stream))):
        work.state.spent += _WORK_TO_DRAW
        first = below(work.stream, costs.nodes)
        least_rank = 1 if first < costs.targets else 0  # a target is its own nearest
        rank = least_rank + below(work.stream, _NEAREST)
        second = work.neighbours[first, min(rank, last_rank)]

        # The cuts are such that a new leg joins these two nodes.
        joins_heads = tours.tour_of[first] == tours.tour_of[second] or uniform(work.stream) < 0.5
        if not joins_heads:
            second = tours.before[second]
        elif uniform(work.stream) < 0.5:
            first = tours.before[first]
            second = tours.before[second]

        increase = estimate(costs, tours, work, first, second, joins_heads, cap)
        if (
            increase < least_increase
            and may_cut(costs, work, first, tours.after[first])
            and may_cut(costs, work, second, tours.after[second])
        ):
            chosen = (first, second, joins_heads)
            least_increase = increase
    return chosen, least_increase


@inline_kernel
def scaled_share(costs: Costs, share: float) -> float:
    """Return the share of reconnections. Their time grows with a plan's size, so large ones get fewer."""
    return share * min(1.0, _SMALL / costs.nodes)
