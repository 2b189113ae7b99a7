"""All tours as one ring through the depot nodes, on which a reversal is cheap to try and to take back.

The nodes stay where they are in `order`. The ring is a sequence of segments of it, each read forwards or
backwards, so a reversal splits two segments and reorders a few. An index is a place in `order`, and a slot
is a place in that sequence. Legs are straight lines.

Unsigned indices spare the check for negative ones.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.lanes import item
from ...core.compiled.records import Counter, unshared_zeros
from ...core.compiled.references import by_reference
from ...core.engine.costs import Costs, distance
from ...core.engine.tours import Tours, set_tour

FORWARDS = 1
BACKWARDS = -1
DIRECTIONS = (FORWARDS, BACKWARDS)

# The levels of `save` and `restore`.
BEFORE_KICK = 0
BEFORE_CHAIN = 1
BEFORE_TRIAL = 2
_LEVELS = 3

_MOST_SEGMENTS = 255
_SPARE_SEGMENTS = 16  # enough for a few more reversals

# The columns of a segment's row. The rows are flat, so that saving them all is one short loop.
_LOW = 0  # its first index
_HIGH = 1  # its last index
_DIRECTION = 2
_BASE = 3  # the rank that index 0 would have in that direction
_SLOT = 4
_PARENT = 5  # the segment that it was split from
_IN_SLOT = 6  # in row k, the segment that is in slot k
_ROW = 8  # the length of a row


@by_reference
class Ring(NamedTuple):
    """The nodes in their last settled order, and the segments that reversals have made of it since."""

    order: np.ndarray
    index_of: np.ndarray  # per node, its index in `order`
    flown: np.ndarray  # from index 0 to each index
    depots: np.ndarray  # the depot nodes' indices, rising
    depots_below: np.ndarray  # how many of those are below each index
    segment_at: np.ndarray  # per index
    segments: np.ndarray  # flat rows
    saved: np.ndarray  # [level, flat rows]
    saved_counts: np.ndarray  # of the segments at each level
    in_use: Counter  # of the segments
    lengths: np.ndarray  # the tours', in no fixed order
    next_order: np.ndarray


def new_ring(costs: Costs) -> Ring:
    """Return an empty ring, which `read_tours` fills."""
    nodes = costs.nodes
    order, index_of, depots, depots_below, next_order = np.zeros((5, nodes + 1), np.int32)
    tables = np.zeros((1 + _LEVELS, _MOST_SEGMENTS * _ROW), np.int32)
    return Ring(
        order=order,
        index_of=index_of,
        flown=np.zeros(nodes),
        depots=depots,
        depots_below=depots_below,
        segment_at=np.zeros(nodes, np.uint8),
        segments=tables[0],
        saved=tables[1:],
        saved_counts=unshared_zeros(_LEVELS, np.int64),
        in_use=Counter.of(),
        lengths=unshared_zeros(nodes - costs.targets, float),
        next_order=next_order,
    )


@hot_kernel
def _adopt_next_order(costs: Costs, ring: Ring) -> None:
    """Make the nodes in `next_order` the order, as one segment."""
    order = ring.order
    index_of = ring.index_of
    flown = ring.flown
    depots_below = ring.depots_below
    next_order = ring.next_order

    depot_count = 0
    length = 0.0
    previous = item(next_order, 0)
    for index in range(costs.nodes):
        node = item(next_order, index)
        length += distance(costs, previous, node)
        order[index] = node
        index_of[np.uint32(node)] = index
        flown[index] = length
        depots_below[index] = depot_count
        if node >= costs.targets:
            ring.depots[depot_count] = index
            depot_count += 1
        previous = node
    depots_below[costs.nodes] = depot_count

    _assign(ring, 0, costs.nodes - 1, 0)
    for column in range(_ROW):
        ring.segments[column] = 0
    ring.segments[_HIGH] = costs.nodes - 1
    ring.segments[_DIRECTION] = FORWARDS
    ring.in_use.count = 1


@inline_kernel
def _assign(ring: Ring, low: int, high: int, segment: int) -> None:
    """Note that the indices from `low` to `high` belong to this segment."""
    segment_at = ring.segment_at
    for index in range(np.uint64(low), np.uint64(high + 1)):
        segment_at[index] = segment


@inline_kernel
def read_tours(costs: Costs, tours: Tours, ring: Ring) -> None:
    """Make the ring the tours laid end to end."""
    index = 0
    for depot in range(costs.targets, costs.nodes):
        node = depot
        while True:
            ring.next_order[index] = node
            index += 1
            node = item(tours.after, node)
            if node == depot:
                break
    _adopt_next_order(costs, ring)


@inline_kernel
def write_tours(costs: Costs, tours: Tours, ring: Ring, buffer: np.ndarray) -> None:
    """Set the tours from a ring of one segment. `buffer` must be able to hold a tour."""
    for tour in range(costs.nodes - costs.targets):
        index = ring.depots[tour] + 1
        count = 0
        while item(ring.order, index % costs.nodes) < costs.targets:
            buffer[count] = item(ring.order, index % costs.nodes)
            index += 1
            count += 1
        set_tour(costs, tours, tour, buffer, count)


@inline_kernel
def _ends(ring: Ring, slot: int) -> tuple[int, int, int]:
    """Return the first and last index of the slot's segment as the ring runs, and its direction."""
    row = item(ring.segments, slot * _ROW + _IN_SLOT) * _ROW
    low = item(ring.segments, row + _LOW)
    high = item(ring.segments, row + _HIGH)
    direction = item(ring.segments, row + _DIRECTION)
    if direction > 0:
        return low, high, direction
    return high, low, direction


