"""Chains of 3-opt exchanges on straight lines, after Lin and Kernighan (1973) and Helsgaun (2000).

Nodes have their names from that literature. An exchange cuts the legs t1-t2, t3-t4 and t5-t6, and adds
t2-t3, t4-t5 and t6-t1. Its gain is the length that it has cut so far, less the length that it has added.
An exchange is found by that gain, and kept only if it lowers the search's objective, so it may span tours.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.lanes import item
from ...core.compiled.random_stream import below
from ...core.compiled.records import Counter
from ...core.compiled.references import by_reference
from ...core.engine.costs import Costs, distance
from ..objective import Stage, objective
from ..workspace import Workspace, may_cut
from .partners import PARTNERS, Partners
from .ring import (
    BACKWARDS,
    BEFORE_CHAIN,
    BEFORE_TRIAL,
    FORWARDS,
    Ring,
    beside,
    can_split,
    measure,
    new_ring,
    rank,
    restore,
    reverse,
    save,
)

LEAST_GAIN = 1e-10  # less is rounding

_MOST_EXCHANGES = 25  # in a chain
_ENDS_PER_EXCHANGE = 4  # of the legs that it adds for good: t2, t3, t4 and t5
_MOST_ENDS = _ENDS_PER_EXCHANGE * _MOST_EXCHANGES

# The kinds of exchange.
_TWO_OPT = 0
_TWO_OPT_TWICE = 1
_SWAP_SEGMENTS = 2
_REVERSE_SEGMENTS = 3

# In about microseconds.
_WORK_TO_EXCHANGE = 0.4
_WORK_TO_TRY = 0.4
_WORK_PER_TOUR = 0.01


class Exchange(NamedTuple):
    """An exchange that follows a cut between t1 and t2. A 2-opt repeats t3 and t4 as t5 and t6."""

    kind: int
    t3: int
    t4: int
    t5: int
    t6: int


class Incumbent(NamedTuple):
    """The objective's value that an exchange has to beat, and what the objective depends on."""

    value: float
    cap: float
    stage: Stage


@by_reference
class KickMemory(NamedTuple):
    """What kicks and their chains of exchanges work on."""

    ring: Ring
    partners: np.ndarray  # see `Partners`
    distances: np.ndarray
    stack: Counter  # of the nodes in `waiting`
    waiting: np.ndarray  # a stack of the nodes to begin a chain from
    is_waiting: np.ndarray
    ends: np.ndarray  # of the legs that the present chain has added, in pairs; before that, a kick's cuts


def new_kick_memory(costs: Costs, partners: Partners) -> KickMemory:
    """Return the memory for one thread's kicks."""
    return KickMemory(
        ring=new_ring(costs),
        partners=partners.nodes,
        distances=partners.distances,
        stack=Counter.of(),
        waiting=np.zeros(costs.nodes, np.int64),
        is_waiting=np.zeros(costs.nodes, bool),
        ends=np.zeros(_MOST_ENDS, np.int64),
    )


@inline_kernel
def wake(memory: KickMemory, node: int) -> None:
    """Have a chain begin from this node."""
    if not memory.is_waiting[node]:
        memory.is_waiting[node] = True
        memory.waiting[memory.stack.count] = node
        memory.stack.count += 1


@inline_kernel
def partner(costs: Costs, work: Workspace, memory: KickMemory, index: int) -> int:
    """Return the partner at this flat index. For the depot, that is a random one of its nodes."""
    node = item(memory.partners, index)
    if node < costs.targets:
        return node
    return node + below(work.stream, costs.nodes - costs.targets)


@hot_kernel
def _apply(ring: Ring, t1: int, t2: int, exchange: Exchange) -> None:
    kind, t3, t4, t5, t6 = exchange
    if kind == _SWAP_SEGMENTS:
        reverse(ring, t1, t2, t3)
        reverse(ring, t1, t3, t6)
        reverse(ring, t3, t5, t2)
    elif kind == _REVERSE_SEGMENTS:
        reverse(ring, t1, t2, t6)
        reverse(ring, t2, t5, t3)
    else:
        reverse(ring, t1, t2, t4)
        if kind == _TWO_OPT_TWICE:
            reverse(ring, t1, t4, t6)


@hot_kernel
def _apply_if_better(
    costs: Costs, work: Workspace, ring: Ring, t1: int, t2: int, exchange: Exchange, incumbent: Incumbent
) -> float:
    """Make the exchange if it lowers the objective, and return the objective as it then is."""
    work.state.spent += _WORK_TO_TRY + _WORK_PER_TOUR * len(ring.lengths)
    save(ring, BEFORE_TRIAL)
    _apply(ring, t1, t2, exchange)
    measure(costs, ring)
    value = objective(costs, ring.lengths, incumbent.cap, incumbent.stage)
    if value < incumbent.value - LEAST_GAIN:
        return value
    restore(ring, BEFORE_TRIAL)
    return incumbent.value


@inline_kernel
def _was_added(memory: KickMemory, end_count: int, start: int, goal: int) -> bool:
    """Tell whether the present chain has added the leg between two nodes."""
    for index in range(0, end_count, 2):
        first = item(memory.ends, index)
        second = item(memory.ends, index + 1)
        if (first == start and second == goal) or (first == goal and second == start):
            return True
    return False


