"""All tours as one ring through the depot nodes, on which a reversal is cheap to try and to take back.

The nodes stay where they are in `order`. The ring is a sequence of pieces of it, each read forwards or
backwards, so a reversal splits two pieces and reorders a few. Legs are straight lines.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.lanes import item
from ...core.compiled.records import Counter, unshared_zeros
from ...core.compiled.references import by_reference
from ...core.engine.costs import Costs, distance
from ...core.engine.tours import Tours, set_tour

MOST_PIECES = 255
LEVELS = 3  # of `save` and `restore`
# A piece's row: its first and last index, its direction, the rank of index 0 in that direction, its slot in
# the sequence, and the piece that it was split from. Row k also says which piece is in slot k.
# The rows are flat, so that saving them all is one short loop.
_LOW, _HIGH, _SIGN, _BASE, _SLOT, _PARENT, _IN_SLOT = range(7)
_ROW = 8


@by_reference
class Ring(NamedTuple):
    order: np.ndarray
    place: np.ndarray  # each node's index in `order`
    flown: np.ndarray  # from index 0 to each index
    depots: np.ndarray  # the depot nodes' indices, rising
    depots_below: np.ndarray  # how many of those are below each index
    piece_at: np.ndarray  # per index
    pieces: np.ndarray  # flat rows
    saved: np.ndarray  # [level, flat rows]
    counts: np.ndarray  # of the pieces at each level
    now: Counter  # of the pieces
    lengths: np.ndarray  # the tours', in no fixed order
    spare: np.ndarray


def new_ring(costs: Costs) -> Ring:
    nodes, vehicles = costs.nodes, costs.nodes - costs.targets
    order, place, depots, below, spare = np.zeros((5, nodes + 1), np.int32)
    pieces = np.zeros((1 + LEVELS, MOST_PIECES * _ROW), np.int32)
    counts, lengths = unshared_zeros(LEVELS, np.int64), unshared_zeros(vehicles, float)
    indices = order, place, np.zeros(nodes), depots, below, np.zeros(nodes, np.uint8)
    return Ring(*indices, pieces[0], pieces[1:], counts, Counter.of(), lengths, spare)


@hot_kernel
def _adopt_spare(costs: Costs, ring: Ring) -> None:
    """Make the nodes in `spare` the order, as one piece."""
    order = ring.order
    place = ring.place
    flown = ring.flown
    depots_below = ring.depots_below
    spare = ring.spare
    depots, length, previous = 0, 0.0, item(spare, 0)
    for at in range(costs.nodes):
        node = item(spare, at)
        length += distance(costs, previous, node)
        order[at], place[np.uint32(node)], flown[at], depots_below[at] = node, at, length, depots
        if node >= costs.targets:
            ring.depots[depots] = at
            depots += 1
        previous = node
    depots_below[costs.nodes] = depots
    _assign(ring, 0, costs.nodes - 1, 0)
    for column in range(_ROW):
        ring.pieces[column] = 0
    ring.pieces[_HIGH], ring.pieces[_SIGN], ring.now.count = costs.nodes - 1, 1, 1


@inline_kernel
def _assign(ring: Ring, low: int, high: int, piece: int) -> None:
    piece_at = ring.piece_at
    for at in range(np.uint64(low), np.uint64(high + 1)):
        piece_at[at] = piece


@inline_kernel
def read_tours(costs: Costs, tours: Tours, ring: Ring) -> None:
    at = 0
    for depot in range(costs.targets, costs.nodes):
        node = depot
        while True:
            ring.spare[at], node, at = node, item(tours.after, node), at + 1
            if node == depot:
                break
    _adopt_spare(costs, ring)


@inline_kernel
def write_tours(costs: Costs, tours: Tours, ring: Ring, order: np.ndarray) -> None:
    """For a ring of one piece. `order` is room for a tour."""
    for vehicle in range(costs.nodes - costs.targets):
        at, count = ring.depots[vehicle] + 1, 0
        while item(ring.order, at % costs.nodes) < costs.targets:
            order[count], at, count = item(ring.order, at % costs.nodes), at + 1, count + 1
        set_tour(costs, tours, vehicle, order, count)


@inline_kernel
def _ends(ring: Ring, slot: int) -> tuple[int, int, int]:
    """The first and last index of the slot's piece as the ring runs, and its direction."""
    row = item(ring.pieces, slot * _ROW + _IN_SLOT) * _ROW
    low, high, sign = item(ring.pieces, row), item(ring.pieces, row + _HIGH), item(ring.pieces, row + _SIGN)
    return (low, high, sign) if sign > 0 else (high, low, sign)


@inline_kernel
def settle(costs: Costs, ring: Ring) -> None:
    """Rewrite the order so that the ring is one piece. Nothing can be restored after that."""
    order, spare, count = ring.order, ring.spare, 0
    for slot in range(ring.now.count):
        first, last, sign = _ends(ring, slot)
        for step in range(abs(last - first) + 1):
            spare[np.uint64(count + step)] = item(order, first + sign * step)
        count += abs(last - first) + 1
    _adopt_spare(costs, ring)


@inline_kernel
def rank(ring: Ring, node: int) -> int:
    """How many nodes come before this one."""
    at = item(ring.place, node)
    row = item(ring.piece_at, at) * _ROW
    return item(ring.pieces, row + _BASE) + item(ring.pieces, row + _SIGN) * at


