"""What the leg from a tour's last stop to a target costs, with the best headings up to there."""

import math

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, greater, item, load, smallest, sqrt, store
from ..geometry.fast_lengths import least_unit_length
from .costs import Costs, block_offset, distance, heading_of, headings_from
from .tours import UNREACHED, Tours, arrivals


@hot_kernel
def appending_cost(costs: Costs, tours: Tours, last: int, target: int) -> float:
    """Return how much longer the flight from the depot gets, without the flight home."""
    if costs.is_euclidean:
        return distance(costs, last, target)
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
    """Write a bound for each heading at `last` to the scratch. (x, y) is the step to the target, in radii.

    Beyond one radius, leaving at an angle a to the straight line costs at least a - sin(a) radii more.
    In the chord c of that angle, this is c^3 / 6 + c^5 / 80 and further positive terms.
    """
    width = costs.width
    span = math.sqrt(x * x + y * y)
    if span > 1:
        unit_x = x / span
        unit_y = y / span
        chord_weight = 1.0  # a factor, which keeps the loop free of branches
    else:
        unit_x = unit_y = chord_weight = 0.0

    for lane in range(0, width, LANES):
        _, sines, cosines = headings_from(costs.angles, width, last, lane)
        cosine_to_line = sines * unit_y + cosines * unit_x
        chord_squared = greater(2.0 - cosine_to_line * 2.0, 0.0) * chord_weight
        chord_cubed = sqrt(chord_squared) * chord_squared
        detour = chord_cubed * (chord_squared * (1 / 80) + 1 / 6)
        # Storing narrows the bound to float32, which is the labels' type.
        store(tours.scratch, lane, (detour + span) * costs.radius)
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
            goal_headings = headings_from(angles, width, target, lane)
            leg = radius * least_unit_length(x, y, departure, goal_headings)
            least = min(least, flown + leg)
