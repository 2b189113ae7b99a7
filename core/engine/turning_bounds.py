"""Lower bounds on Dubins lengths that count the turns at a leg's ends, and spare computing its block.

A path is longer than its straight line by the integral of 1 - cos(a), where a is its angle to that line.
So turning onto the line from an angle a costs at least a - sin(a) radii, and so does turning off it.
All targets must have one grid of headings.
"""

import math

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, Lanes, greater, item, load, smallest, sqrt, store
from .costs import Costs, headings_from
from .tours import Tours

# On a shorter leg, in radii, the turns at both ends may be one and the same.
_LEAST_SPAN_FOR_TWO_TURNS = 2.0
_ROUNDING = 1e-6  # of lengths in float32, which a bound must not exceed


@inline_kernel
def on_one_grid(costs: Costs, node: int) -> int:
    """Return a node with the same headings. Reading one target's for all keeps them in the nearest cache."""
    return 0 if node < costs.targets else node


@inline_kernel
def least_detours(costs: Costs, node: int, lane: int, unit_x: float, unit_y: float) -> Lanes:
    """Return, in radii, the least that turning between eight of a node's headings and a direction costs.

    In the chord c of the angle, that is c^3 / 6 + c^5 / 80 + 3 c^7 / 1792 and further positive terms.
    """
    _, sines, cosines = headings_from(costs.angles, costs.width, on_one_grid(costs, node), lane)
    cosine_to_line = sines * unit_y + cosines * unit_x
    chord_squared = greater(2.0 - cosine_to_line * 2.0, 0.0)
    chord_cubed = sqrt(chord_squared) * chord_squared
    return chord_cubed * ((chord_squared * (3 / 1792) + 1 / 80) * chord_squared + 1 / 6)


@inline_kernel
def _line(costs: Costs, start: int, goal: int) -> tuple[float, float, float, float]:
    """Return a leg's direction and length, and what a detour of one radius costs at least on it."""
    dx = item(costs.points, 2 * goal) - item(costs.points, 2 * start)
    dy = item(costs.points, 2 * goal + 1) - item(costs.points, 2 * start + 1)
    length = math.sqrt(dx * dx + dy * dy)
    if length <= _LEAST_SPAN_FOR_TWO_TURNS * costs.radius:
        return 0.0, 0.0, length, 0.0
    return dx / length, dy / length, length, costs.radius


@inline_kernel
def _least_with_label(tours: Tours, detours: Lanes, labels: np.ndarray, offset: int) -> float:
    store(tours.scratch, 0, detours)  # which narrows them to float32, the labels' type
    return smallest(load(tours.scratch, 0) + load(labels, offset))


@hot_kernel
def turning_floor(costs: Costs, tours: Tours, previous: int, target: int) -> float:
    """Return a tight lower bound on `insertion_cost`, for Dubins paths."""
    following = item(tours.after, previous)
    in_x, in_y, inbound, in_weight = _line(costs, previous, target)
    out_x, out_y, outbound, out_weight = _line(costs, target, following)

    at_previous = np.inf
    at_target = np.inf
    at_following = np.inf
    for lane in range(0, costs.width, LANES):
        leaving = least_detours(costs, previous, lane, in_x, in_y) * in_weight
        least = _least_with_label(tours, leaving, tours.forward, previous * costs.width + lane)
        at_previous = min(at_previous, least)

        entering = least_detours(costs, target, lane, in_x, in_y) * in_weight
        going_on = least_detours(costs, target, lane, out_x, out_y) * out_weight
        at_target = min(at_target, smallest(entering + going_on))

        arriving = least_detours(costs, following, lane, out_x, out_y) * out_weight
        least = _least_with_label(tours, arriving, tours.backward, following * costs.width + lane)
        at_following = min(at_following, least)

    turns = at_previous + at_target + at_following
    return inbound + outbound + turns - item(tours.entry, following) - _ROUNDING
