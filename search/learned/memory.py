"""What a chain remembers of its past steps: where the plan has been changing, and which legs it has had."""

from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import inline_kernel
from ...core.compiled.lanes import item
from ...core.compiled.records import Counter
from ...core.compiled.references import by_reference
from ...core.engine.costs import Costs
from ...core.engine.tours import Tours
from ..workspace import Workspace

LEFT, TRIED = 0, 1  # a leg left the plan; a reconnection was tried
_FRESHNESS_KEPT, _VOLATILITY_KEPT = 0.95, 0.97  # per ruin that removes the target
_STEPS_TO_FORGET = 20  # per node


@by_reference
class Memory(NamedTuple):
    steps: Counter
    spacing: np.ndarray  # per node, the mean distance to its three nearest targets
    freshness: np.ndarray  # 1 when one of the node's legs has just changed, and fading with each ruin
    volatility: np.ndarray  # the running share of ruins that changed the node's legs
    last_step: np.ndarray  # when something last happened to a pair of nodes, by its hash


def new_memory(costs: Costs, neighbours: np.ndarray) -> Memory:
    nearest = costs.points[neighbours[:, 1:4] if neighbours.shape[1] > 1 else neighbours]
    spacing = np.linalg.norm(nearest - costs.points[:, None], axis=2).mean(axis=1)
    last_step = np.full(2 ** (32 * costs.nodes).bit_length(), -1e12)
    return Memory(Counter.of(), spacing, np.zeros(costs.nodes), np.full(costs.nodes, 0.1), last_step)


@inline_kernel
def _slot(costs: Costs, memory: Memory, event: int, one: int, two: int) -> int:
    """The same for both directions and for all depot nodes. A collision only makes a pair look familiar."""
    pair = min(one, two) * costs.nodes + min(max(one, two), costs.targets)
    return ((2 * pair + event) * 0x9E3779B1 >> 13) & (len(memory.last_step) - 1)


@inline_kernel
def note(costs: Costs, memory: Memory, event: int, one: int, two: int) -> None:
    memory.last_step[_slot(costs, memory, event, one, two)] = memory.steps.count


@inline_kernel
def novelty(costs: Costs, memory: Memory, event: int, one: int, two: int) -> float:
    """From 0 if the event has just happened to the pair, to 1 if it never has."""
    since = memory.steps.count - item(memory.last_step, _slot(costs, memory, event, one, two))
    return since / (since + _STEPS_TO_FORGET * costs.nodes)


@inline_kernel
def _has_leg(costs: Costs, tours: Tours, one: int, two: int) -> bool:
    target, other = min(one, two), min(max(one, two), costs.targets)
    return (
        target >= costs.targets
        or min(item(tours.after, target), costs.targets) == other
        or min(item(tours.before, target), costs.targets) == other
    )


@inline_kernel
def remember_ruin(work: Workspace, memory: Memory, count: int) -> None:
    memory.steps.count += 1
    for index in range(count):
        memory.freshness[item(work.removed, index)] *= _FRESHNESS_KEPT
        memory.volatility[item(work.removed, index)] *= _VOLATILITY_KEPT


@inline_kernel
def remember_changes(costs: Costs, tours: Tours, work: Workspace, memory: Memory) -> float:
    """Compare an accepted plan with the saved one, and return the sum of its new legs' novelty."""
    found = 0.0
    for index in range(tours.edits.count):
        node = item(tours.edited, index)
        now, before = item(tours.after, node), item(work.saved.after, node)
        if now == before:
            continue
        work.state.is_measured = False
        if not _has_leg(costs, work.saved, node, now):
            found += novelty(costs, memory, LEFT, node, now)
            for end in (node, now):
                memory.freshness[end] = 1.0
                memory.volatility[end] = min(memory.volatility[end] + (1 - _VOLATILITY_KEPT) / 2, 1.0)
        if not _has_leg(costs, tours, node, before):
            note(costs, memory, LEFT, node, before)
    return found
