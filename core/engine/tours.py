"""Tours as linked rings, labelled so that every length has its best headings.

`forward[node, heading]` is the shortest way from the depot to that pose, and `backward` the shortest way
home from it, each less its own minimum. A change to a tour alters such labels for a few nodes only, so an
edit costs the same in a tour of any length. Each ring passes through its vehicle's depot node, whose labels
are zero.
"""

from typing import Any, NamedTuple

import numpy as np

from ..compiled.jit import hot_kernel, inline_kernel
from ..compiled.lanes import LANES, Lanes, differ, item, lesser, load, row_minima, smallest, store
from ..compiled.random_stream import below
from ..compiled.records import Counter, unshared_zeros
from ..compiled.references import by_reference
from .costs import Costs, aligned_floats, block_offset, distance

NOWHERE = -1
UNREACHED: Any = np.float32(np.inf)  # a float64 here would widen every minimum
_PADDING = 1e9


@by_reference
class Tours(NamedTuple):
    after: np.ndarray
    before: np.ndarray
    vehicle: np.ndarray  # NOWHERE for a target that is in no tour
    forward: np.ndarray
    backward: np.ndarray
    gain: np.ndarray  # the minimum that was taken off the node's forward label; these sum to the length
    entry: np.ndarray  # what the leg into the node costs, between the labels at its ends
    lengths: np.ndarray
    scratch: np.ndarray
    is_edited: np.ndarray
    edits: Counter
    edited: np.ndarray  # the nodes edited since `copy_edits`


def empty_tours(costs: Costs) -> Tours:
    nodes, width = costs.nodes, costs.width
    vehicle = np.maximum(np.arange(nodes) - costs.targets, NOWHERE)
    forward, backward = (aligned_floats(nodes * width) for _ in range(2))
    gain, entry = np.zeros((2, nodes))
    lengths = unshared_zeros(nodes - costs.targets, float)
    scratch = aligned_floats(2 * width + 16)
    after, before, edited = np.arange(nodes), np.arange(nodes), np.zeros(nodes, np.int64)
    is_edited, edits = np.zeros(nodes, np.bool_), Counter.of()
    tours = Tours(
        after, before, vehicle, forward, backward, gain, entry, lengths, scratch, is_edited, edits, edited
    )
    _fly_idle_vehicles(costs, tours)
    return tours


@inline_kernel
def note_edit(tours: Tours, node: int) -> None:
    if not tours.is_edited[node]:
        tours.is_edited[node] = True
        tours.edited[tours.edits.count] = node
        tours.edits.count += 1


@hot_kernel
def copy_edits(costs: Costs, edited: Tours, source: Tours, copy: Tours) -> None:
    """Make `copy` equal `source` again, where `edited` is whichever of the two has changed."""
    for index in range(edited.edits.count):
        node = item(edited.edited, index)
        edited.is_edited[node] = False
        copy.after[node], copy.before[node] = item(source.after, node), item(source.before, node)
        copy.gain[node], copy.entry[node] = item(source.gain, node), item(source.entry, node)
        copy.vehicle[node] = item(source.vehicle, node)
        for at in range(node * costs.width, (node + 1) * costs.width, LANES):
            store(copy.forward, at, load(source.forward, at))
            store(copy.backward, at, load(source.backward, at))
    edited.edits.count = 0
    for vehicle in range(len(source.lengths)):
        copy.lengths[vehicle] = source.lengths[vehicle]


@inline_kernel
def arrivals(costs: Costs, label: np.ndarray, at: int, block: int) -> Lanes:
    """The shortest way to eight goal headings, from the label at offset `at` over the rows at `block`."""
    best = load(costs.blocks, block) + item(label, at)
    if costs.headings == LANES:  # the usual grid, for which a fixed count unrolls
        for row in range(1, LANES):
            best = lesser(best, load(costs.blocks, block + row * LANES) + item(label, at + row))
        return best
    for row in range(1, costs.headings):
        best = lesser(best, load(costs.blocks, block + row * costs.width) + item(label, at + row))
    return best


@inline_kernel
def _least_sum(left: np.ndarray, left_at: int, right: np.ndarray, right_at: int, width: int) -> float:
    best = load(left, left_at) + load(right, right_at)
    for lane in range(LANES, width, LANES):
        best = lesser(best, load(left, left_at + lane) + load(right, right_at + lane))
    return smallest(best)


