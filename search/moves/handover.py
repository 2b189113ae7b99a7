"""Moves for vehicles with different depots: a tour goes to another vehicle, or meets its depot elsewhere."""

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.random_stream import below, uniform
from ...core.engine.costs import Costs, distance
from ...core.engine.tours import Tours, copy_edits, copy_segment, read_order, set_tour
from ..annealing import begin_step, end_step
from ..objective import Stage, objective
from ..workspace import Workspace, may_cut, spend
from .rebuild import draw_strings, recreate, remove_drawn
from .reconnect import IN_ORDER

_SAME_TOUR_SHARE = 0.3  # of the steps, which only open a tour anew
_NEAR_TOUR_SHARE = 0.5  # of the others
_MOST_REMOVED = 12.0

# Per target of a tour, in about microseconds.
_WORK_WITH_TURNS = 0.1
_WORK_IF_STRAIGHT = 0.04


@inline_kernel
def _cheapest_opening(costs: Costs, work: Workspace, order: np.ndarray, size: int, depot: int) -> int:
    """Return where the loop through `order[:size]` best begins, by straight lines to this depot node."""
    best = 0
    least_added = np.inf
    for position in range(size):
        first = order[position]
        last = order[position - 1 if position else size - 1]
        detour = distance(costs, last, depot) + distance(costs, depot, first)
        added = detour - distance(costs, last, first)
        if added < least_added and (position == 0 or may_cut(costs, work, last, first)):
            best = position
            least_added = added
    return best


@inline_kernel
def _take_over(costs: Costs, tours: Tours, work: Workspace, depot: int, order: np.ndarray, size: int) -> None:
    """Make the loop through `order[:size]` the tour of this depot node."""
    opening = _cheapest_opening(costs, work, order, size, depot)
    rotated = work.orders[2]
    count = copy_segment(order, opening, size, IN_ORDER, rotated, 0)
    copy_segment(order, 0, opening, IN_ORDER, rotated, count)
    set_tour(costs, tours, depot - costs.targets, rotated, size)
    spend(costs, work, _WORK_WITH_TURNS * size, _WORK_IF_STRAIGHT * size)


@inline_kernel
def _may_leave(costs: Costs, tours: Tours, work: Workspace, depot: int) -> bool:
    """Tell whether both legs at this depot node may be cut."""
    first = tours.after[depot]
    last = tours.before[depot]
    return may_cut(costs, work, depot, first) and may_cut(costs, work, last, depot)


@inline_kernel
def _draw_other_depot(costs: Costs, tours: Tours, work: Workspace, depot: int) -> int:
    """Return the depot node itself, or that of a tour which passes near it, or any."""
    if uniform(work.stream) < _SAME_TOUR_SHARE:
        return depot
    if uniform(work.stream) < _NEAR_TOUR_SHARE:
        rank = below(work.stream, work.neighbours.shape[1])
        neighbour = work.neighbours[depot, rank]
        return costs.targets + tours.tour_of[neighbour]
    return costs.targets + below(work.stream, len(tours.lengths))


@hot_kernel
def anneal_handovers(costs: Costs, tours: Tours, work: Workspace, stage: Stage, steps: int) -> None:
    """In each step, exchange two tours or open one anew, and try a ruin if that alone is not accepted."""
    copy_edits(costs, tours, tours, work.saved)
    order = work.orders[0]
    other_order = work.orders[1]
    drawn = work.orders[3]
    for _ in range(steps):
        cap, before, allowance = begin_step(costs, tours, work, stage)
        limit = before + allowance
        depot = costs.targets + below(work.stream, len(tours.lengths))
        other_depot = _draw_other_depot(costs, tours, work, depot)
        if not (_may_leave(costs, tours, work, depot) and _may_leave(costs, tours, work, other_depot)):
            continue

        size = read_order(tours.after, depot, order)
        other_size = read_order(tours.after, other_depot, other_order)
        _take_over(costs, tours, work, depot, other_order, other_size)
        if depot != other_depot:
            _take_over(costs, tours, work, other_depot, order, size)

        accepted = objective(costs, tours.lengths, cap, stage) < limit
        if not accepted and size + other_size > 0:
            centre = other_order[0] if other_size else order[0]
            count = draw_strings(costs, tours, work, centre, _MOST_REMOVED, drawn)
            remove_drawn(costs, tours, work, drawn, count)
            accepted = recreate(costs, tours, work, count, cap, stage, limit)
        end_step(costs, tours, work, accepted)
    work.state.is_measured = False
