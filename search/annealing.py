"""How a step is accepted, and the search's inner loop under the rule `strings`."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.compiled.jit import hot_kernel, inline_kernel
from ..core.compiled.random_stream import below, uniform
from ..core.engine.costs import Costs
from ..core.engine.tours import Tours, copy_edits
from .moves.rebuild import draw_strings, recreate, remove_drawn
from .moves.reconnect import draw_reconnection, rejoin, scaled_share
from .workspace import Workspace, longest_and_total, objective

TIE = 1e-6  # lengths this close differ only by float32 rounding
_WORK_PER_STEP = 0.75


class Heat(NamedTuple):
    temperature: float  # in the costs' units
    floor: float  # tours shorter than this are not charged for imbalance
    strictness: float  # how heavily the others are


@inline_kernel
def begin_step(tours: Tours, work: Workspace, heat: Heat) -> tuple[float, float, float]:
    """The step's cap on tour lengths, the objective under it, and the most that the step may raise it to."""
    work.spent[0] += _WORK_PER_STEP
    # A cap near the mean, unlike one near the best makespan, never rewards leaving a vehicle idle.
    cap = max(heat.floor, 1.005 * longest_and_total(tours)[1] / len(tours.lengths))
    before = objective(tours, cap, heat.strictness)
    return cap, before, before - heat.temperature * math.log(uniform(work.stream))


@inline_kernel
def end_step(costs: Costs, tours: Tours, work: Workspace, accepted: bool) -> None:
    """Undo the step, or else keep it, and note the plan if it is the best yet."""
    if not accepted:
        copy_edits(costs, tours, work.saved, tours)
        return
    copy_edits(costs, tours, tours, work.saved)
    longest, total = longest_and_total(tours)
    if longest < work.best[0] - TIE or (longest < work.best[0] + TIE and total < work.best[1] - TIE):
        work.best[0], work.best[1] = min(longest, work.best[0]), total
        for node in range(len(tours.after)):
            work.best_after[node] = tours.after[node]


@hot_kernel
def anneal_strings(
    costs: Costs, tours: Tours, work: Workspace, constants: Any, heat: Heat, steps: int
) -> None:
    copy_edits(costs, tours, tours, work.saved)
    drawn = work.orders[0]
    for _ in range(steps):
        cap, _before, limit = begin_step(tours, work, heat)
        centre, most = below(work.stream, costs.targets), constants.most_removed
        if uniform(work.stream) < scaled_share(costs, constants.reconnect_share):
            work.is_measured[0] = False
            for _ in range(2 if uniform(work.stream) < constants.second_reconnect_share else 1):
                chosen, harm = draw_reconnection(costs, tours, work, cap, constants.reconnect_draws)
                if harm < np.inf:
                    rejoin(costs, tours, work, *chosen)
                    centre, most = chosen[0], constants.most_removed_at_a_joint
        count = draw_strings(costs, tours, work, centre, most, drawn)
        remove_drawn(costs, tours, work, drawn, count)
        end_step(costs, tours, work, recreate(costs, tours, work, count, cap, heat.strictness, limit))
