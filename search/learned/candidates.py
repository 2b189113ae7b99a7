"""One step in two halves, so that a compiled network or an environment's agent can choose in between."""

from typing import Any, NamedTuple

import numpy as np

from ...core.compiled.jit import inline_kernel
from ...core.compiled.lanes import item
from ...core.compiled.random_stream import uniform
from ...core.compiled.records import Record, unshared_zeros
from ...core.compiled.references import by_reference
from ...core.engine.costs import Costs
from ...core.engine.tours import Tours
from ..annealing import begin_step, end_step
from ..moves.rebuild import MOST_REMOVED, draw_strings, recreate, remove_drawn
from ..moves.reconnect import draw_reconnection, rejoin, scaled_share
from ..objective import Stage, longest_and_total, objective, temperature_factor
from ..workspace import Workspace, draw_centre
from .features import FEATURES, describe_reconnection, describe_step, describe_strings
from .memory import TRIED, Memory, new_memory, note, remember_changes, remember_ruin

CANDIDATES = 6
# A reconnection moves a plan further than its fall in length shows.
_RECONNECTION_CREDIT = 2.0
_WORK_TO_DESCRIBE = 0.22


class Step(Record):
    """What the second half of a step needs from the first."""

    cap: float
    allowance: float
    objective: float
    per_leg: float  # one over the mean leg
    spent: float  # the chain's work before the step


@by_reference
class Candidates(NamedTuple):
    step: Step
    features: np.ndarray  # [candidate, feature]
    nodes: np.ndarray  # [candidate, :size]: the targets to remove, or the two nodes to cut after
    sizes: np.ndarray
    heads: np.ndarray  # whether a reconnection joins its two nodes to each other
    memory: Memory


def new_candidates(costs: Costs, neighbours: np.ndarray) -> Candidates:
    features = np.zeros((CANDIDATES, FEATURES), np.float32)
    nodes = np.zeros((CANDIDATES, MOST_REMOVED), np.int64)
    sizes, heads = unshared_zeros(CANDIDATES, np.int64), unshared_zeros(CANDIDATES, bool)
    return Candidates(Step.of(), features, nodes, sizes, heads, new_memory(costs, neighbours))


@inline_kernel
def draw_candidates(
    costs: Costs, tours: Tours, work: Workspace, candidates: Candidates, constants: Any, stage: Stage
) -> None:
    """Draw the step's threshold and its candidates, reconnections first. The tours stay as they are."""
    candidates.step.spent = work.state.spent
    cap, before, allowance = begin_step(costs, tours, work, stage)
    longest, total = longest_and_total(tours.lengths)
    mean, per_leg = total / len(tours.lengths), costs.nodes / max(total, 1e-9)
    step, memory = candidates.step, candidates.memory
    step.cap, step.allowance, step.objective, step.per_leg = cap, allowance, before, per_leg
    reconnections = int(CANDIDATES * scaled_share(costs, constants.reconnect_share) + uniform(work.stream))
    work.state.spent += CANDIDATES * _WORK_TO_DESCRIBE
    rows, excess = candidates.features, longest - mean
    describe_step(costs, rows, stage.temperature, allowance, excess, stage.floor, mean, per_leg)
    for index in range(CANDIDATES):
        row, nodes = candidates.features[index], candidates.nodes[index]
        if index < reconnections:
            chosen, increase = draw_reconnection(costs, tours, work, cap, constants.reconnect_draws)
            if increase < np.inf:
                nodes[0], nodes[1], candidates.heads[index] = chosen
                candidates.sizes[index] = 2
                describe_reconnection(costs, tours, work, memory, chosen, increase, mean, per_leg, row)
                continue
        centre = draw_centre(work)
        count = draw_strings(costs, tours, work, centre, constants.most_removed, nodes)
        candidates.sizes[index] = count
        describe_strings(costs, tours, work, memory, nodes, count, mean, per_leg, row)


@inline_kernel
def apply_candidate(
    costs: Costs,
    tours: Tours,
    work: Workspace,
    candidates: Candidates,
    constants: Any,
    stage: Stage,
    index: int,
) -> tuple[float, float]:
    """Apply a candidate, rebuild, and accept or undo. Returns the step's credit and its work.

    The credit is the fall in the objective, in mean legs, times the novelty of the new legs. So undoing
    a recent step earns next to nothing.
    """
    step, nodes, count = candidates.step, candidates.nodes[index], candidates.sizes[index]
    length = item(tours.lengths, item(tours.vehicle, nodes[0]))
    limit = step.objective + step.allowance * temperature_factor(length, step.cap, stage)
    reconnects = candidates.features[index, 0] > 0
    if reconnects:
        note(costs, candidates.memory, TRIED, nodes[0], nodes[1])
        rejoin(costs, tours, work, nodes[0], nodes[1], candidates.heads[index])
        count = draw_strings(costs, tours, work, nodes[0], constants.most_removed_at_a_joint, nodes)
    remove_drawn(costs, tours, work, nodes, count)
    remember_ruin(work, candidates.memory, count)
    accepted, credit = recreate(costs, tours, work, count, step.cap, stage, limit), 0.0
    if accepted:
        fall = max(0.0, step.objective - objective(costs, tours.lengths, step.cap, stage)) * step.per_leg
        credit = fall * remember_changes(costs, tours, work, candidates.memory)
    end_step(costs, tours, work, accepted)
    return credit * (_RECONNECTION_CREDIT if reconnects else 1.0), work.state.spent - step.spent
