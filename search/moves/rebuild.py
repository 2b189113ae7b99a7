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


@inline_kernel
def draw_strings(
    costs: Costs, tours: Tours, work: Workspace, centre: int, most: float, drawn: np.ndarray
) -> int:
    """Write up to `most` targets, in strings near `centre`, to `drawn`, and mark them. Returns how many."""
    work.state.draws += 1
    mark, near = work.state.draws, work.neighbours.shape[1]
    wanted, count = 1 + below(work.stream, most), 0
    for rank in range(near):
        node = item(work.neighbours, centre * near + rank)
        if item(work.marks, node) == mark or item(work.is_fixed, node):
            continue
        size = 1 + below(work.stream, wanted - count)
        for _ in range(below(work.stream, size)):
            previous = item(tours.before, node)
            while item(work.marks, previous) == mark:
                previous = item(tours.before, previous)
            if item(work.is_fixed, previous):
                break
            node = previous
        limit = count + size
        while count < limit and not item(work.is_fixed, node):
            if item(work.marks, node) != mark:
                work.marks[node], drawn[count] = mark, node
                count += 1
            node = item(tours.after, node)
        if count == wanted:
            break
    return count


@inline_kernel
def remove_drawn(costs: Costs, tours: Tours, work: Workspace, drawn: np.ndarray, count: int) -> None:
    """Move the targets `drawn[:count]` to `work.removed`, a whole string at a time."""
    work.state.draws += 1
    mark, done = work.state.draws, 0
    spend(costs, work, 0.16 * count, 0.04 * count)
    for index in range(count):
        work.marks[item(drawn, index)] = mark
    for index in range(count):
        first = node = item(drawn, index)
        if item(tours.vehicle, first) != NOWHERE and item(work.marks, item(tours.before, first)) != mark:
            size = 0
            while item(work.marks, node) == mark:
                node, size = item(tours.after, node), size + 1
            done = remove_string(costs, tours, first, size, work.removed, done)


@inline_kernel
def _gather_places(costs: Costs, tours: Tours, work: Workspace, target: int) -> int:
    """Write the legs at the target's neighbours and at the depot to `work.places`. Returns how many.

    It counts instead of branching, as these branches would be too hard to predict.
    """
    work.state.insertions += 1
    places, tried, count = work.places, work.tried, 0
    near, turn = work.neighbours.shape[1], work.state.insertions
    for rank in range(near + len(tours.lengths)):
        node = item(work.neighbours, target * near + rank) if rank < near else costs.targets + rank - near
        places[np.uint64(count)] = node
        count += (item(tours.vehicle, node) != NOWHERE) & (item(tried, node) != turn)  # neighbours may repeat
        tried[np.uint64(node)] = turn
    for index in range(count):
        previous = places[np.uint64(count)] = item(tours.before, item(places, index))
        count += item(tried, previous) != turn
    return count


@inline_kernel
def _best_place(
    costs: Costs, tours: Tours, work: Workspace, target: int, cap: float, stage: Stage, is_modelled: bool
) -> int:
    """The node to insert after."""
    count, places, floors = _gather_places(costs, tours, work, target), work.places, work.keys
    first, lowest, prices = NOWHERE, np.inf, work.prices
    price_tours(costs, tours.lengths, cap, stage, prices)
    for index in range(count):
        previous = item(places, index)
        if is_modelled:
            least = modelled_floor(costs, tours, previous, target)
        else:
            least = straight_floor(costs, tours, previous, target)
        floor = balance_charge(prices, item(tours.vehicle, previous), least, cap, stage)
        floors[index] = floor
        if floor < lowest and may_cut(costs, work, previous, item(tours.after, previous)):
            first, lowest = index, floor
    if first == NOWHERE:
        return NOWHERE
    # The lowest floor goes first, as it rules out most of the others.
    places[0], places[first] = places[first], places[0]
    floors[0], floors[first] = floors[first], floors[0]
    place, best = places[0], np.inf
    for index in range(count):
        previous = item(places, index)
        if item(floors, index) < best and may_cut(costs, work, previous, item(tours.after, previous)):
            tour, cost = item(tours.vehicle, previous), insertion_cost(costs, tours, previous, target)
            added = insertion_charge(costs, tours.lengths, prices, tour, cost, cap, stage)
            if added < best and uniform(work.stream) > _BLINK:
                place, best = previous, added
    return place


@inline_kernel
def _sort_farthest_first(costs: Costs, work: Workspace, count: int, origin: int) -> None:
    for index in range(count):
        node = work.removed[index]
        key, slot = distance(costs, node, origin), index
        while slot > 0 and work.keys[slot - 1] < key:
            work.keys[slot], work.removed[slot] = work.keys[slot - 1], work.removed[slot - 1]
            slot -= 1
        work.keys[slot], work.removed[slot] = key, node


@hot_kernel
def recreate(
    costs: Costs, tours: Tours, work: Workspace, count: int, cap: float, stage: Stage, limit: float
) -> bool:
    """Insert the first `count` removed targets. False, and unfinished, once the objective passes `limit`."""
    shuffle(work.stream, work.removed, count)
    if uniform(work.stream) < _FARTHEST_FIRST_SHARE:
        _sort_farthest_first(costs, work, count, costs.targets)
    for index in range(count):
        target = work.removed[index]
        spend(costs, work, 0.25 + 0.025 * work.neighbours.shape[1], 0.3)
        # Two copies of the loop, so that the one for straight floors makes no calls.
        if costs.is_modelled and not costs.is_euclidean:
            place = _best_place(costs, tours, work, target, cap, stage, True)
        else:
            place = _best_place(costs, tours, work, target, cap, stage, False)
        if place == NOWHERE:  # only in a part of a plan
            return False
        insert_after(costs, tours, place, target)
        if objective(costs, tours.lengths, cap, stage) > limit:
            return False
    return True
