"""Tours as linked rings, labelled so that every length has its best headings.

`forward[node, heading]` is the shortest way from the depot to that pose, and `backward` the shortest way
home from it, each less its own minimum. A change to a tour alters such labels for a few nodes only, so an
edit costs the same in a tour of any length. Each ring passes through its tour's depot node, whose labels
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
_PADDING = 1e9  # the backward label of a padded heading, so that it never wins
_FLOATS_PER_CACHE_LINE = 16


@by_reference
class Tours(NamedTuple):
    """All tours of a plan. The arrays have an entry for each node, unless their comments say otherwise."""

    after: np.ndarray
    before: np.ndarray
    tour_of: np.ndarray  # the index of the node's tour, or NOWHERE for a target that is in none
    forward: np.ndarray  # flat [node, padded heading]
    backward: np.ndarray  # flat [node, padded heading]
    gain: np.ndarray  # the minimum that was taken off the node's forward label; these sum to the length
    entry: np.ndarray  # what the leg into the node costs, between the labels at its ends
    lengths: np.ndarray  # per tour
    scratch: np.ndarray  # for two labels
    is_edited: np.ndarray
    edits: Counter
    edited: np.ndarray  # a list of the nodes edited since `copy_edits`, which `edits` counts


def empty_tours(costs: Costs) -> Tours:
    """Return tours that visit no targets."""
    tours = blank_tours(costs)
    fly_idle_vehicles(costs, tours)
    return tours


def blank_tours(costs: Costs) -> Tours:
    """Return tours with no targets and no length, which are the same for all costs of one size."""
    nodes = costs.nodes
    tour_count = nodes - costs.targets
    tour_of_node = np.full(nodes, NOWHERE)
    tour_of_node[costs.targets :] = np.arange(tour_count)
    return Tours(
        after=np.arange(nodes),
        before=np.arange(nodes),
        tour_of=tour_of_node,
        forward=aligned_floats(nodes * costs.width),
        backward=aligned_floats(nodes * costs.width),
        gain=np.zeros(nodes),
        entry=np.zeros(nodes),
        lengths=unshared_zeros(tour_count, float),
        scratch=aligned_floats(2 * costs.width + _FLOATS_PER_CACHE_LINE),
        is_edited=np.zeros(nodes, np.bool_),
        edits=Counter.of(),
        edited=np.zeros(nodes, np.int64),
    )


@inline_kernel
def note_edit(tours: Tours, node: int) -> None:
    """Add the node to those that `copy_edits` will copy."""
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
        copy.after[node] = item(source.after, node)
        copy.before[node] = item(source.before, node)
        copy.gain[node] = item(source.gain, node)
        copy.entry[node] = item(source.entry, node)
        copy.tour_of[node] = item(source.tour_of, node)
        for offset in range(node * costs.width, (node + 1) * costs.width, LANES):
            store(copy.forward, offset, load(source.forward, offset))
            store(copy.backward, offset, load(source.backward, offset))
    edited.edits.count = 0
    for tour in range(len(source.lengths)):
        copy.lengths[tour] = source.lengths[tour]


@inline_kernel
def arrivals(costs: Costs, labels: np.ndarray, offset: int, block: int) -> Lanes:
    """Return the least lengths to eight goal headings, from the label at `offset` and the rows at `block`."""
    best = load(costs.blocks, block) + item(labels, offset)
    if costs.headings == LANES:  # the usual grid, for which a fixed count unrolls
        for row in range(1, LANES):
            legs = load(costs.blocks, block + row * LANES)
            best = lesser(best, legs + item(labels, offset + row))
        return best
    for row in range(1, costs.headings):
        legs = load(costs.blocks, block + row * costs.width)
        best = lesser(best, legs + item(labels, offset + row))
    return best


@inline_kernel
def _least_sum(left: np.ndarray, left_offset: int, right: np.ndarray, right_offset: int, width: int) -> float:
    """Return the least entry in the sum of two rows."""
    best = load(left, left_offset) + load(right, right_offset)
    for lane in range(LANES, width, LANES):
        sums = load(left, left_offset + lane) + load(right, right_offset + lane)
        best = lesser(best, sums)
    return smallest(best)


@inline_kernel
def _set_label(labels: np.ndarray, offset: int, values: np.ndarray, least: float, width: int) -> bool:
    """Store `values` less their minimum, and tell whether that changed the label."""
    has_changed = False
    for lane in range(0, width, LANES):
        label = load(values, lane) - least
        has_changed |= differ(label, load(labels, offset + lane))
        store(labels, offset + lane, label)
    return has_changed


@inline_kernel
def set_gain(tours: Tours, node: int, gain: float) -> None:
    """Set the node's gain, and keep its tour's length the sum of the gains."""
    tour = item(tours.tour_of, node)
    tours.lengths[tour] += gain - item(tours.gain, node)
    tours.gain[node] = gain


@inline_kernel
def _update_entry(costs: Costs, tours: Tours, node: int) -> None:
    offset = node * costs.width
    excess = _least_sum(tours.forward, offset, tours.backward, offset, costs.width)
    tours.entry[node] = item(tours.gain, node) + excess


@inline_kernel
def _relabel_forward(costs: Costs, tours: Tours, node: int, stale: int) -> None:
    """Relabel `stale` nodes from `node` on, and then as many as change."""
    width = costs.width
    tour = item(tours.tour_of, node)
    while True:
        note_edit(tours, node)
        previous = item(tours.before, node)
        block = block_offset(costs, tour, previous, node)
        least = UNREACHED
        for lane in range(0, width, LANES):
            lengths = arrivals(costs, tours.forward, previous * width, block + lane)
            store(tours.scratch, lane, lengths)
            least = min(least, smallest(lengths))

        set_gain(tours, node, least)
        has_changed = False
        if node < costs.targets:
            has_changed = _set_label(tours.forward, node * width, tours.scratch, least, width)
        _update_entry(costs, tours, node)
        stale -= 1
        if node >= costs.targets or (stale <= 0 and not has_changed):
            return
        node = item(tours.after, node)


@inline_kernel
def _relabel_backward(costs: Costs, tours: Tours, node: int, stale: int) -> None:
    """Relabel `stale` nodes from `node` back, and then as many as change."""
    width = costs.width
    tour = item(tours.tour_of, node)
    for row in range(costs.headings, width):
        tours.scratch[row] = _PADDING

    while node < costs.targets:
        note_edit(tours, node)
        following = item(tours.after, node)
        block = block_offset(costs, tour, node, following)
        least = UNREACHED
        if costs.headings == LANES:  # the usual grid, for which all rows are done at once
            homeward = load(tours.backward, following * LANES)
            lengths = row_minima(costs.blocks, block, homeward)
            store(tours.scratch, 0, lengths)
            least = smallest(lengths)
        else:
            for row in range(costs.headings):
                row_offset = block + row * width
                length = _least_sum(costs.blocks, row_offset, tours.backward, following * width, width)
                tours.scratch[np.uint64(row)] = length
                least = min(least, length)

        has_changed = _set_label(tours.backward, node * width, tours.scratch, least, width)
        _update_entry(costs, tours, node)
        stale -= 1
        if stale <= 0 and not has_changed:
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

    # Straight lines need no labels.
    for _ in range(legs):
        length = distance(costs, item(tours.before, node), node)
        tours.entry[node] = length
        set_gain(tours, node, length)
        node = item(tours.after, node)


@inline_kernel
def _link(tours: Tours, first: int, second: int) -> None:
    note_edit(tours, first)
    note_edit(tours, second)
    tours.after[first] = second
    tours.before[second] = first


@inline_kernel
def insert_after(costs: Costs, tours: Tours, previous: int, target: int) -> None:
    """Put a target that is in no tour right after the node `previous`."""
    following = item(tours.after, previous)
    _link(tours, previous, target)
    _link(tours, target, following)
    tours.tour_of[target] = item(tours.tour_of, previous)
    _relabel(costs, tours, previous, following, 2)


@hot_kernel
def remove_string(costs: Costs, tours: Tours, node: int, size: int, removed: np.ndarray, count: int) -> int:
    """Move up to `size` targets in a row, from `node` on, to `removed[count:]`. Return the new count."""
    previous = item(tours.before, node)
    limit = count + size
    while count < limit and node < costs.targets:
        note_edit(tours, node)
        set_gain(tours, node, 0.0)
        tours.tour_of[node] = NOWHERE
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
    """Do what `remove_string` does, for a random one of the strings that hold `node`."""
    for _ in range(below(stream, size)):
        previous = item(tours.before, node)
        if previous < costs.targets:
            node = previous
    return remove_string(costs, tours, node, size, removed, count)


@hot_kernel
def set_tour(costs: Costs, tours: Tours, tour: int, order: np.ndarray, count: int) -> None:
    """Make the tour visit `order[:count]`. Tours that lose a target to it must be set as well."""
    depot = costs.targets + tour
    previous = depot
    for position in range(count + 1):
        node = order[position] if position < count else depot
        _link(tours, previous, node)
        tours.tour_of[node] = tour
        tours.gain[node] = 0.0
        previous = node
    tours.lengths[tour] = 0.0
    _relabel(costs, tours, depot, depot, count + 1)


@hot_kernel
def clear_tours(costs: Costs, tours: Tours) -> None:
    """Take every target out, and leave all tours with a length of 0."""
    for target in range(costs.targets):
        note_edit(tours, target)
        tours.tour_of[target] = NOWHERE
        tours.gain[target] = 0.0
    for depot in range(costs.targets, costs.nodes):
        _link(tours, depot, depot)
        tours.gain[depot] = 0.0
        tours.entry[depot] = 0.0
        tours.lengths[depot - costs.targets] = 0.0


@hot_kernel
def read_order(after: np.ndarray, depot: int, order: np.ndarray) -> int:
    """Write the targets of the depot node's ring to `order`, and return how many there are."""
    count = 0
    node = after[depot]
    while node != depot:
        order[count] = node
        count += 1
        node = after[node]
    return count