@inline_kernel
def settle(costs: Costs, ring: Ring) -> None:
    """Rewrite the order so that the ring is one segment. Nothing can be restored after that."""
    order = ring.order
    next_order = ring.next_order
    count = 0
    for slot in range(ring.in_use.count):
        first, last, direction = _ends(ring, slot)
        size = abs(last - first) + 1
        for step in range(size):
            next_order[np.uint64(count + step)] = item(order, first + direction * step)
        count += size
    _adopt_next_order(costs, ring)


@inline_kernel
def rank(ring: Ring, node: int) -> int:
    """Return how many nodes come before this one."""
    index = item(ring.index_of, node)
    row = item(ring.segment_at, index) * _ROW
    base = item(ring.segments, row + _BASE)
    return base + item(ring.segments, row + _DIRECTION) * index


@inline_kernel
def beside(ring: Ring, node: int, direction: int) -> int:
    """Return the next node in this direction, which is `FORWARDS` or `BACKWARDS`."""
    segments = ring.segments
    index = item(ring.index_of, node)
    row = item(ring.segment_at, index) * _ROW
    index += direction * item(segments, row + _DIRECTION)
    if not item(segments, row + _LOW) <= index <= item(segments, row + _HIGH):
        slot = item(segments, row + _SLOT) + direction
        if slot < 0:
            slot = ring.in_use.count - 1
        elif slot == ring.in_use.count:
            slot = 0
        first, last, _ = _ends(ring, slot)
        index = first if direction > 0 else last
    return item(ring.order, index) + 0  # the sum has 64 bits, like every other node


@inline_kernel
def _put(segments: np.ndarray, slot: int, segment: int) -> None:
    """Put a segment in a slot."""
    segments[np.uint64(slot * _ROW + _IN_SLOT)] = segment
    segments[np.uint64(segment * _ROW + _SLOT)] = slot


@hot_kernel
def _split(ring: Ring, node: int, side: int) -> None:
    """End a segment between the node and the one beside it, where `side` is a direction."""
    segments = ring.segments
    index = item(ring.index_of, node)
    old = np.int64(item(ring.segment_at, index))
    old_row = old * _ROW
    low = item(segments, old_row + _LOW)
    high = item(segments, old_row + _HIGH)
    direction = item(segments, old_row + _DIRECTION)
    cut = index + 1 if side * direction > 0 else index  # the first index of the upper half
    if not low < cut <= high:
        return

    # The smaller half becomes the new segment.
    new = ring.in_use.count
    is_upper_new = high - cut < cut - low
    if is_upper_new:
        segments[old_row + _HIGH] = cut - 1
        low = cut
    else:
        segments[old_row + _LOW] = cut
        high = cut - 1
    _assign(ring, low, high, new)
    new_row = new * _ROW
    segments[new_row + _LOW] = low
    segments[new_row + _HIGH] = high
    segments[new_row + _DIRECTION] = direction
    segments[new_row + _PARENT] = old
    segments[new_row + _BASE] = item(segments, old_row + _BASE)

    old_slot = item(segments, old_row + _SLOT)
    follows_old = is_upper_new == (direction > 0)
    slot = old_slot + 1 if follows_old else old_slot
    for later in range(new, slot, -1):
        _put(segments, later, item(segments, (later - 1) * _ROW + _IN_SLOT))
    _put(segments, slot, new)
    ring.in_use.count = new + 1


