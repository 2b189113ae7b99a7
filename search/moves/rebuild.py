"""Ruin and recreate, after Christiaens and Vanden Berghe (2020): remove nearby strings, then reinsert."""

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.lanes import item
from ...core.compiled.random_stream import below, shuffle, uniform
from ...core.engine.costs import Costs, distance
from ...core.engine.inserting import insertion_cost, insertion_floor
from ...core.engine.tours import NOWHERE, Tours, insert_after, remove_around
from ..workspace import Workspace, objective

_BLINK = 0.005  # the chance of overlooking a better place
_OVERFLOW_PRICE = 1.4  # per unit of length above the cap
_OVERFLOW_PRICE_RISE = 50.0  # for a tour that is above it already


@hot_kernel
def ruin(costs: Costs, tours: Tours, work: Workspace, centre: int, most: int) -> int:
    """Move up to `most` targets, in strings near `centre`, to `work.removed`. Returns how many."""
    wanted, count = 1 + below(work.stream, most), 0
    for node in work.neighbours[centre]:
        if count < wanted and tours.vehicle[node] != NOWHERE:
            size = 1 + below(work.stream, wanted - count)
            count = remove_around(costs, tours, node, size, work.stream, work.removed, count)
    return count


@inline_kernel
def _best_place(
    costs: Costs, tours: Tours, work: Workspace, target: int, cap: float, strictness: float
) -> int:
    """The node to insert after, among the legs at the target's neighbours and at the depot."""
    place, best = NOWHERE, np.inf
    work.tried[-1] += 1
    near, turn = work.neighbours.shape[1], work.tried[-1]
    for rank in range(near + len(tours.lengths)):
        node = item(work.neighbours, target * near + rank) if rank < near else costs.targets + rank - near
        if item(tours.vehicle, node) == NOWHERE:
            continue
        excess = item(tours.lengths, item(tours.vehicle, node)) - cap
        slack = max(0.0, -excess)
        price = strictness * (_OVERFLOW_PRICE + _OVERFLOW_PRICE_RISE * max(0.0, excess) / cap)
        for side in range(2):
            previous = item(tours.before, node) if side else node
            if item(work.tried, previous) == turn:
                continue
            work.tried[previous] = turn
            added = insertion_floor(costs, tours, previous, target)
            if added + price * max(0.0, added - slack) < best:
                added = insertion_cost(costs, tours, previous, target)
                added += price * max(0.0, added - slack)
                if added < best and (place == NOWHERE or uniform(work.stream) > _BLINK):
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
    costs: Costs, tours: Tours, work: Workspace, count: int, cap: float, strictness: float, limit: float
) -> bool:
    """Insert the first `count` removed targets. False, and unfinished, once the objective passes `limit`."""
    shuffle(work.stream, work.removed, count)
    if uniform(work.stream) < 0.5:
        _sort_farthest_first(costs, work, count, costs.targets)
    for index in range(count):
        target = work.removed[index]
        insert_after(costs, tours, _best_place(costs, tours, work, target, cap, strictness), target)
        if objective(tours, cap, strictness) > limit:
            return False
    return True
