"""What it costs to insert a target, with all of the tour's headings chosen anew.

A place in a tour is named by the node that the target would follow.
"""

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, item, load, smallest, store
from .costs import Costs, block_offset, distance, goal_node
from .flight_models import least_time
from .tours import UNREACHED, Tours, arrivals, insert_after


@inline_kernel
def straight_floor(costs: Costs, tours: Tours, previous: int, target: int) -> float:
    """Return the `insertion_floor` for Dubins paths."""
    following = item(tours.after, previous)
    inbound = distance(costs, previous, target)
    outbound = distance(costs, target, following)
    return inbound + outbound - item(tours.entry, following)


@hot_kernel
def modelled_floor(costs: Costs, tours: Tours, previous: int, target: int) -> float:
    """Return the `insertion_floor` for flight models."""
    following = item(tours.after, previous)
    tour = item(tours.tour_of, previous)
    kind = item(costs.kinds, tour)
    inbound = least_time(costs.models, kind, previous, target)
    outbound = least_time(costs.models, kind, target, goal_node(costs, following))
    return inbound + outbound - item(tours.entry, following)


@inline_kernel
def insertion_floor(costs: Costs, tours: Tours, previous: int, target: int) -> float:
    """Return a quick lower bound on `insertion_cost`, which rules out most places."""
    if costs.is_modelled:
        return modelled_floor(costs, tours, previous, target)
    return straight_floor(costs, tours, previous, target)


@inline_kernel
def insertion_cost(costs: Costs, tours: Tours, previous: int, target: int) -> float:
    """Return exactly how much longer the tour gets with `target` after `previous`."""
    if costs.is_euclidean:
        return straight_floor(costs, tours, previous, target)
    width = costs.width
    following = item(tours.after, previous)
    tour = item(tours.tour_of, previous)

    # The scratch gets the forward label that the target would have.
    block = block_offset(costs, tour, previous, target)
    for lane in range(0, width, LANES):
        to_target = arrivals(costs, tours.forward, previous * width, block + lane)
        store(tours.scratch, lane, to_target)

    block = block_offset(costs, tour, target, following)
    least = UNREACHED
    for lane in range(0, width, LANES):
        homeward = load(tours.backward, following * width + lane)
        to_following = arrivals(costs, tours.scratch, 0, block + lane)
        least = min(least, smallest(to_following + homeward))
    return least - item(tours.entry, following)


@hot_kernel
def cheapest_place(costs: Costs, tours: Tours, tour: int, target: int) -> tuple[int, float]:
    """Return the node of the tour after which `target` costs least, and that cost."""
    # Trying the most promising place first lets the floor rule out nearly all the others.
    depot = costs.targets + tour
    promising = depot
    least_floor = insertion_floor(costs, tours, depot, target)
    node = item(tours.after, depot)
    while node != depot:
        floor = insertion_floor(costs, tours, node, target)
        if floor < least_floor:
            promising = node
            least_floor = floor
        node = item(tours.after, node)

    place = promising
    least_cost = insertion_cost(costs, tours, promising, target)
    node = item(tours.after, promising)
    while node != promising:
        if insertion_floor(costs, tours, node, target) < least_cost:
            cost = insertion_cost(costs, tours, node, target)
            if cost < least_cost:
                place = node
                least_cost = cost
        node = item(tours.after, node)
    return place, least_cost


@hot_kernel
def insert_in_order(costs: Costs, tours: Tours, targets: np.ndarray, assignment: np.ndarray) -> None:
    """Put each target at the cheapest place in the tour that it is assigned to."""
    for target in targets:
        place, _ = cheapest_place(costs, tours, assignment[target], target)
        insert_after(costs, tours, place, target)


@hot_kernel
def _fill_round_trips(costs: Costs, empty: Tours, tour: int, targets: np.ndarray, trips: np.ndarray) -> None:
    for index, target in enumerate(targets):
        _, added = cheapest_place(costs, empty, tour, target)
        trips[index] = empty.lengths[tour] + added


def round_trips(costs: Costs, empty: Tours, tour: int, targets: np.ndarray) -> np.ndarray:
    """Return for each of the targets the length of this tour, if it visited that target alone."""
    if costs.is_euclidean:  # which spares a compilation
        depot = costs.targets + tour
        dx, dy = (costs.points[targets] - costs.points[depot]).T
        return 2 * np.hypot(dx, dy)
    trips = np.empty(len(targets))
    _fill_round_trips(costs, empty, tour, targets, trips)
    return trips


def shortest_round_trips(costs: Costs, empty: Tours, targets: np.ndarray) -> np.ndarray:
    """Return for each of the targets the round trip of the vehicle that is best for it."""
    roles = np.unique(costs.roles).tolist()
    trips_by_role = [round_trips(costs, empty, role, targets) for role in roles]
    return np.min(trips_by_role, axis=0)


def longest_round_trip(costs: Costs, empty: Tours) -> float:
    """Return the longest flight that one target or an idle vehicle needs, which no makespan undercuts."""
    trips = shortest_round_trips(costs, empty, np.arange(costs.targets))
    return float(max(trips.max(), empty.lengths.max()))