@inline_kernel
def _set_label(labels: np.ndarray, at: int, values: np.ndarray, least: float, width: int) -> bool:
    """Store `values` less their minimum, and say whether that changed the label."""
    changed = False
    for lane in range(0, width, LANES):
        label = load(values, lane) - least
        changed |= differ(label, load(labels, at + lane))
        store(labels, at + lane, label)
    return changed


@inline_kernel
def set_gain(tours: Tours, node: int, gain: float) -> None:
    tours.lengths[item(tours.vehicle, node)] += gain - item(tours.gain, node)
    tours.gain[node] = gain


@inline_kernel
def _update_entry(costs: Costs, tours: Tours, node: int) -> None:
    at = node * costs.width
    rest = _least_sum(tours.forward, at, tours.backward, at, costs.width)
    tours.entry[node] = item(tours.gain, node) + rest


@inline_kernel
def _relabel_forward(costs: Costs, tours: Tours, node: int, stale: int) -> None:
    """Relabel `stale` nodes from `node` on, and then as many as change."""
    width, vehicle = costs.width, item(tours.vehicle, node)
    while True:
        note_edit(tours, node)
        previous = item(tours.before, node)
        block, least = block_offset(costs, vehicle, previous, node), UNREACHED
        for lane in range(0, width, LANES):
            reach = arrivals(costs, tours.forward, previous * width, block + lane)
            store(tours.scratch, lane, reach)
            least = min(least, smallest(reach))
        set_gain(tours, node, least)
        at = node * width
        changed = node < costs.targets and _set_label(tours.forward, at, tours.scratch, least, width)
        _update_entry(costs, tours, node)
        stale -= 1
        if node >= costs.targets or (stale <= 0 and not changed):
            return
        node = item(tours.after, node)


@inline_kernel
def _relabel_backward(costs: Costs, tours: Tours, node: int, stale: int) -> None:
    """Relabel `stale` nodes from `node` back, and then as many as change."""
    width, vehicle = costs.width, item(tours.vehicle, node)
    for row in range(costs.headings, width):
        tours.scratch[row] = _PADDING
    while node < costs.targets:
        note_edit(tours, node)
        following = item(tours.after, node)
        block, least = block_offset(costs, vehicle, node, following), UNREACHED
        if costs.headings == LANES:
            rests = row_minima(costs.blocks, block, load(tours.backward, following * LANES))
            store(tours.scratch, 0, rests)
            least = smallest(rests)
        else:
            for row in range(costs.headings):
                rest = _least_sum(costs.blocks, block + row * width, tours.backward, following * width, width)
                tours.scratch[np.uint64(row)] = rest
                least = min(least, rest)
        changed = _set_label(tours.backward, node * width, tours.scratch, least, width)
        _update_entry(costs, tours, node)
        stale -= 1
        if stale <= 0 and not changed:
            return
        node = item(tours.before, node)


@hot_kernel
def _relabel(costs: Costs, tours: Tours, first: int, last: int, legs: int) -> None:
    """Restore labels and length after the `legs` legs from node `first` to node `last` have changed."""
    node = item(tours.after, first)
    if not costs.is_euclidean:
        _relabel_forward(costs, tours, node, legs)
        _relabel_backward(costs, tours, item(tours.before, last), legs)
        return
    for _ in range(legs):
        tours.entry[node] = distance(costs, item(tours.before, node), node)
        set_gain(tours, node, tours.entry[node])
        node = item(tours.after, node)


@inline_kernel
def _link(tours: Tours, first: int, second: int) -> None:
    note_edit(tours, first)
    note_edit(tours, second)
    tours.after[first], tours.before[second] = second, first


@inline_kernel
def insert_after(costs: Costs, tours: Tours, previous: int, target: int) -> None:
    following = item(tours.after, previous)
    _link(tours, previous, target)
    _link(tours, target, following)
    tours.vehicle[target] = item(tours.vehicle, previous)
    _relabel(costs, tours, previous, following, 2)


@hot_kernel
def remove_string(costs: Costs, tours: Tours, node: int, size: int, removed: np.ndarray, count: int) -> int:
    """Move up to `size` targets in a row, from `node` on, to `removed[count:]`. Returns the new count."""
    previous, limit = item(tours.before, node), count + size
    while count < limit and node < costs.targets:
        note_edit(tours, node)
        set_gain(tours, node, 0.0)
        tours.vehicle[node] = NOWHERE
        removed[count] = node
        count += 1
        node = item(tours.after, node)
    _link(tours, previous, node)
    _relabel(costs, tours, previous, node, 1)
    return count