@inline_kernel
def _best_exchange(
    costs: Costs,
    work: Workspace,
    memory: KickMemory,
    t1: int,
    t2: int,
    gain: float,
    end_count: int,
    incumbent: Incumbent,
) -> tuple[Exchange, float, float]:
    """With the leg from t1 to t2 cut, make the first exchange that lowers the objective.

    Return it, no gain and the new objective. If there is none, return the exchange that leaves the most gain
    to go on with, that gain and the old objective. The loops stay in one kernel, as they are the hottest.
    """
    ring = memory.ring
    direction = FORWARDS if beside(ring, t1, FORWARDS) == t2 else BACKWARDS
    rank_of_t2 = rank(ring, t2)
    after_t2 = beside(ring, t2, direction)
    best = Exchange(_TWO_OPT, t1, t1, t1, t1)
    best_gain = 0.0

    for t3_index in range(t2 * PARTNERS, (t2 + 1) * PARTNERS):
        gain_at_t3 = gain - item(memory.distances, t3_index)
        if gain_at_t3 <= LEAST_GAIN:
            break
        t3 = partner(costs, work, memory, t3_index)
        if t3 == t1 or t3 == t2 or t3 == after_t2:  # noqa: SIM109 (`in` would compile to a loop)
            continue
        steps_to_t3 = (rank(ring, t3) - rank_of_t2) * direction
        steps_to_t3 += costs.nodes * (steps_to_t3 < 0)  # around the ring, without a branch

        for side in (-direction, direction):
            closes = side != direction  # so the first two cuts alone make a tour
            t4 = beside(ring, t3, side)
            if not may_cut(costs, work, t3, t4) or _was_added(memory, end_count, t3, t4):
                continue
            gain_at_t4 = gain_at_t3 + distance(costs, t3, t4)
            if closes and gain_at_t4 - distance(costs, t4, t1) > LEAST_GAIN:
                two_opt = Exchange(_TWO_OPT, t3, t4, t3, t4)
                value = _apply_if_better(costs, work, ring, t1, t2, two_opt, incumbent)
                if value < incumbent.value:
                    return two_opt, 0.0, value

            beyond_t4 = beside(ring, t4, side)
            for t5_index in range(t4 * PARTNERS, (t4 + 1) * PARTNERS):
                gain_at_t5 = gain_at_t4 - item(memory.distances, t5_index)
                if gain_at_t5 <= LEAST_GAIN:
                    break
                t5 = partner(costs, work, memory, t5_index)
                if t5 == t1 or t5 == t3 or t5 == t4 or t5 == beyond_t4:  # noqa: SIM109
                    continue
                steps_to_t5 = (rank(ring, t5) - rank_of_t2) * direction
                steps_to_t5 += costs.nodes * (steps_to_t5 < 0)
                is_between = steps_to_t5 < steps_to_t3

                # The kinds that make a tour. Unless t4 closes one, the third cut must open the loop from t2
                # to t3, on either side of t5.
                if closes:
                    kinds = range(_TWO_OPT_TWICE, _TWO_OPT_TWICE + 1)
                elif not is_between:
                    continue
                elif t5 == t2:
                    kinds = range(_SWAP_SEGMENTS, _SWAP_SEGMENTS + 1)
                else:
                    kinds = range(_SWAP_SEGMENTS, _REVERSE_SEGMENTS + 1)

                for kind in kinds:
                    follows_t5 = is_between and kind != _REVERSE_SEGMENTS
                    t6 = beside(ring, t5, direction if follows_t5 else -direction)
                    if not may_cut(costs, work, t5, t6):
                        continue
                    gain_at_t6 = gain_at_t5 + distance(costs, t5, t6)
                    exchange = Exchange(kind, t3, t4, t5, t6)
                    if gain_at_t6 - distance(costs, t6, t1) > LEAST_GAIN:
                        value = _apply_if_better(costs, work, ring, t1, t2, exchange, incumbent)
                        if value < incumbent.value:
                            return exchange, 0.0, value
                    elif gain_at_t6 > best_gain and not _was_added(memory, end_count, t5, t6):
                        best = exchange
                        best_gain = gain_at_t6
    return best, best_gain, incumbent.value


@hot_kernel
def chain_exchanges(
    costs: Costs, work: Workspace, memory: KickMemory, t1: int, first_t2: int, incumbent: Incumbent
) -> float:
    """Chain exchanges from the leg between two nodes, and undo them unless the objective falls. Return it."""
    ring = memory.ring
    t2 = first_t2
    gain = distance(costs, t1, t2)
    end_count = 0
    while True:
        work.state.spent += _WORK_TO_EXCHANGE
        exchange, gain, value = _best_exchange(costs, work, memory, t1, t2, gain, end_count, incumbent)
        is_first = end_count == 0
        memory.ends[end_count] = t2
        memory.ends[end_count + 1] = exchange.t3
        memory.ends[end_count + 2] = exchange.t4
        memory.ends[end_count + 3] = exchange.t5
        end_count += _ENDS_PER_EXCHANGE

        if value < incumbent.value:
            for node in (t1, first_t2, exchange.t6):
                wake(memory, node)
            for index in range(end_count):
                wake(memory, memory.ends[index])
            return value
        if gain == 0 or end_count >= _MOST_ENDS or not can_split(ring):
            if not is_first:
                restore(ring, BEFORE_CHAIN)
            return value

        if is_first:
            save(ring, BEFORE_CHAIN)
        _apply(ring, t1, t2, exchange)
        t2 = exchange.t6
