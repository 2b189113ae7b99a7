"""Chained Lin-Kernighan for straight lines: a double bridge, mended by chains of 3-opt exchanges.

The kick follows Applegate, Cook and Rohe (2003), and the chains Helsgaun (2000). An exchange is found by
total length, and kept only if it lowers the search's objective, so it may span tours.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel, late_import
from ...core.compiled.lanes import item
from ...core.compiled.random_stream import below, uniform
from ...core.compiled.records import Counter
from ...core.compiled.references import by_reference
from ...core.engine.costs import Costs, distance
from ...core.engine.tours import Tours
from ..objective import Stage, cap_of, objective, temperature_factor
from ..workspace import Workspace, draw_centre, may_cut, note_if_best
from .ring import (
    Ring,
    beside,
    has_room,
    measure,
    new_ring,
    rank,
    read_tours,
    restore,
    reverse,
    save,
    settle,
    write_tours,
)

_PARTNERS = 8  # per node: most points have about six Delaunay neighbours
_DEEPEST = 25  # exchanges in a chain
_LONGEST_WALK = 300  # hops between a kick's cuts: a local kick is quicker to mend
_MOST_UPSET = 4.0  # a kick's rise in the objective, in the length of its new legs
_GAIN = 1e-10  # less is rounding
_KICK, _CHAIN, _TRIAL = range(3)  # the levels at which the ring is saved
_TWO, _TWO_TWICE, _SWAP, _TURN = range(4)  # the kinds of exchange
_WORK_TO_EXCHANGE, _WORK_TO_TRY = 0.4, 0.4  # in about microseconds, like the next
_WORK_PER_VEHICLE, _WORK_PER_HOP, _WORK_TO_SETTLE = 0.01, 0.02, 0.004
Exchange = tuple[int, int, int, int, int]  # its kind, and t3 to t6 in Lin and Kernighan's notation


class Partners(NamedTuple):
    nodes: np.ndarray  # [node, rank]: where a new leg may go, nearest first. One depot node stands for all.
    spans: np.ndarray  # their distances, and infinity where a row is not full


@by_reference
class Kicks(NamedTuple):
    ring: Ring
    partners: np.ndarray
    spans: np.ndarray
    stack: Counter
    waiting: np.ndarray  # a stack of the nodes to begin a chain from
    is_waiting: np.ndarray
    joined: np.ndarray  # the ends of the legs that the present chain has made, in pairs


def partners_of(costs: Costs) -> Partners | None:
    """Delaunay neighbours, which unlike the nearest reach across gaps. None where kicks do not apply."""
    if not costs.is_euclidean or costs.roles.any() or len(costs.limits) or costs.targets < _PARTNERS:
        return None
    count = costs.targets + 1
    # The noise parts points that coincide, and bends a line of them.
    points = costs.points[:count] + np.random.default_rng(0).normal(0, 1e-7, (count, 2))
    firsts, goal = late_import("scipy.spatial").Delaunay(points, qhull_options="QJ").vertex_neighbor_vertices
    start = np.arange(count).repeat(np.diff(firsts))
    span = np.hypot(*(costs.points[start] - costs.points[goal]).T)
    order, place = np.lexsort((span, start)), np.arange(len(start)) - firsts[start]
    kept, place = order[place < _PARTNERS], place[place < _PARTNERS]
    nodes, spans = np.zeros((count, _PARTNERS), np.int32), np.full((count, _PARTNERS), np.inf)
    nodes[start[kept], place], spans[start[kept], place] = goal[kept], span[kept]
    rows = np.minimum(np.arange(costs.nodes), costs.targets)
    return Partners(nodes[rows], spans[rows])


def new_kicks(costs: Costs, partners: Partners) -> Kicks:
    waiting, is_waiting = np.zeros(costs.nodes, np.int64), np.zeros(costs.nodes, bool)
    joined = np.zeros(4 * _DEEPEST, np.int64)
    return Kicks(new_ring(costs), *partners, Counter.of(), waiting, is_waiting, joined)


@inline_kernel
def _wake(kicks: Kicks, node: int) -> None:
    if not kicks.is_waiting[node]:
        kicks.is_waiting[node], kicks.waiting[kicks.stack.count] = True, node
        kicks.stack.count += 1


@inline_kernel
def _partner(costs: Costs, work: Workspace, kicks: Kicks, at: int) -> int:
    node = item(kicks.partners, at)
    return node if node < costs.targets else node + below(work.stream, costs.nodes - costs.targets)


@hot_kernel
def _apply(ring: Ring, t1: int, t2: int, exchange: Exchange) -> None:
    kind, t3, t4, t5, t6 = exchange
    if kind == _SWAP:
        reverse(ring, t1, t2, t3)
        reverse(ring, t1, t3, t6)
        reverse(ring, t3, t5, t2)
    elif kind == _TURN:
        reverse(ring, t1, t2, t6)
        reverse(ring, t2, t5, t3)
    else:
        reverse(ring, t1, t2, t4)
        if kind == _TWO_TWICE:
            reverse(ring, t1, t4, t6)


@hot_kernel
def _tried(
    costs: Costs, work: Workspace, ring: Ring, t1: int, t2: int, exchange: Exchange, goal: tuple
) -> float:
    """Make the exchange if it lowers the objective, and return that as it then is."""
    value, cap, stage = goal
    work.state.spent += _WORK_TO_TRY + _WORK_PER_VEHICLE * len(ring.lengths)
    save(ring, _TRIAL)
    _apply(ring, t1, t2, exchange)
    measure(costs, ring)
    reached = objective(costs, ring.lengths, cap, stage)
    if reached < value - _GAIN:
        return reached
    restore(ring, _TRIAL)
    return value


@inline_kernel
def _was_joined(kicks: Kicks, made: int, one: int, two: int) -> bool:
    for at in range(0, made, 2):
        first, second = item(kicks.joined, at), item(kicks.joined, at + 1)
        if (first == one and second == two) or (first == two and second == one):
            return True
    return False


@inline_kernel
def _best_exchange(
    costs: Costs, work: Workspace, kicks: Kicks, t1: int, t2: int, gain: float, made: int, goal: tuple
) -> tuple[Exchange, float, float]:
    """With the leg from t1 to t2 cut, make the first exchange that lowers the objective.

    Returns it and the new objective, or else the exchange that leaves the most gain to go on with.
    """
    ring, value = kicks.ring, goal[0]
    way = 1 if beside(ring, t1, 1) == t2 else -1
    best, most, origin, after_t2 = (_TWO, t1, t1, t1, t1), 0.0, rank(ring, t2), beside(ring, t2, way)
    for first in range(t2 * _PARTNERS, (t2 + 1) * _PARTNERS):
        after_one = gain - item(kicks.spans, first)
        if after_one <= _GAIN:
            break
        t3 = _partner(costs, work, kicks, first)
        if t3 == t1 or t3 == t2 or t3 == after_t2:  # noqa: SIM109 (`in` would compile to a loop)
            continue
        to_t3 = (rank(ring, t3) - origin) * way
        to_t3 += costs.nodes * (to_t3 < 0)
        for side in (-way, way):
            closes = side != way  # so the first two cuts alone make a tour
            t4 = beside(ring, t3, side)
            if not may_cut(costs, work, t3, t4) or _was_joined(kicks, made, t3, t4):
                continue
            after_two = after_one + distance(costs, t3, t4)
            if closes and after_two - distance(costs, t4, t1) > _GAIN:
                reached = _tried(costs, work, ring, t1, t2, (_TWO, t3, t4, t3, t4), goal)
                if reached < value:
                    return (_TWO, t3, t4, t3, t4), 0.0, reached
            beyond_t4 = beside(ring, t4, side)
            for second in range(t4 * _PARTNERS, (t4 + 1) * _PARTNERS):
                after_three = after_two - item(kicks.spans, second)
                if after_three <= _GAIN:
                    break
                t5 = _partner(costs, work, kicks, second)
                if t5 == t1 or t5 == t3 or t5 == t4 or t5 == beyond_t4:  # noqa: SIM109
                    continue
                to_t5 = (rank(ring, t5) - origin) * way
                is_between = to_t5 + costs.nodes * (to_t5 < 0) < to_t3
                for option in range(1 if closes else is_between * (1 + (t5 != t2))):
                    t6 = beside(ring, t5, way if is_between and option == 0 else -way)
                    if not may_cut(costs, work, t5, t6):
                        continue
                    left = after_three + distance(costs, t5, t6)
                    kind = _TWO_TWICE if closes else _SWAP + option
                    exchange = kind, t3, t4, t5, t6
                    if left - distance(costs, t6, t1) > _GAIN:
                        reached = _tried(costs, work, ring, t1, t2, exchange, goal)
                        if reached < value:
                            return exchange, 0.0, reached
                    elif left > most and not _was_joined(kicks, made, t5, t6):
                        best, most = exchange, left
    return best, most, value


@hot_kernel
def _chain(costs: Costs, work: Workspace, kicks: Kicks, t1: int, t2: int, goal: tuple) -> float:
    """Chain exchanges from the leg between t1 and t2, and undo them unless the objective falls."""
    ring, gain, first, made = kicks.ring, distance(costs, t1, t2), t2, 0
    while True:
        work.state.spent += _WORK_TO_EXCHANGE
        exchange, gain, reached = _best_exchange(costs, work, kicks, t1, t2, gain, made, goal)
        _, t3, t4, t5, t6 = exchange
        kicks.joined[made], kicks.joined[made + 1] = t2, t3
        kicks.joined[made + 2], kicks.joined[made + 3] = t4, t5
        if reached < goal[0]:
            for node in (t1, first, t6):
                _wake(kicks, node)
            for at in range(made + 4):
                _wake(kicks, kicks.joined[at])
            return reached
        if gain == 0 or made + 4 >= 4 * _DEEPEST or not has_room(ring):
            if made:
                restore(ring, _CHAIN)
            return reached
        if not made:
            save(ring, _CHAIN)
        _apply(ring, t1, t2, exchange)
        t2, made = t6, made + 4


@inline_kernel
def _kick(costs: Costs, work: Workspace, kicks: Kicks) -> bool:
    """A double bridge on the legs after four nodes of a random walk. False if they do not allow one."""
    ring, cuts, centre = kicks.ring, kicks.joined, draw_centre(work)
    steps = 2 + below(work.stream, _LONGEST_WALK)
    work.state.spent += steps * _WORK_PER_HOP
    for count in range(4):
        node, hops = centre, steps if count else 0  # the first cut is at the centre itself
        for _ in range(hops):
            at = node * _PARTNERS + below(work.stream, _PARTNERS)
            if item(kicks.spans, at) < np.inf:
                node = _partner(costs, work, kicks, at)
        slot = count
        while slot and rank(ring, cuts[slot - 1]) > rank(ring, node):
            cuts[slot], slot = cuts[slot - 1], slot - 1
        cuts[slot] = node
        if (slot and cuts[slot - 1] == node) or not may_cut(costs, work, node, beside(ring, node, 1)):
            return False
    for count in range(4):
        cuts[4 + count] = beside(ring, cuts[count], 1)
    reverse(ring, cuts[0], cuts[4], cuts[3])
    reverse(ring, cuts[0], cuts[3], cuts[6])
    reverse(ring, cuts[3], cuts[2], cuts[5])
    reverse(ring, cuts[2], cuts[1], cuts[4])
    return True


@hot_kernel
def anneal_kicks(costs: Costs, tours: Tours, work: Workspace, kicks: Kicks, stage: Stage, steps: int) -> None:
    ring = kicks.ring
    read_tours(costs, tours, ring)
    cap = cap_of(costs, tours.lengths, stage)
    before = objective(costs, tours.lengths, cap, stage)
    for _ in range(steps):
        save(ring, _KICK)
        if not _kick(costs, work, kicks):
            continue
        measure(costs, ring)
        value, cuts, added = objective(costs, ring.lengths, cap, stage), kicks.joined, 0.0
        factor = temperature_factor(tours.lengths[tours.vehicle[cuts[0]]], cap, stage)
        for at in range(4):
            added += distance(costs, cuts[at], cuts[4 + (at + 2) % 4])
        # Chains go by total length, and so cannot mend a kick that upsets the balance.
        if value - before < _MOST_UPSET * added * factor:
            for at in range(8):
                _wake(kicks, cuts[at])
        while kicks.stack.count:
            kicks.stack.count -= 1
            t1 = kicks.waiting[kicks.stack.count]
            kicks.is_waiting[t1] = False
            for way in (1, -1):
                t2 = beside(ring, t1, way)
                if has_room(ring) and may_cut(costs, work, t1, t2) and abs(value - before) > _GAIN:
                    value = _chain(costs, work, kicks, t1, t2, (value, cap, stage))
        has_changed, temperature = abs(value - before) > _GAIN, factor * stage.temperature
        if has_changed and value < before - temperature * math.log(uniform(work.stream)):
            settle(costs, ring)
            work.state.spent += costs.nodes * _WORK_TO_SETTLE
            before = value
        else:
            restore(ring, _KICK)
    write_tours(costs, tours, ring, work.orders[0])
    work.state.is_measured = False
    note_if_best(costs, tours, work)
