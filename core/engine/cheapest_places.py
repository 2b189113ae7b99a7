"""Each waiting target's cheapest place in each tour, kept up to date as the tours grow.

An insertion changes a few places of a tour. A target is tried at the others only if its own was among those.
"""

from typing import NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import item
from ..compiled.references import by_reference
from .costs import Costs
from .inserting import insertion_cost, insertion_floor
from .tours import NOWHERE, Tours
from .turning_bounds import turning_floor

# Weights for a checksum. They are irrational, so that changes do not cancel.
_FORWARD_WEIGHT = np.sqrt(2.0)
_BACKWARD_WEIGHT = np.sqrt(3.0)


@by_reference
class CheapestPlaces(NamedTuple):
    """A place is named by the node that the target would follow."""

    places: np.ndarray  # [tour, target], and NOWHERE if it is not known
    growths: np.ndarray  # [tour, target]: what the target costs there
    checksums: np.ndarray  # per place, of all that its costs depended on when they were last found
    is_changed: np.ndarray  # per place, since then
    listed: np.ndarray  # the places of one tour, with the changed ones first
    floors: np.ndarray  # what one target costs at least at each of those


def new_cheapest_places(costs: Costs) -> CheapestPlaces:
    """Return the memory for one plan, in which no place is known."""
    shape = costs.nodes - costs.targets, costs.targets
    return CheapestPlaces(
        places=np.full(shape, NOWHERE, np.int64),
        growths=np.zeros(shape),
        checksums=np.zeros(costs.nodes),
        is_changed=np.zeros(costs.nodes, bool),
        listed=np.zeros(costs.nodes, np.int64),
        floors=np.zeros(costs.nodes),
    )


@inline_kernel
def forget_places(costs: Costs, cheapest: CheapestPlaces, tour: int) -> None:
    """Have the next update try every place. That is needed unless the tour has only gained targets."""
    for target in range(costs.targets):
        cheapest.places[tour, target] = NOWHERE


@hot_kernel
def update_cheapest_places(costs: Costs, tours: Tours, cheapest: CheapestPlaces, tour: int) -> None:
    """Find the cheapest place in this tour for each target that is in none."""
    changed_count, place_count = _list_places(costs, tours, cheapest, tour)
    for target in range(costs.targets):
        if item(tours.tour_of, target) != NOWHERE:
            continue
        count = changed_count
        place = cheapest.places[tour, target]
        if place == NOWHERE or cheapest.is_changed[place]:
            count = place_count
            cheapest.growths[tour, target] = np.inf
        _try_listed(costs, tours, cheapest, tour, target, count)


@inline_kernel
def _try_listed(
    costs: Costs, tours: Tours, cheapest: CheapestPlaces, tour: int, target: int, count: int
) -> None:
    """Try the target at the first `count` listed places, and keep any that is cheaper than its own."""
    listed = cheapest.listed
    floors = cheapest.floors
    growth = cheapest.growths[tour, target]
    promising = 0
    least_floor = growth
    for index in range(count):
        floor = insertion_floor(costs, tours, item(listed, index), target)
        if floor < least_floor:
            floor = _tightened(costs, tours, item(listed, index), target, floor)
        floors[index] = floor
        if floor < least_floor:
            promising = index
            least_floor = floor

    # Trying the most promising place first rules out nearly all the others.
    for step in range(count):
        index = promising + step
        if index >= count:
            index -= count
        floor = item(floors, index)
        place = item(listed, index)
        if floor < growth and (step == 0 or _tightened(costs, tours, place, target, floor) < growth):
            cost = insertion_cost(costs, tours, place, target)
            if cost < growth:
                growth = cost
                cheapest.places[tour, target] = place
    cheapest.growths[tour, target] = growth


@inline_kernel
def _tightened(costs: Costs, tours: Tours, place: int, target: int, floor: float) -> float:
    """Return a higher floor where the exact cost would have to compute Dubins lengths."""
    if costs.is_dense or costs.is_modelled or costs.is_euclidean:
        return floor
    return turning_floor(costs, tours, place, target)


@inline_kernel
def _list_places(costs: Costs, tours: Tours, cheapest: CheapestPlaces, tour: int) -> tuple[int, int]:
    """List the tour's places. Return how many have changed since the last update, and how many there are."""
    listed = cheapest.listed
    depot = costs.targets + tour
    changed_count = 0
    count = 0
    node = depot
    while count == 0 or node != depot:
        checksum = _checksum(costs, tours, node)
        cheapest.is_changed[node] = checksum != cheapest.checksums[node]
        cheapest.checksums[node] = checksum
        listed[count] = node
        if cheapest.is_changed[node]:
            listed[count] = listed[changed_count]
            listed[changed_count] = node
            changed_count += 1
        count += 1
        node = tours.after[node]
    return changed_count, count


@inline_kernel
def _checksum(costs: Costs, tours: Tours, node: int) -> float:
    """Return a number that changes with the leg after the node, and with the labels at its ends."""
    following = item(tours.after, node)
    checksum = np.pi * (following + 1) + item(tours.entry, following)
    if costs.is_euclidean:
        return checksum
    for heading in range(costs.headings):
        forward = item(tours.forward, node * costs.width + heading)
        backward = item(tours.backward, following * costs.width + heading)
        checksum += forward * (heading + _FORWARD_WEIGHT) + backward * (heading + _BACKWARD_WEIGHT)
    return checksum
