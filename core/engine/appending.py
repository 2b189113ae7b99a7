"""What the leg from a tour's last stop to a target costs, with the best headings up to there."""

import math

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, greater, item, load, smallest, sqrt, store
from ..geometry.fast_lengths import least_unit_length
from .costs import Costs, block_offset, distance
from .tours import UNREACHED, Tours, arrivals


@hot_kernel
def appending_cost(costs: Costs, tours: Tours, last: int, target: int) -> float:
    """How much longer the way from the depot gets, without the way home."""
    if costs.is_euclidean:
        return distance(costs, last, target)
    if not (costs.dense or costs.is_modelled):
        return _without_a_block(costs, tours, last, target)
    block, least = block_offset(costs, item(tours.vehicle, last), last, target), UNREACHED
    for lane in range(0, costs.width, LANES):
        least = min(least, smallest(arrivals(costs, tours.forward, last * costs.width, block + lane)))
    return least


@inline_kernel
def _store_lower_bounds(costs: Costs, tours: Tours, last: int, x: float, y: float) -> None:
    """For each heading at `last`, into the scratch. (x, y) is the step to the target, in radii.

    Beyond one radius, leaving at an angle a to the straight line costs at least a - sin(a) radii more.
    In the chord c of that angle, this is c^3 / 6 + c^5 / 80 and further positive terms.
    """
    width, span = costs.width, math.sqrt(x * x + y * y)
    across, up = (x / span, y / span) if span > 1 else (0.0, 0.0)
    for lane in range(0, width, LANES):
        at = 3 * last * width + lane
        cosine = load(costs.angles, at + width) * up + load(costs.angles, at + 2 * width) * across
        squared = greater(2.0 - cosine * 2.0, 0.0) * (1.0 if span > 1 else 0.0)
        detour = sqrt(squared) * squared * (squared * (1 / 80) + 1 / 6)
        store(tours.scratch, lane, (detour + span) * costs.radius)
        store(tours.scratch, lane, load(tours.scratch, lane) + load(tours.forward, last * width + lane))


@inline_kernel
def _without_a_block(costs: Costs, tours: Tours, last: int, target: int) -> float:
    """Each leg is asked for once, so only the headings that can win are flown, the most promising first."""
    angles, width, radius, bounds = costs.angles, costs.width, costs.radius, tours.scratch
    x = (item(costs.points, 2 * target) - item(costs.points, 2 * last)) / radius
    y = (item(costs.points, 2 * target + 1) - item(costs.points, 2 * last + 1)) / radius
    _store_lower_bounds(costs, tours, last, x, y)
    least, rows = np.inf, costs.headings if last < costs.targets else 1  # a depot has one heading
    while True:
        best, bound = 0, item(bounds, 0)
        for row in range(1, rows):
            best, bound = (row, item(bounds, row)) if item(bounds, row) < bound else (best, bound)
        if bound >= least:
            return least
        bounds[best], flown, at = np.inf, item(tours.forward, last * width + best), 3 * last * width + best
        departure = item(angles, at), item(angles, at + width), item(angles, at + 2 * width)
        for at in range(3 * target * width, (3 * target + 1) * width, LANES):
            ways_in = load(angles, at), load(angles, at + width), load(angles, at + 2 * width)
            least = min(least, flown + radius * least_unit_length(x, y, departure, ways_in))
