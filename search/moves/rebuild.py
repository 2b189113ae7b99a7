"""Ruin and recreate, after Christiaens and Vanden Berghe (2020): remove nearby strings, then reinsert."""

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.lanes import item
from ...core.compiled.random_stream import below, shuffle, uniform
from ...core.engine.costs import Costs, distance
from ...core.engine.inserting import insertion_cost, modelled_floor, straight_floor
from ...core.engine.tours import NOWHERE, Tours, insert_after, remove_string
from ..objective import Stage, balance_charge, insertion_charge, objective, price_tours
from ..workspace import Workspace, may_cut, spend

MOST_REMOVED = 30
_BLINK = 0.005  # the chance of overlooking a better place
_FARTHEST_FIRST_SHARE = 0.5  # of the rebuilds; the others insert in random order

# Per target, in about microseconds.
_WORK_TO_REMOVE = 0.16
_WORK_TO_REMOVE_STRAIGHT = 0.04
_WORK_TO_INSERT = 0.25
_WORK_PER_NEIGHBOUR = 0.025
_WORK_TO_INSERT_STRAIGHT = 0.3

# How `_best_place` bounds the cost of a place from below.
_BY_FLIGHT_MODEL = True
_BY_STRAIGHT_LINES = False


@inline_kernel
def draw_strings(
    costs: Costs, tours: Tours, work: Workspace, centre: int, most: float, drawn: np.ndarray
) -> int:
    """Write up to `most` targets, in strings near `centre`, to `drawn`, and mark them. Return how many."""
    work.state.draws += 1
    mark = work.state.draws
    neighbour_count = work.neighbours.shape[1]
    wanted = 1 + below(work.stream, most)
    count = 0
    for rank in range(neighbour_count):
        node = item(work.neighbours, centre * neighbour_count + rank)
        if item(work.marks, node) == mark or item(work.is_fixed, node):
            continue

        # Walk back to the string's first target, past those that are drawn already.
        size = 1 + below(work.stream, wanted - count)
        for _ in range(below(work.stream, size)):
            previous = item(tours.before, node)
            while item(work.marks, previous) == mark:
                previous = item(tours.before, previous)
            if item(work.is_fixed, previous):
                break
            node = previous

        end = count + size
        while count < end and not item(work.is_fixed, node):
            if item(work.marks, node) != mark:
                work.marks[node] = mark
                drawn[count] = node
                count += 1
            node = item(tours.after, node)
        if count == wanted:
            break
    return count


@inline_kernel
def remove_drawn(costs: Costs, tours: Tours, work: Workspace, drawn: np.ndarray, count: int) -> None:
    """Move the targets `drawn[:count]` to `work.removed`, a whole string at a time."""
    work.state.draws += 1
    mark = work.state.draws
    spend(costs, work, _WORK_TO_REMOVE * count, _WORK_TO_REMOVE_STRAIGHT * count)
    for index in range(count):
        work.marks[item(drawn, index)] = mark

    removed_count = 0
    for index in range(count):
        first = item(drawn, index)
        if item(tours.tour_of, first) == NOWHERE:
            continue
        if item(work.marks, item(tours.before, first)) == mark:  # its string begins earlier
            continue
        node = first
        size = 0
        while item(work.marks, node) == mark:
            node = item(tours.after, node)
            size += 1
        removed_count = remove_string(costs, tours, first, size, work.removed, removed_count)


@inline_kernel
def _gather_places(costs: Costs, tours: Tours, work: Workspace, target: int) -> int:
    """Write the legs at the target's neighbours and at the depot to `work.places`. Return how many.

    It writes every node and counts only the new ones, as branches here would be too hard to predict.
    """
    work.state.insertions += 1
    insertion = work.state.insertions
    places = work.places
    tried = work.tried
    neighbour_count = work.neighbours.shape[1]

    # The legs that leave those nodes. Neighbours may repeat.
    count = 0
    for rank in range(neighbour_count + len(tours.lengths)):
        if rank < neighbour_count:
            node = item(work.neighbours, target * neighbour_count + rank)
        else:
            node = costs.targets + rank - neighbour_count
        places[np.uint64(count)] = node
        is_in_a_tour = item(tours.tour_of, node) != NOWHERE
        is_new = item(tried, node) != insertion
        count += int(is_in_a_tour & is_new)
        tried[np.uint64(node)] = insertion

    # The legs that lead to them.
    for index in range(count):
        previous = item(tours.before, item(places, index))
        places[np.uint64(count)] = previous
        is_new = item(tried, previous) != insertion
        count += int(is_new)
    return count