@inline_kernel
def beside(ring: Ring, node: int, way: int) -> int:
    """The next node if `way` is 1, and the one before if it is -1."""
    at = item(ring.place, node)
    row = item(ring.piece_at, at) * _ROW
    at += way * item(ring.pieces, row + _SIGN)
    if not item(ring.pieces, row) <= at <= item(ring.pieces, row + _HIGH):
        slot, count = item(ring.pieces, row + _SLOT) + way, ring.now.count
        first, last, _ = _ends(ring, count - 1 if slot < 0 else 0 if slot == count else slot)
        at = first if way > 0 else last
    return item(ring.order, at) + 0  # as 64 bits, like every other node


@inline_kernel
def _put(pieces: np.ndarray, slot: int, piece: int) -> None:
    pieces[np.uint64(slot * _ROW + _IN_SLOT)], pieces[np.uint64(piece * _ROW + _SLOT)] = piece, slot


@hot_kernel
def _split(ring: Ring, node: int, way: int) -> None:
    """End a piece between the node and the one beside it."""
    pieces, at, new = ring.pieces, item(ring.place, node), ring.now.count
    old = np.int64(item(ring.piece_at, at))
    low, high = item(pieces, old * _ROW), item(pieces, old * _ROW + _HIGH)
    sign = item(pieces, old * _ROW + _SIGN)
    cut = at + (way * sign > 0)  # the first index of the upper half
    if not low < cut <= high:
        return
    is_upper = high - cut < cut - low  # the smaller half becomes the new piece
    if is_upper:
        pieces[old * _ROW + _HIGH], low = cut - 1, cut
    else:
        pieces[old * _ROW], high = cut, cut - 1
    _assign(ring, low, high, new)
    row = new * _ROW
    pieces[row], pieces[row + _HIGH], pieces[row + _SIGN], pieces[row + _PARENT] = low, high, sign, old
    pieces[row + _BASE] = item(pieces, old * _ROW + _BASE)
    slot = item(pieces, old * _ROW + _SLOT) + (is_upper == (sign > 0))
    for later in range(new, slot, -1):
        _put(pieces, later, item(pieces, (later - 1) * _ROW + _IN_SLOT))
    _put(pieces, slot, new)
    ring.now.count = new + 1


@hot_kernel
def reverse(ring: Ring, outside: int, first: int, last: int) -> None:
    """Reverse the path from `first` to `last` that leads away from `outside`, or else all the rest."""
    if beside(ring, outside, 1) != first:
        first, last = last, first
    _split(ring, first, -1)
    _split(ring, last, 1)
    pieces = ring.pieces
    begin = item(pieces, item(ring.piece_at, item(ring.place, first)) * _ROW + _SLOT)
    end = item(pieces, item(ring.piece_at, item(ring.place, last)) * _ROW + _SLOT) + 1
    mirror = rank(ring, first) + rank(ring, last)
    begin, end = min(begin, end), max(begin, end)
    for slot in range(begin, end):
        row = np.uint64(item(pieces, slot * _ROW + _IN_SLOT) * _ROW)
        pieces[row + np.uint64(_SIGN)] *= -1
        pieces[row + np.uint64(_BASE)] = mirror - pieces[row + np.uint64(_BASE)]
    for step in range((end - begin) // 2):
        one, other = begin + step, end - 1 - step
        held = item(pieces, one * _ROW + _IN_SLOT)
        _put(pieces, one, item(pieces, other * _ROW + _IN_SLOT))
        _put(pieces, other, held)


@inline_kernel
def has_room(ring: Ring) -> bool:
    """Whether a few more reversals fit."""
    return ring.now.count < MOST_PIECES - 16


@hot_kernel
def save(ring: Ring, level: int) -> None:
    count = ring.counts[level] = ring.now.count
    pieces, saved = ring.pieces, ring.saved[level]
    for at in range(np.uint64(count * _ROW)):
        saved[at] = pieces[at]


@hot_kernel
def restore(ring: Ring, level: int) -> None:
    """Take back every reversal since `save` at this level."""
    pieces, saved, count = ring.pieces, ring.saved[level], ring.counts[level]
    for piece in range(count, ring.now.count):
        origin = piece
        while origin >= count:
            origin = item(pieces, origin * _ROW + _PARENT)
        _assign(ring, item(pieces, piece * _ROW), item(pieces, piece * _ROW + _HIGH), origin)
    for at in range(np.uint64(count * _ROW)):
        pieces[at] = saved[at]
    ring.now.count = count


@hot_kernel
def measure(costs: Costs, ring: Ring) -> None:
    """Fill in `ring.lengths`."""
    count, flown = ring.now.count, ring.flown
    previous, length, done = item(ring.order, _ends(ring, count - 1)[1]), 0.0, 0
    for slot in range(count):
        at, last, sign = _ends(ring, slot)
        length += distance(costs, previous, item(ring.order, at))
        low, high = item(ring.depots_below, min(at, last)), item(ring.depots_below, max(at, last) + 1)
        for step in range(high - low):
            depot = item(ring.depots, low + step if sign > 0 else high - 1 - step)
            ring.lengths[done] = length + abs(item(flown, depot) - item(flown, at))
            at, length, done = depot, 0.0, done + 1
        length, previous = length + abs(item(flown, last) - item(flown, at)), item(ring.order, last)
    ring.lengths[0] += length