@hot_kernel
def read_headings(costs: Costs, tours: Tours, chosen: np.ndarray) -> None:
    """Walk each tour backwards, and choose the heading that leads best to the one after it."""
    width = costs.width
    for depot in range(costs.targets, costs.nodes):
        tour = depot - costs.targets
        node = depot
        heading = 0
        while tours.before[node] != depot:
            previous = tours.before[node]
            column = block_offset(costs, tour, previous, node) + heading
            least = np.inf
            for row in range(costs.headings):
                flown = tours.forward[previous * width + row]
                length = flown + costs.blocks[column + row * width]
                if length < least:
                    heading = row
                    least = length
            chosen[previous] = heading
            node = previous


@inline_kernel
def copy_segment(
    source: np.ndarray, first: int, stop: int, backwards: bool, order: np.ndarray, count: int
) -> int:
    """Append `source[first:stop]` to `order[:count]`, and return the new count."""
    size = stop - first
    for index in range(size):
        position = stop - 1 - index if backwards else first + index
        order[count + index] = source[position]
    return count + size


def orders_of(after: np.ndarray, targets: int) -> list[np.ndarray]:
    """Return each tour's target nodes, in order."""
    buffer = np.empty(targets, np.int64)
    orders = []
    for depot in range(targets, len(after)):
        count = read_order(after, depot, buffer)
        orders.append(buffer[:count].copy())
    return orders


