"""What the leg from a tour's last stop to a target costs, with the best headings up to there."""

import math

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, item, load, smallest, store
from ..geometry.fast_lengths import least_unit_length
from .costs import Costs, block_offset, heading_of, headings_from
from .tours import NOWHERE, UNREACHED, Tours, arrivals
from .turning_bounds import least_detours, on_one_grid


@inline_kernel
def fill_appending_costs(costs: Costs, tours: Tours, last: int, unit: float, added: np.ndarray) -> None:
    """Write each target's `appending_cost` times `unit` to `added`, and 0 for those that are in a tour."""
    if costs.is_euclidean:
        _fill_distances(costs.points, tours.tour_of, last, unit, added)
        return
    for target in range(costs.targets):
        cost = 0.0
        if tours.tour_of[target] == NOWHERE:
            cost = appending_cost(costs, tours, last, target)
        added[target] = cost * unit


@hot_kernel
def _fill_distances(
    points: np.ndarray, tour_of: np.ndarray, last: int, unit: float, added: np.ndarray
) -> None:
    """Do that for straight lines. The loop has no branch, so LLVM takes several targets at a time."""
    last_x = item(points, 2 * last)
    last_y = item(points, 2 * last + 1)
    for target in range(len(added)):
        dx = item(points, 2 * target) - last_x
        dy = item(points, 2 * target + 1) - last_y
        is_waiting = item(tour_of, target) == NOWHERE
        added[target] = math.sqrt(dx * dx + dy * dy) * unit * is_waiting


@hot_kernel
def appending_cost(costs: Costs, tours: Tours, last: int, target: int) -> float:
    """Return how much longer the flight from the depot gets, without the flight home. It needs turns."""
    if not (costs.is_dense or costs.is_modelled):
        return _cost_without_a_block(costs, tours, last, target)

    tour = item(tours.tour_of, last)
    block = block_offset(costs, tour, last, target)
    least = UNREACHED
    for lane in range(0, costs.width, LANES):
        lengths = arrivals(costs, tours.forward, last * costs.width, block + lane)
        least = min(least, smallest(lengths))
    return least


@inline_kernel
def _store_lower_bounds(costs: Costs, tours: Tours, last: int, x: float, y: float) -> None:
    """Write a bound for each heading at `last` to the scratch. (x, y) is the step to the target, in radii."""
    width = costs.width
    span = math.sqrt(x * x + y * y)
    if span > 1:  # a nearer target can be reached within the turn
        unit_x = x / span
        unit_y = y / span
        weight = 1.0  # a factor, which keeps the loop free of branches
    else:
        unit_x = unit_y = weight = 0.0

    for lane in range(0, width, LANES):
        detours = least_detours(costs, last, lane, unit_x, unit_y) * weight
        # Storing narrows the bound to float32, which is the labels' type.
        store(tours.scratch, lane, (detours + span) * costs.radius)
        flown = load(tours.forward, last * width + lane)
        store(tours.scratch, lane, load(tours.scratch, lane) + flown)


@inline_kernel
def _cost_without_a_block(costs: Costs, tours: Tours, last: int, target: int) -> float:
    """Return the `appending_cost` from only the headings that can win, the most promising first.

    Each leg is asked for once, so its whole block would be wasted.
    """
    angles = costs.angles
    width = costs.width
    radius = costs.radius
    x = (item(costs.points, 2 * target) - item(costs.points, 2 * last)) / radius
    y = (item(costs.points, 2 * target + 1) - item(costs.points, 2 * last + 1)) / radius
    _store_lower_bounds(costs, tours, last, x, y)
    bounds = tours.scratch
    headings = costs.headings if last < costs.targets else 1  # a depot has one heading

    least = np.inf
    while True:
        best_heading = 0
        least_bound = item(bounds, 0)
        for heading in range(1, headings):
            bound = item(bounds, heading)
            if bound < least_bound:
                best_heading = heading
                least_bound = bound
        if least_bound >= least:
            return least

        bounds[best_heading] = np.inf
        flown = item(tours.forward, last * width + best_heading)
        departure = heading_of(angles, width, last, best_heading)
        for lane in range(0, width, LANES):
            goal_headings = headings_from(angles, width, on_one_grid(costs, target), lane)
            leg = radius * least_unit_length(x, y, departure, goal_headings)
            least = min(least, flown + leg)
