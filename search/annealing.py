"""How a step is accepted, and the search's inner loop under the rule `strings`."""

import math
from typing import Any

import numpy as np

from ..core.compiled.jit import hot_kernel, inline_kernel
from ..core.compiled.random_stream import uniform
from ..core.engine.costs import Costs
from ..core.engine.tours import Tours, copy_edits
from .moves.rebuild import draw_strings, recreate, remove_drawn
from .moves.reconnect import draw_reconnection, rejoin, scaled_share
from .objective import Stage, cap_of, objective, temperature_factor
from .workspace import Workspace, draw_centre, note_if_best

_WORK_PER_STEP = 0.75


@inline_kernel
def begin_step(costs: Costs, tours: Tours, work: Workspace, stage: Stage) -> tuple[float, float, float]:
    """The step's cap on tour lengths, the objective under it, and how far the step may raise it."""
    work.state.spent += _WORK_PER_STEP
    cap = cap_of(costs, tours.lengths, stage)
    before = objective(costs, tours.lengths, cap, stage)
    return cap, before, -stage.temperature * math.log(uniform(work.stream))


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
    costs: Costs, tours: Tours, work: Workspace, constants: Any, stage: Stage, steps: int
) -> None:
    copy_edits(costs, tours, tours, work.saved)
    drawn = work.orders[0]
    for _ in range(steps):
        cap, before, allowance = begin_step(costs, tours, work, stage)
        centre, most = draw_centre(work), constants.most_removed
        if uniform(work.stream) < scaled_share(costs, constants.reconnect_share):
            work.state.is_measured = False
            for _ in range(2 if uniform(work.stream) < constants.second_reconnect_share else 1):
                chosen, increase = draw_reconnection(costs, tours, work, cap, constants.reconnect_draws)
                if increase < np.inf:
                    rejoin(costs, tours, work, *chosen)
                    centre, most = chosen[0], constants.most_removed_at_a_joint
        count = draw_strings(costs, tours, work, centre, most, drawn)
        limit = before + allowance * temperature_factor(tours.lengths[tours.vehicle[centre]], cap, stage)
        remove_drawn(costs, tours, work, drawn, count)
        end_step(costs, tours, work, recreate(costs, tours, work, count, cap, stage, limit))
