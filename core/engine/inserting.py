"""What it costs to insert a target, with all of the tour's headings chosen anew."""

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, item, load, smallest, store
from .costs import Costs, as_a_goal, block_offset, distance
from .flight_models import least_time
from .tours import UNREACHED, Tours, arrivals, insert_after


@inline_kernel
def straight_floor(costs: Costs, tours: Tours, previous: int, target: int) -> float:
    """`insertion_floor` for Dubins paths."""
    following = item(tours.after, previous)
    detour = distance(costs, previous, target) + distance(costs, target, following)
    return detour - item(tours.entry, following)


@hot_kernel
def modelled_floor(costs: Costs, tours: Tours, previous: int, target: int) -> float:
    """`insertion_floor` for flight models."""
    following, kind = item(tours.after, previous), item(costs.kinds, item(tours.vehicle, previous))
    onward = least_time(costs.models, kind, target, as_a_goal(costs, following))
    return least_time(costs.models, kind, previous, target) + onward - item(tours.entry, following)


@inline_kernel
def insertion_floor(costs: Costs, tours: Tours, previous: int, target: int) -> float:
    """A quick lower bound on `insertion_cost`, which rules out most places."""
    if costs.is_modelled:
        return modelled_floor(costs, tours, previous, target)
    return straight_floor(costs, tours, previous, target)


@inline_kernel
def insertion_cost(costs: Costs, tours: Tours, previous: int, target: int) -> float:
    """Exactly how much longer the tour gets with `target` after `previous`."""
    if costs.is_euclidean:
        return straight_floor(costs, tours, previous, target)
    following, width, vehicle = item(tours.after, previous), costs.width, item(tours.vehicle, previous)
    block = block_offset(costs, vehicle, previous, target)
    for lane in range(0, width, LANES):
        store(tours.scratch, lane, arrivals(costs, tours.forward, previous * width, block + lane))
    block, least = block_offset(costs, vehicle, target, following), UNREACHED
    for lane in range(0, width, LANES):
        rest = load(tours.backward, following * width + lane)
        least = min(least, smallest(arrivals(costs, tours.scratch, 0, block + lane) + rest))
    return least - item(tours.entry, following)


@hot_kernel
def cheapest_place(costs: Costs, tours: Tours, vehicle: int, target: int) -> tuple[int, float]:
    """The node of the vehicle's tour after which `target` costs least, and that cost."""
    depot = costs.targets + vehicle
    # Trying the most promising place first lets the floor rule out nearly all the others.
    place, lowest, node = depot, insertion_floor(costs, tours, depot, target), item(tours.after, depot)
    while node != depot:
        floor = insertion_floor(costs, tours, node, target)
        if floor < lowest:
            place, lowest = node, floor
        node = item(tours.after, node)
    tried, best = place, insertion_cost(costs, tours, place, target)
    node = item(tours.after, tried)
    while node != tried:
        if insertion_floor(costs, tours, node, target) < best:
            cost = insertion_cost(costs, tours, node, target)
            if cost < best:
                place, best = node, cost
        node = item(tours.after, node)
    return place, best


@hot_kernel
def insert_in_order(costs: Costs, tours: Tours, targets: np.ndarray, assignment: np.ndarray) -> None:
    """Put each target at the cheapest place in its vehicle's tour."""
    for target in targets:
        insert_after(costs, tours, cheapest_place(costs, tours, assignment[target], target)[0], target)


@hot_kernel
def _fill_round_trips(
    costs: Costs, empty: Tours, vehicle: int, targets: np.ndarray, trips: np.ndarray
) -> None:
    for index, target in enumerate(targets):
        trips[index] = empty.lengths[vehicle] + cheapest_place(costs, empty, vehicle, target)[1]


def round_trips_of(costs: Costs, empty: Tours, vehicle: int, targets: np.ndarray | None = None) -> np.ndarray:
    """For each of the targets, or of all, the vehicle's flight to it alone."""
    targets = np.arange(costs.targets) if targets is None else targets
    if costs.is_euclidean:  # which spares a compilation
        return 2 * np.hypot(*(costs.points[targets] - costs.points[costs.targets + vehicle]).T)
    trips = np.empty(len(targets))
    _fill_round_trips(costs, empty, vehicle, targets, trips)
    return trips


def round_trips(costs: Costs, empty: Tours, targets: np.ndarray | None = None) -> np.ndarray:
    """The best vehicle's."""
    leaders = np.unique(costs.roles).tolist()
    return np.min([round_trips_of(costs, empty, vehicle, targets) for vehicle in leaders], axis=0)


def longest_round_trip(costs: Costs, empty: Tours) -> float:
    """The longest flight that a single target or an idle vehicle needs, which no makespan undercuts."""
    return float(max(round_trips(costs, empty).max(), empty.lengths.max()))