@hot_kernel
def reverse(ring: Ring, outside: int, first: int, last: int) -> None:
    """Reverse the path from `first` to `last` that leads away from `outside`, or else all the rest."""
    if beside(ring, outside, FORWARDS) != first:
        first, last = last, first
    _split(ring, first, BACKWARDS)
    _split(ring, last, FORWARDS)

    segments = ring.segments
    first_segment = item(ring.segment_at, item(ring.index_of, first))
    last_segment = item(ring.segment_at, item(ring.index_of, last))
    first_slot = item(segments, first_segment * _ROW + _SLOT)
    beyond_last_slot = item(segments, last_segment * _ROW + _SLOT) + 1
    # If the path runs past the end of the sequence, the slots between these are all the rest.
    begin = min(first_slot, beyond_last_slot)
    end = max(first_slot, beyond_last_slot)

    rank_sum = rank(ring, first) + rank(ring, last)
    for slot in range(begin, end):
        row = np.uint64(item(segments, slot * _ROW + _IN_SLOT) * _ROW)
        segments[row + np.uint64(_DIRECTION)] *= -1
        base = row + np.uint64(_BASE)
        segments[base] = rank_sum - segments[base]

    for step in range((end - begin) // 2):
        left = begin + step
        right = end - 1 - step
        left_segment = item(segments, left * _ROW + _IN_SLOT)
        right_segment = item(segments, right * _ROW + _IN_SLOT)
        _put(segments, left, right_segment)
        _put(segments, right, left_segment)


@inline_kernel
def can_split(ring: Ring) -> bool:
    """Tell whether the segments of a few more reversals fit."""
    return ring.in_use.count < _MOST_SEGMENTS - _SPARE_SEGMENTS


@hot_kernel
def save(ring: Ring, level: int) -> None:
    """Remember the ring at this level."""
    count = ring.in_use.count
    ring.saved_counts[level] = count
    segments = ring.segments
    saved = ring.saved[level]
    for cell in range(np.uint64(count * _ROW)):
        saved[cell] = segments[cell]


@hot_kernel
def restore(ring: Ring, level: int) -> None:
    """Take back every reversal since `save` at this level."""
    segments = ring.segments
    saved = ring.saved[level]
    count = ring.saved_counts[level]
    for segment in range(count, ring.in_use.count):
        ancestor = segment
        while ancestor >= count:
            ancestor = item(segments, ancestor * _ROW + _PARENT)
        row = segment * _ROW
        _assign(ring, item(segments, row + _LOW), item(segments, row + _HIGH), ancestor)

    for cell in range(np.uint64(count * _ROW)):
        segments[cell] = saved[cell]
    ring.in_use.count = count


@hot_kernel
def measure(costs: Costs, ring: Ring) -> None:
    """Fill in `ring.lengths`."""
    flown = ring.flown
    count = ring.in_use.count
    _, last_of_all, _ = _ends(ring, count - 1)
    previous = item(ring.order, last_of_all)
    length = 0.0
    tour = 0
    for slot in range(count):
        index, last, direction = _ends(ring, slot)
        length += distance(costs, previous, item(ring.order, index))

        # Each depot node in the segment ends a tour.
        low = item(ring.depots_below, min(index, last))
        high = item(ring.depots_below, max(index, last) + 1)
        for step in range(high - low):
            depot = low + step if direction > 0 else high - 1 - step
            depot_index = item(ring.depots, depot)
            ring.lengths[tour] = length + abs(item(flown, depot_index) - item(flown, index))
            index = depot_index
            length = 0.0
            tour += 1

        length += abs(item(flown, last) - item(flown, index))
        previous = item(ring.order, last)
    ring.lengths[0] += length  # the first tour began before the end of the sequence