@inline_kernel
def _best_place(
    costs: Costs, tours: Tours, work: Workspace, target: int, cap: float, stage: Stage, by_flight_model: bool
) -> int:
    """Return the node to insert the target after, or NOWHERE if no leg near it may be cut."""
    count = _gather_places(costs, tours, work, target)
    places = work.places
    floors = work.keys  # what each place costs at least
    prices = work.prices
    price_tours(costs, tours.lengths, cap, stage, prices)

    first = NOWHERE
    lowest_floor = np.inf
    for index in range(count):
        previous = item(places, index)
        if by_flight_model:
            least_added = modelled_floor(costs, tours, previous, target)
        else:
            least_added = straight_floor(costs, tours, previous, target)
        floor = balance_charge(prices, item(tours.tour_of, previous), least_added, cap, stage)
        floors[index] = floor
        if floor < lowest_floor and may_cut(costs, work, previous, item(tours.after, previous)):
            first = index
            lowest_floor = floor
    if first == NOWHERE:
        return NOWHERE

    # The lowest floor goes first, as it rules out most of the others.
    places[0], places[first] = places[first], places[0]
    floors[0], floors[first] = floors[first], floors[0]
    best = places[0]
    least_charge = np.inf
    for index in range(count):
        previous = item(places, index)
        if item(floors, index) < least_charge and may_cut(costs, work, previous, item(tours.after, previous)):
            tour = item(tours.tour_of, previous)
            added = insertion_cost(costs, tours, previous, target)
            charge = insertion_charge(costs, tours.lengths, prices, tour, added, cap, stage)
            if charge < least_charge and uniform(work.stream) > _BLINK:
                best = previous
                least_charge = charge
    return best


@inline_kernel
def _sort_farthest_first(costs: Costs, work: Workspace, count: int) -> None:
    """Sort the removed targets by falling distance from the first depot node, with an insertion sort."""
    depot = costs.targets
    for index in range(count):
        target = work.removed[index]
        key = distance(costs, target, depot)
        slot = index
        while slot > 0 and work.keys[slot - 1] < key:
            work.keys[slot] = work.keys[slot - 1]
            work.removed[slot] = work.removed[slot - 1]
            slot -= 1
        work.keys[slot] = key
        work.removed[slot] = target


@hot_kernel
def recreate(
    costs: Costs, tours: Tours, work: Workspace, count: int, cap: float, stage: Stage, limit: float
) -> bool:
    """Insert the first `count` removed targets, but stop with False once the objective passes `limit`."""
    shuffle(work.stream, work.removed, count)
    if uniform(work.stream) < _FARTHEST_FIRST_SHARE:
        _sort_farthest_first(costs, work, count)

    work_with_turns = _WORK_TO_INSERT + _WORK_PER_NEIGHBOUR * work.neighbours.shape[1]
    for index in range(count):
        target = work.removed[index]
        spend(costs, work, work_with_turns, _WORK_TO_INSERT_STRAIGHT)
        # Two copies of the loop, so that the one for straight floors makes no calls.
        if costs.is_modelled and not costs.is_euclidean:
            place = _best_place(costs, tours, work, target, cap, stage, _BY_FLIGHT_MODEL)
        else:
            place = _best_place(costs, tours, work, target, cap, stage, _BY_STRAIGHT_LINES)
        if place == NOWHERE:  # only in a part of a plan
            return False
        insert_after(costs, tours, place, target)
        if objective(costs, tours.lengths, cap, stage) > limit:
            return False
    return True
