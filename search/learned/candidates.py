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
from .features import FEATURES, RECONNECTS, describe_reconnection, describe_step, describe_strings
from .memory import TRIED, Memory, new_memory, note_event, remember_changes, remember_ruin

CANDIDATES = 6
# A reconnection moves a plan further than its fall in length shows.
_RECONNECTION_CREDIT = 2.0
_WORK_TO_DESCRIBE = 0.22
_LEAST_TOTAL = 1e-9  # to divide by


class Step(Record):
    """What the second half of a step needs from the first."""

    cap: float  # on the tours' lengths
    allowance: float  # how far the step may raise the objective
    objective: float  # before the step
    per_leg: float  # one over the mean leg
    spent: float  # the chain's work before the step


@by_reference
class Candidates(NamedTuple):
    """The ruins that the present step may choose from. Each is some strings of targets, or a reconnection."""

    step: Step
    features: np.ndarray  # [candidate, feature]
    nodes: np.ndarray  # [candidate, :size]: the targets to remove, or the two nodes to cut after
    sizes: np.ndarray
    heads: np.ndarray  # whether a reconnection joins its two nodes to each other
    memory: Memory


def new_candidates(costs: Costs, neighbours: np.ndarray) -> Candidates:
    """Return one chain's candidates, of which none is drawn yet."""
    return Candidates(
        step=Step.of(),
        features=np.zeros((CANDIDATES, FEATURES), np.float32),
        nodes=np.zeros((CANDIDATES, MOST_REMOVED), np.int64),
        sizes=unshared_zeros(CANDIDATES, np.int64),
        heads=unshared_zeros(CANDIDATES, bool),
        memory=new_memory(costs, neighbours),
    )


@inline_kernel
def draw_candidates(
    costs: Costs, tours: Tours, work: Workspace, candidates: Candidates, constants: Any, stage: Stage
) -> None:
    """Draw the step's threshold and its candidates, reconnections first. The tours stay as they are."""
    step = candidates.step
    step.spent = work.state.spent
    cap, objective_before, allowance = begin_step(costs, tours, work, stage)
    longest_tour, total = longest_and_total(tours.lengths)
    mean_tour = total / len(tours.lengths)
    per_leg = costs.nodes / max(total, _LEAST_TOTAL)
    step.cap = cap
    step.allowance = allowance
    step.objective = objective_before
    step.per_leg = per_leg

    share = scaled_share(costs, constants.reconnect_share)
    reconnections = int(CANDIDATES * share + uniform(work.stream))  # rounded at random
    work.state.spent += CANDIDATES * _WORK_TO_DESCRIBE
    describe_step(costs, stage, allowance, longest_tour, mean_tour, per_leg, candidates.features)

    memory = candidates.memory
    for index in range(CANDIDATES):
        row = candidates.features[index]
        nodes = candidates.nodes[index]
        if index < reconnections:
            chosen, increase = draw_reconnection(costs, tours, work, cap, constants.reconnect_draws)
            if increase < np.inf:
                first, second, joins_heads = chosen
                nodes[0], nodes[1] = first, second
                candidates.heads[index] = joins_heads
                candidates.sizes[index] = 2
                describe_reconnection(costs, tours, work, memory, chosen, increase, mean_tour, per_leg, row)
                continue
        centre = draw_centre(work)
        count = draw_strings(costs, tours, work, centre, constants.most_removed, nodes)
        candidates.sizes[index] = count
        describe_strings(costs, tours, work, memory, nodes, count, mean_tour, per_leg, row)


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
    """Apply a candidate, rebuild, and accept or undo. Return the step's credit and its work.

    The credit is the fall in the objective, in mean legs, times the novelty of the new legs. So undoing
    a recent step earns next to nothing.
    """
    step = candidates.step
    nodes = candidates.nodes[index]
    count = candidates.sizes[index]
    first = nodes[0]
    length = item(tours.lengths, item(tours.tour_of, first))
    limit = step.objective + step.allowance * temperature_factor(length, step.cap, stage)

    reconnects = candidates.features[index, RECONNECTS] > 0
    if reconnects:
        second = nodes[1]
        note_event(costs, candidates.memory, TRIED, first, second)
        rejoin(costs, tours, work, first, second, candidates.heads[index])
        count = draw_strings(costs, tours, work, first, constants.most_removed_at_a_joint, nodes)
    remove_drawn(costs, tours, work, nodes, count)
    remember_ruin(work, candidates.memory, count)
    is_accepted = recreate(costs, tours, work, count, step.cap, stage, limit)

    credit = 0.0
    if is_accepted:
        objective_after = objective(costs, tours.lengths, step.cap, stage)
        fall = max(0.0, step.objective - objective_after) * step.per_leg
        novelty = remember_changes(costs, tours, work, candidates.memory)
        credit = fall * novelty
        if reconnects:
            credit *= _RECONNECTION_CREDIT
    end_step(costs, tours, work, is_accepted)
    return credit, work.state.spent - step.spent
