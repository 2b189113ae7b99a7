"""What the leg from a tour's last stop to a target costs, with the best headings up to there."""

import math

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, item, load, smallest
from ..geometry.fast_lengths import unit_lengths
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
def _without_a_block(costs: Costs, tours: Tours, last: int, target: int) -> float:
    """Each leg is asked for once, so only the headings that can win are flown, the most promising first.

    Beyond one radius, leaving at an angle a to the straight line costs at least a - sin(a) radii more.
    """
    angles, width, radius, floors = costs.angles, costs.width, costs.radius, tours.scratch
    x = (costs.points[target, 0] - costs.points[last, 0]) / radius
    y = (costs.points[target, 1] - costs.points[last, 1]) / radius
    span, bearing = math.sqrt(x * x + y * y), math.atan2(y, x)
    for row in range(costs.headings):
        turn = angles[last, 0, row] - bearing
        turn = abs(turn - math.tau * np.rint(turn / math.tau))
        sine = abs(x * angles[last, 1, row] - y * angles[last, 2, row]) / span
        floors[row] = item(tours.forward, last * width + row) + radius * (
            span + (turn - sine if span > 1 else 0)
        )
    least = np.inf
    while True:
        best = 0
        for row in range(1, costs.headings):
            if item(floors, row) < item(floors, best):
                best = row
        if floors[best] >= least:
            return least
        floors[best], flown = np.inf, item(tours.forward, last * width + best)
        departure = angles[last, 0, best], angles[last, 1, best], angles[last, 2, best]
        for at in range(3 * target * width, (3 * target + 1) * width, LANES):
            ways_in = load(angles, at), load(angles, at + width), load(angles, at + 2 * width)
            least = min(least, flown + radius * smallest(unit_lengths(x, y, departure, ways_in)))
