"""The search's inner loop."""

import math

from ..core.compiled.jit import hot_kernel, inline_kernel
from ..core.compiled.random_stream import below, uniform
from ..core.engine.costs import Costs
from ..core.engine.tours import Tours, copy_edits
from .moves.rebuild import recreate, ruin
from .moves.reconnect import reconnect
from .workspace import Workspace, longest_and_total, objective

TIE = 1e-6  # lengths this close differ only by float32 rounding
_MOST_REMOVED = 15
_MOST_REMOVED_AT_A_JOINT = 5
_RECONNECT_SHARE = 0.25
_SECOND_RECONNECT_SHARE = 0.2


@inline_kernel
def _keep_if_best(tours: Tours, work: Workspace) -> None:
    longest, total = longest_and_total(tours)
    if longest < work.best[0] - TIE or (longest < work.best[0] + TIE and total < work.best[1] - TIE):
        work.best[0], work.best[1] = min(longest, work.best[0]), total
        for node in range(len(tours.after)):
            work.best_after[node] = tours.after[node]


@hot_kernel
def anneal(
    costs: Costs,
    tours: Tours,
    work: Workspace,
    steps: int,
    temperature: float,
    floor: float,
    strictness: float,
) -> None:
    """Take `steps` steps at one temperature. Tours shorter than `floor` are not charged for imbalance."""
    copy_edits(costs, tours, tours, work.saved)
    # A reconnection takes time in proportion to the instance's size.
    reconnect_share = _RECONNECT_SHARE * min(1.0, 100 / costs.nodes)
    for _ in range(steps):
        # A cap near the mean, unlike one near the best makespan, never rewards leaving a vehicle idle.
        cap = max(floor, 1.005 * longest_and_total(tours)[1] / len(tours.lengths))
        limit = objective(tours, cap, strictness) - temperature * math.log(uniform(work.stream))
        centre, most = below(work.stream, costs.targets), _MOST_REMOVED
        if uniform(work.stream) < reconnect_share:
            for _ in range(2 if uniform(work.stream) < _SECOND_RECONNECT_SHARE else 1):
                centre, most = reconnect(costs, tours, work, cap), _MOST_REMOVED_AT_A_JOINT
        if recreate(costs, tours, work, ruin(costs, tours, work, centre, most), cap, strictness, limit):
            copy_edits(costs, tours, tours, work.saved)
            _keep_if_best(tours, work)
        else:
            copy_edits(costs, tours, work.saved, tours)
