"""Moves for vehicles with different depots: a tour goes to another vehicle, or meets its depot elsewhere."""

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.random_stream import below, uniform
from ...core.engine.costs import Costs, distance
from ...core.engine.tours import Tours, copy_edits, copy_run, read_order, set_tour
from ..annealing import begin_step, end_step
from ..objective import Stage, objective
from ..workspace import Workspace, may_cut, spend
from .rebuild import draw_strings, recreate, remove_drawn

_OWN_TOUR_SHARE = 0.3
_MOST_REMOVED = 12.0


@inline_kernel
def _cheapest_opening(
    costs: Costs, tours: Tours, work: Workspace, order: np.ndarray, size: int, depot: int
) -> int:
    """Where the loop through `order[:size]` best begins, by straight lines to this depot node."""
    best, least = 0, np.inf
    for position in range(size):
        last, first = order[position - 1 if position else size - 1], order[position]
        added = distance(costs, last, depot) + distance(costs, depot, first) - distance(costs, last, first)
        if added < least and (position == 0 or may_cut(costs, work, last, first)):
            best, least = position, added
    return best


@inline_kernel
def _take_over(
    costs: Costs, tours: Tours, work: Workspace, vehicle: int, order: np.ndarray, size: int
) -> None:
    opening = _cheapest_opening(costs, tours, work, order, size, costs.targets + vehicle)
    rotated = work.orders[2]
    copy_run(order, 0, opening, False, rotated, copy_run(order, opening, size, False, rotated, 0))
    set_tour(costs, tours, vehicle, rotated, size)
    spend(costs, work, 0.1 * size, 0.04 * size)


@inline_kernel
def _may_leave(costs: Costs, tours: Tours, work: Workspace, depot: int) -> bool:
    first, last = tours.after[depot], tours.before[depot]
    return may_cut(costs, work, depot, first) and may_cut(costs, work, last, depot)


@inline_kernel
def _draw_partner(costs: Costs, tours: Tours, work: Workspace, depot: int) -> int:
    """The depot node itself, or that of a tour which passes near it, or any."""
    if uniform(work.stream) < _OWN_TOUR_SHARE:
        return depot
    if uniform(work.stream) < 0.5:
        near = work.neighbours[depot, below(work.stream, work.neighbours.shape[1])]
        return costs.targets + tours.vehicle[near]
    return costs.targets + below(work.stream, len(tours.lengths))


@hot_kernel
def anneal_handovers(costs: Costs, tours: Tours, work: Workspace, stage: Stage, steps: int) -> None:
    """Each step exchanges two tours or opens one anew, and tries a ruin if that alone is not accepted."""
    copy_edits(costs, tours, tours, work.saved)
    vehicles, own, other, drawn = len(tours.lengths), work.orders[0], work.orders[1], work.orders[3]
    for _ in range(steps):
        cap, before, allowance = begin_step(costs, tours, work, stage)
        one = costs.targets + below(work.stream, vehicles)
        two = _draw_partner(costs, tours, work, one)
        if not (_may_leave(costs, tours, work, one) and _may_leave(costs, tours, work, two)):
            continue
        own_size, other_size = read_order(tours.after, one, own), read_order(tours.after, two, other)
        _take_over(costs, tours, work, one - costs.targets, other, other_size)
        if one != two:
            _take_over(costs, tours, work, two - costs.targets, own, own_size)
        accepted = objective(costs, tours.lengths, cap, stage) < before + allowance
        if not accepted and own_size + other_size:
            centre = other[0] if other_size else own[0]
            count = draw_strings(costs, tours, work, centre, _MOST_REMOVED, drawn)
            remove_drawn(costs, tours, work, drawn, count)
            accepted = recreate(costs, tours, work, count, cap, stage, before + allowance)
        end_step(costs, tours, work, accepted)
    work.state.is_measured = False
