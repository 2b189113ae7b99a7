"""What a chain remembers of its past steps: where the plan has been changing, and which legs it has had."""

from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import inline_kernel
from ...core.compiled.lanes import item
from ...core.compiled.records import Counter
from ...core.compiled.references import by_reference
from ...core.engine.costs import HASH_FACTOR, HASH_SHIFT, Costs
from ...core.engine.tours import Tours
from ..workspace import Workspace

# The events that can happen to a pair of nodes.
LEFT = 0  # their leg left the plan
TRIED = 1  # their reconnection was tried

# What is kept in each ruin that removes the target.
_FRESHNESS_KEPT = 0.95
_VOLATILITY_KEPT = 0.97

_VOLATILITY_PER_NEW_LEG = (1 - _VOLATILITY_KEPT) / 2
_FIRST_VOLATILITY = 0.1
_SPACING_NEIGHBOURS = 3
_STEPS_TO_FORGET = 20  # per node
_LEAST_SLOTS_PER_NODE = 32
_LONG_AGO = -1e12  # as a step's number


@by_reference
class Memory(NamedTuple):
    """One chain's history, which goes into the features."""

    steps: Counter
    spacing: np.ndarray  # per node, the mean distance to its three nearest targets
    freshness: np.ndarray  # 1 when one of the node's legs has just changed, and fading with each ruin
    volatility: np.ndarray  # the running share of ruins that changed the node's legs
    last_step: np.ndarray  # when something last happened to a pair of nodes, by its hash


def new_memory(costs: Costs, neighbours: np.ndarray) -> Memory:
    """Return the memory of a chain that has taken no step."""
    if neighbours.shape[1] > 1:  # a target is its own nearest
        neighbours = neighbours[:, 1 : 1 + _SPACING_NEIGHBOURS]
    offsets = costs.points[neighbours] - costs.points[:, None]
    least_slots = _LEAST_SLOTS_PER_NODE * costs.nodes
    slots = 2 ** least_slots.bit_length()
    return Memory(
        steps=Counter.of(),
        spacing=np.linalg.norm(offsets, axis=2).mean(axis=1),
        freshness=np.zeros(costs.nodes),
        volatility=np.full(costs.nodes, _FIRST_VOLATILITY),
        last_step=np.full(slots, _LONG_AGO),
    )


@inline_kernel
def _slot(costs: Costs, memory: Memory, event: int, first: int, second: int) -> int:
    """Return the event's slot, which is the same for both directions and for all depot nodes.

    A collision only makes a pair look familiar.
    """
    lower = min(first, second)
    higher = min(max(first, second), costs.targets)
    pair = lower * costs.nodes + higher
    key = 2 * pair + event
    return (key * HASH_FACTOR >> HASH_SHIFT) & (len(memory.last_step) - 1)


@inline_kernel
def note_event(costs: Costs, memory: Memory, event: int, first: int, second: int) -> None:
    """Remember that the event happened to the pair of nodes in this step."""
    slot = _slot(costs, memory, event, first, second)
    memory.last_step[slot] = memory.steps.count


@inline_kernel
def novelty(costs: Costs, memory: Memory, event: int, first: int, second: int) -> float:
    """Return a number from 0, if the event has just happened to the pair, to 1 if it never has."""
    slot = _slot(costs, memory, event, first, second)
    age = memory.steps.count - item(memory.last_step, slot)
    return age / (age + _STEPS_TO_FORGET * costs.nodes)


@inline_kernel
def _has_leg(costs: Costs, tours: Tours, first: int, second: int) -> bool:
    """Tell whether two nodes are next to each other, where all depot nodes count as the first of them."""
    depot = costs.targets
    lower = min(first, second)
    higher = min(max(first, second), depot)
    if lower >= depot:
        return True
    if min(item(tours.after, lower), depot) == higher:
        return True
    return min(item(tours.before, lower), depot) == higher


@inline_kernel
def remember_ruin(work: Workspace, memory: Memory, count: int) -> None:
    """Count the step, and fade what is known of the `count` targets that it removed."""
    memory.steps.count += 1
    for index in range(count):
        target = item(work.removed, index)
        memory.freshness[target] *= _FRESHNESS_KEPT
        memory.volatility[target] *= _VOLATILITY_KEPT


@inline_kernel
def remember_changes(costs: Costs, tours: Tours, work: Workspace, memory: Memory) -> float:
    """Compare an accepted plan with the saved one, and return the sum of its new legs' novelty."""
    total_novelty = 0.0
    for index in range(tours.edits.count):
        node = item(tours.edited, index)
        new_successor = item(tours.after, node)
        old_successor = item(work.saved.after, node)
        if new_successor == old_successor:
            continue
        work.state.is_measured = False

        if not _has_leg(costs, work.saved, node, new_successor):
            total_novelty += novelty(costs, memory, LEFT, node, new_successor)
            for end in (node, new_successor):
                memory.freshness[end] = 1.0
                volatility = memory.volatility[end] + _VOLATILITY_PER_NEW_LEG
                memory.volatility[end] = min(volatility, 1.0)
        if not _has_leg(costs, tours, node, old_successor):
            note_event(costs, memory, LEFT, node, old_successor)
    return total_novelty