def chosen_headings(costs: Costs, tours: Tours) -> np.ndarray:
    """Return which of its candidates each target takes."""
    chosen = np.zeros(costs.targets, np.int64)
    if not costs.is_euclidean:
        read_headings(costs, tours, chosen)
    return chosen


def fly_idle_vehicles(costs: Costs, tours: Tours) -> None:
    """Give each empty tour whose end is apart from its start the length of that flight."""
    no_targets = np.empty(0, np.int64)
    for tour in np.flatnonzero(costs.must_fly).tolist():
        set_tour(costs, tours, tour, no_targets, 0)


def remove_all(costs: Costs, tours: Tours) -> None:
    """Do what `clear_tours` does, where an idle vehicle may still have to reach its end."""
    clear_tours(costs, tours)
    fly_idle_vehicles(costs, tours)


def labelled_tours(costs: Costs, orders: list[np.ndarray]) -> Tours:
    """Return new tours that visit these target nodes."""
    tours = empty_tours(costs)
    set_tours(costs, tours, orders)
    return tours


def set_tours(costs: Costs, tours: Tours, orders: list[np.ndarray]) -> None:
    """Replace every tour. Targets that `orders` leaves out end in no tour."""
    clear_tours(costs, tours)
    for tour, order in enumerate(orders):
        set_tour(costs, tours, tour, order, len(order))
