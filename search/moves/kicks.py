"""Chained Lin-Kernighan for straight lines: a double bridge, mended by chains of 3-opt exchanges.

The kick follows Applegate, Cook and Rohe (2003).
"""

import math

import numpy as np

from ...core.compiled.jit import hot_kernel, inline_kernel
from ...core.compiled.lanes import item
from ...core.compiled.random_stream import below, uniform
from ...core.engine.costs import Costs, distance
from ...core.engine.tours import Tours
from ..objective import Stage, cap_of, objective, temperature_factor
from ..workspace import Workspace, draw_centre, may_cut, note_if_best
from .exchanges import LEAST_GAIN, Incumbent, KickMemory, chain_exchanges, partner, wake
from .partners import PARTNERS
from .ring import (
    BEFORE_KICK,
    DIRECTIONS,
    FORWARDS,
    beside,
    can_split,
    measure,
    rank,
    read_tours,
    restore,
    reverse,
    save,
    settle,
    write_tours,
)

_CUTS = 4  # of a double bridge
_LONGEST_WALK = 300  # hops between a kick's cuts: a local kick is quicker to mend
_MOST_UPSET = 4.0  # a kick's rise in the objective, in the length of its new legs

# In about microseconds.
_WORK_PER_HOP = 0.02
_WORK_TO_SETTLE = 0.004  # per node


@inline_kernel
def _kick(costs: Costs, work: Workspace, memory: KickMemory) -> bool:
    """Make a double bridge on the legs after four nodes of random walks. Return False if they allow none.

    `memory.ends` then holds those nodes in the ring's order, and after them the nodes that followed them.
    """
    ring = memory.ring
    ends = memory.ends
    centre = draw_centre(work)
    walk_length = 2 + below(work.stream, _LONGEST_WALK)
    work.state.spent += walk_length * _WORK_PER_HOP

    for cut in range(_CUTS):
        node = centre
        hops = walk_length if cut else 0  # the first cut is at the centre itself
        for _ in range(hops):
            index = node * PARTNERS + below(work.stream, PARTNERS)
            if item(memory.distances, index) < np.inf:
                node = partner(costs, work, memory, index)

        slot = cut
        while slot and rank(ring, ends[slot - 1]) > rank(ring, node):
            ends[slot] = ends[slot - 1]
            slot -= 1
        ends[slot] = node
        if slot and ends[slot - 1] == node:
            return False
        if not may_cut(costs, work, node, beside(ring, node, FORWARDS)):
            return False

    for cut in range(_CUTS):
        ends[_CUTS + cut] = beside(ring, ends[cut], FORWARDS)

    # The ring runs a, after_a ... b, after_b ... c, after_c ... d.
    a, after_a = ends[0], ends[_CUTS]
    b, after_b = ends[1], ends[_CUTS + 1]
    c, after_c = ends[2], ends[_CUTS + 2]
    d = ends[3]
    reverse(ring, a, after_a, d)
    reverse(ring, a, d, after_c)
    reverse(ring, d, c, after_b)
    reverse(ring, c, b, after_a)
    return True


@hot_kernel
def anneal_kicks(
    costs: Costs, tours: Tours, work: Workspace, memory: KickMemory, stage: Stage, kicks: int
) -> None:
    """Kick and mend this many times. Annealing keeps or undoes each kick together with its mending."""
    ring = memory.ring
    ends = memory.ends
    read_tours(costs, tours, ring)
    cap = cap_of(costs, tours.lengths, stage)
    before = objective(costs, tours.lengths, cap, stage)

    for _ in range(kicks):
        save(ring, BEFORE_KICK)
        if not _kick(costs, work, memory):
            continue
        measure(costs, ring)
        value = objective(costs, ring.lengths, cap, stage)
        length = tours.lengths[tours.tour_of[ends[0]]]
        factor = temperature_factor(length, cap, stage)

        # Chains go by total length, and so cannot mend a kick that upsets the balance.
        added = 0.0
        for cut in range(_CUTS):
            opposite_cut = (cut + 2) % _CUTS
            added += distance(costs, ends[cut], ends[_CUTS + opposite_cut])
        if value - before < _MOST_UPSET * added * factor:
            for index in range(2 * _CUTS):
                wake(memory, ends[index])

        while memory.stack.count:
            memory.stack.count -= 1
            t1 = memory.waiting[memory.stack.count]
            memory.is_waiting[t1] = False
            for direction in DIRECTIONS:
                t2 = beside(ring, t1, direction)
                has_changed = abs(value - before) > LEAST_GAIN
                if can_split(ring) and may_cut(costs, work, t1, t2) and has_changed:
                    value = chain_exchanges(costs, work, memory, t1, t2, Incumbent(value, cap, stage))

        has_changed = abs(value - before) > LEAST_GAIN
        temperature = factor * stage.temperature
        if has_changed and value < before - temperature * math.log(uniform(work.stream)):
            settle(costs, ring)
            work.state.spent += costs.nodes * _WORK_TO_SETTLE
            before = value
        else:
            restore(ring, BEFORE_KICK)

    write_tours(costs, tours, ring, work.orders[0])
    work.state.is_measured = False
    note_if_best(costs, tours, work)
