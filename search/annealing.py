"""How a step is accepted, and the search's inner loop under the rule `strings`."""

import math

import numpy as np

from ..core.compiled.jit import hot_kernel, inline_kernel
from ..core.compiled.random_stream import uniform
from ..core.engine.costs import Costs
from ..core.engine.tours import Tours, copy_edits
from .moves.rebuild import draw_strings, recreate, remove_drawn
from .moves.reconnect import draw_reconnection, rejoin, scaled_share
from .objective import Stage, cap_of, objective, temperature_factor
from .rules import Constants
from .workspace import Workspace, draw_centre, note_if_best

_WORK_PER_STEP = 0.75


@inline_kernel
def begin_step(costs: Costs, tours: Tours, work: Workspace, stage: Stage) -> tuple[float, float, float]:
    """Return the step's cap on tour lengths, the objective under it, and how far the step may raise that."""
    work.state.spent += _WORK_PER_STEP
    cap = cap_of(costs, tours.lengths, stage)
    before = objective(costs, tours.lengths, cap, stage)
    allowance = -stage.temperature * math.log(uniform(work.stream))
    return cap, before, allowance


@inline_kernel
def end_step(costs: Costs, tours: Tours, work: Workspace, accepted: bool) -> None:
    """Undo the step, or else keep it, and note the plan if it is the best yet."""
    if not accepted:
        copy_edits(costs, tours, work.saved, tours)
        return
    copy_edits(costs, tours, tours, work.saved)
    note_if_best(costs, tours, work)


@hot_kernel
def anneal_strings(
    costs: Costs, tours: Tours, work: Workspace, constants: Constants, stage: Stage, steps: int
) -> None:
    """Take steps of ruin and recreate. Some first reconnect once or twice, and then ruin at the joint."""
    copy_edits(costs, tours, tours, work.saved)
    drawn = work.orders[0]
    for _ in range(steps):
        cap, before, allowance = begin_step(costs, tours, work, stage)
        centre = draw_centre(work)
        most_removed = constants.most_removed

        if uniform(work.stream) < scaled_share(costs, constants.reconnect_share):
            work.state.is_measured = False
            reconnections = 2 if uniform(work.stream) < constants.second_reconnect_share else 1
            for _ in range(reconnections):
                chosen, increase = draw_reconnection(costs, tours, work, cap, constants.reconnect_draws)
                if increase < np.inf:
                    first, second, joins_heads = chosen
                    rejoin(costs, tours, work, first, second, joins_heads)
                    centre = first
                    most_removed = constants.most_removed_at_a_joint

        count = draw_strings(costs, tours, work, centre, most_removed, drawn)
        length = tours.lengths[tours.tour_of[centre]]
        limit = before + allowance * temperature_factor(length, cap, stage)
        remove_drawn(costs, tours, work, drawn, count)
        accepted = recreate(costs, tours, work, count, cap, stage, limit)
        end_step(costs, tours, work, accepted)
