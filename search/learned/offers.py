"""One step in two halves, so that a compiled network or an environment's agent can choose in between."""

from typing import Any, NamedTuple

import numpy as np

from ...core.compiled.jit import inline_kernel
from ...core.compiled.lanes import item
from ...core.compiled.random_stream import uniform
from ...core.compiled.references import by_reference
from ...core.engine.costs import Costs
from ...core.engine.tours import Tours
from ..annealing import begin_step, end_step
from ..moves.rebuild import MOST_REMOVED, draw_strings, recreate, remove_drawn
from ..moves.reconnect import draw_reconnection, rejoin, scaled_share
from ..objective import Heat, longest_and_total, objective, warmth
from ..workspace import Workspace, draw_centre
from .features import FEATURES, describe_reconnection, describe_step, describe_strings
from .memory import TRIED, Memory, new_memory, note, remember_changes, remember_ruin

CANDIDATES = 6
# A reconnection moves a plan further than its fall in length shows.
_RECONNECTION_CREDIT = 2.0
_WORK_TO_OFFER = 0.22
# The places in `Offers.terms`.
_CAP, _ALLOWANCE, _BEFORE, _PER_LEG, _WORK = range(5)


@by_reference
class Offers(NamedTuple):
    features: np.ndarray  # [candidate, feature]
    nodes: np.ndarray  # [candidate, :size]: the targets to remove, or the two nodes to cut after
    sizes: np.ndarray
    heads: np.ndarray  # whether a reconnection joins its two nodes to each other
    terms: np.ndarray  # what the second half of the step needs from the first
    memory: Memory


def new_offers(costs: Costs, neighbours: np.ndarray) -> Offers:
    features = np.zeros((CANDIDATES, FEATURES), np.float32)
    nodes = np.zeros((CANDIDATES, MOST_REMOVED), np.int64)
    sizes, heads = np.zeros(64, np.int64)[:CANDIDATES], np.zeros(256, bool)[:CANDIDATES]
    return Offers(features, nodes, sizes, heads, np.zeros(24)[:5], new_memory(costs, neighbours))


@inline_kernel
def offer(costs: Costs, tours: Tours, work: Workspace, offers: Offers, constants: Any, heat: Heat) -> None:
    """Draw the step's threshold and its candidates, reconnections first. The tours stay as they are."""
    offers.terms[_WORK] = work.spent[0]
    cap, before, allowance = begin_step(costs, tours, work, heat)
    longest, total = longest_and_total(tours.lengths)
    mean, per_leg = total / len(tours.lengths), costs.nodes / max(total, 1e-9)
    terms, memory = offers.terms, offers.memory
    terms[_CAP], terms[_ALLOWANCE], terms[_BEFORE], terms[_PER_LEG] = cap, allowance, before, per_leg
    reconnections = int(CANDIDATES * scaled_share(costs, constants.reconnect_share) + uniform(work.stream))
    work.spent[0] += CANDIDATES * _WORK_TO_OFFER
    describe_step(
        costs, offers.features, heat.temperature, allowance, longest - mean, heat.floor, mean, per_leg
    )
    for candidate in range(CANDIDATES):
        row, nodes = offers.features[candidate], offers.nodes[candidate]
        if candidate < reconnections:
            chosen, harm = draw_reconnection(costs, tours, work, cap, constants.reconnect_draws)
            if harm < np.inf:
                nodes[0], nodes[1], offers.heads[candidate] = chosen
                offers.sizes[candidate] = 2
                describe_reconnection(costs, tours, work, memory, chosen, harm, mean, per_leg, row)
                continue
        centre = draw_centre(work)
        count = offers.sizes[candidate] = draw_strings(
            costs, tours, work, centre, constants.most_removed, nodes
        )
        describe_strings(costs, tours, work, memory, nodes, count, mean, per_leg, row)


@inline_kernel
def take(
    costs: Costs, tours: Tours, work: Workspace, offers: Offers, constants: Any, heat: Heat, candidate: int
) -> tuple[float, float]:
    """Apply a candidate, rebuild, and accept or undo. Returns the step's credit and its work.

    The credit is the fall in the objective, in mean legs, times the novelty of the new legs. So undoing
    a recent step earns next to nothing.
    """
    terms, nodes, count = offers.terms, offers.nodes[candidate], offers.sizes[candidate]
    length = item(tours.lengths, item(tours.vehicle, nodes[0]))
    limit = terms[_BEFORE] + terms[_ALLOWANCE] * warmth(length, terms[_CAP], heat)
    reconnects = offers.features[candidate, 0] > 0
    if reconnects:
        note(costs, offers.memory, TRIED, nodes[0], nodes[1])
        rejoin(costs, tours, work, nodes[0], nodes[1], offers.heads[candidate])
        count = draw_strings(costs, tours, work, nodes[0], constants.most_removed_at_a_joint, nodes)
    remove_drawn(costs, tours, work, nodes, count)
    remember_ruin(work, offers.memory, count)
    accepted, credit = recreate(costs, tours, work, count, terms[_CAP], heat, limit), 0.0
    if accepted:
        fall = max(0.0, terms[_BEFORE] - objective(costs, tours.lengths, terms[_CAP], heat)) * terms[_PER_LEG]
        credit = fall * remember_changes(costs, tours, work, offers.memory)
    end_step(costs, tours, work, accepted)
    return credit * (_RECONNECTION_CREDIT if reconnects else 1.0), work.spent[0] - terms[_WORK]
