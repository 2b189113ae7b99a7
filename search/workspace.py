"""The memory of one annealing chain, and the objective that it follows."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..core.compiled.jit import inline_kernel
from ..core.compiled.random_stream import new_stream
from ..core.compiled.references import by_reference
from ..core.engine.costs import Costs
from ..core.engine.tours import Tours, empty_tours

MOST_NEIGHBOURS = 80
# Total length guides the search well but does not balance it, so excess over a cap is charged too.
# The charge grows with the square: small imbalances pass, and one tour cannot take everything.
_MAKESPAN_WEIGHT = 0.35
_EXCESS_WEIGHT = 0.15
_SQUARED_EXCESS_WEIGHT = 30.0


@by_reference
class Workspace(NamedTuple):
    saved: Tours  # the tours as they were before the present step
    neighbours: np.ndarray  # [node, rank]: the nearest targets
    stream: np.ndarray
    removed: np.ndarray
    keys: np.ndarray
    tried: np.ndarray  # per node, the last insertion that tried the leg after it; then a counter
    marks: np.ndarray  # per node, the last draw of strings that held it; then a counter
    is_measured: np.ndarray  # one flag: whether `flown` and `position` are those of the present tours
    flown: np.ndarray  # per node, the length from the depot
    position: np.ndarray  # per node, the number of targets from the depot
    orders: np.ndarray  # four rows, for rearranging two tours
    best_after: np.ndarray  # the links of the best tours seen
    best: np.ndarray  # their longest and their total length
    spent: np.ndarray  # one number: the work so far, which moves count in about microseconds


def new_workspace(costs: Costs, neighbours: np.ndarray) -> Workspace:
    removed, position, best_after = np.zeros((3, costs.nodes), np.int64)
    keys, flown = np.zeros((2, costs.nodes))
    tried, marks = np.zeros((2, costs.nodes + 1), np.int64)
    # Small buffers get whole cache lines, so that threads do not slow each other down.
    is_measured, best, spent = np.zeros(256, bool)[:1], np.zeros(16)[:2], np.zeros(16)[:1]
    orders = np.zeros((4, costs.nodes), np.int64)
    buffers = removed, keys, tried, marks, is_measured, flown, position, orders, best_after, best, spent
    return Workspace(empty_tours(costs), neighbours, new_stream(0), *buffers)


def nearest_targets(costs: Costs) -> np.ndarray:
    """Each node's nearest targets: more of them where turns are wide, as good legs are then longer."""
    tree = KDTree(costs.points[: costs.targets])
    sample = costs.points[: costs.targets : 1 + costs.targets // 200]
    within_a_turn = tree.query_ball_point(sample, 2 * costs.radius, return_length=True).mean()
    count = 14 if costs.radius == 0 else int(min(20 + within_a_turn, MOST_NEIGHBOURS))
    return np.ascontiguousarray(
        tree.query(costs.points, range(1, min(count, costs.targets) + 1))[1], np.int64
    )


@inline_kernel
def spend(costs: Costs, work: Workspace, turning: float, straight: float) -> None:
    """Count work, of which straight lines need less, as they have no headings to choose."""
    work.spent[0] += turning if costs.radius > 0 else straight


@inline_kernel
def longest_and_total(tours: Tours) -> tuple[float, float]:
    longest = total = 0.0
    for length in tours.lengths:
        longest, total = max(longest, length), total + length
    return longest, total


@inline_kernel
def objective(tours: Tours, cap: float, strictness: float) -> float:
    """What annealing minimises. It never falls when a tour grows, so a rebuild can be given up early."""
    longest, total = longest_and_total(tours)
    charge = _MAKESPAN_WEIGHT * len(tours.lengths) * longest
    for length in tours.lengths:
        excess = max(0.0, length - cap)
        charge += excess * (_EXCESS_WEIGHT + _SQUARED_EXCESS_WEIGHT * excess / cap)
    return total + strictness * charge