@inline_kernel
def remove_around(
    costs: Costs, tours: Tours, node: int, size: int, stream: np.ndarray, removed: np.ndarray, count: int
) -> int:
    """`remove_string` for a random one of the strings that hold `node`."""
    for _ in range(below(stream, size)):
        if item(tours.before, node) < costs.targets:
            node = item(tours.before, node)
    return remove_string(costs, tours, node, size, removed, count)


@hot_kernel
def set_tour(costs: Costs, tours: Tours, vehicle: int, order: np.ndarray, count: int) -> None:
    """Give the vehicle `order[:count]`. Tours that lose a target to it must be set as well."""
    depot = previous = costs.targets + vehicle
    for position in range(count + 1):
        node = order[position] if position < count else depot
        _link(tours, previous, node)
        tours.vehicle[node], tours.gain[node] = vehicle, 0.0
        previous = node
    tours.lengths[vehicle] = 0.0
    _relabel(costs, tours, depot, depot, count + 1)


@hot_kernel
def clear_tours(costs: Costs, tours: Tours) -> None:
    for target in range(costs.targets):
        note_edit(tours, target)
        tours.vehicle[target], tours.gain[target] = NOWHERE, 0.0
    for depot in range(costs.targets, costs.nodes):
        _link(tours, depot, depot)
        tours.gain[depot] = tours.entry[depot] = tours.lengths[depot - costs.targets] = 0.0


@hot_kernel
def read_order(after: np.ndarray, depot: int, order: np.ndarray) -> int:
    """Write the targets of the depot node's ring to `order`, and return how many there are."""
    count, node = 0, after[depot]
    while node != depot:
        order[count] = node
        count, node = count + 1, after[node]
    return count


@hot_kernel
def _read_headings(costs: Costs, tours: Tours, chosen: np.ndarray) -> None:
    for depot in range(costs.targets, costs.nodes):
        node, heading = depot, 0
        while tours.before[node] != depot:
            previous = tours.before[node]
            block, best = block_offset(costs, depot - costs.targets, previous, node) + heading, np.inf
            for row in range(costs.headings):
                reach = tours.forward[previous * costs.width + row] + costs.blocks[block + row * costs.width]
                if reach < best:
                    heading, best = row, reach
            node, chosen[previous] = previous, heading


@inline_kernel
def copy_run(
    source: np.ndarray, first: int, stop: int, backwards: bool, order: np.ndarray, count: int
) -> int:
    """Append `source[first:stop]` to `order[:count]`, and return the new count."""
    for index in range(stop - first):
        order[count + index] = source[stop - 1 - index if backwards else first + index]
    return count + stop - first


def orders_of(after: np.ndarray, targets: int) -> list[np.ndarray]:
    """Each vehicle's target nodes, in order."""
    order = np.empty(targets, np.int64)
    return [order[: read_order(after, depot, order)].copy() for depot in range(targets, len(after))]


def chosen_headings(costs: Costs, tours: Tours) -> np.ndarray:
    """Which of its candidates each target takes."""
    chosen = np.zeros(costs.targets, np.int64)
    if not costs.is_euclidean:
        _read_headings(costs, tours, chosen)
    return chosen


def _fly_idle_vehicles(costs: Costs, tours: Tours) -> None:
    for vehicle in np.flatnonzero(costs.must_fly).tolist():
        set_tour(costs, tours, vehicle, tours.after, 0)


def remove_all(costs: Costs, tours: Tours) -> None:
    """`clear_tours`, where an idle vehicle may still have to reach its end."""
    clear_tours(costs, tours)
    _fly_idle_vehicles(costs, tours)


def labelled_tours(costs: Costs, orders: list[np.ndarray]) -> Tours:
    tours = empty_tours(costs)
    set_tours(costs, tours, orders)
    return tours


def set_tours(costs: Costs, tours: Tours, orders: list[np.ndarray]) -> None:
    """Replace every tour. Targets that `orders` leaves out end in no tour."""
    clear_tours(costs, tours)
    for vehicle, order in enumerate(orders):
        set_tour(costs, tours, vehicle, order, len(order))
