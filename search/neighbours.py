"""Which targets are near each other."""

import numpy as np

from ..core.compiled.jit import late_import
from ..core.engine.costs import Costs

MOST_NEIGHBOURS = 80
_FOR_STRAIGHT_LINES, _BEYOND_A_TURN = 14, 20  # neighbours
_SPREAD_RANKS, _MOST_RANK = 24, 300
_MOST_SORTED = 300  # targets; sorting all their distances takes far less time than importing SciPy


def nearest_targets(costs: Costs) -> np.ndarray:
    """Each node's nearest targets: more of them where turns are wide, as good legs are then longer."""
    targets, sample = costs.points[: costs.targets], slice(0, costs.targets, 1 + costs.targets // 200)
    if costs.targets <= _MOST_SORTED:
        distances = np.linalg.norm(costs.points[:, None] - targets, axis=2)
        count = _count(costs, (distances[sample] <= 2 * costs.radius).sum(axis=1))
        nearest = distances.argsort(axis=1, kind="stable")[:, :count]
    else:
        tree = late_import("scipy.spatial").KDTree(targets)
        count = _count(costs, tree.query_ball_point(targets[sample], 2 * costs.radius, return_length=True))
        nearest = tree.query(costs.points, count)[1]
    # Among many targets in one place, the target itself may be passed over.
    lost = np.flatnonzero((nearest[: costs.targets] != np.arange(costs.targets)[:, None]).all(axis=1))
    nearest[lost, 0] = lost
    return np.ascontiguousarray(nearest, np.int64)


def spread_neighbours(points: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """Each target's nearest, and then ever fewer, out to where another leg may pass within its range."""
    tree, sample = late_import("scipy.spatial").KDTree(points), slice(0, None, 1 + len(points) // 200)
    within = tree.query_ball_point(points[sample], 3 * ranges[sample], return_length=True).mean()
    ranks = np.geomspace(1, min(len(points), _BEYOND_A_TURN + within, _MOST_RANK), _SPREAD_RANKS)
    return np.ascontiguousarray(tree.query(points, np.unique(ranks.round().astype(int)))[1], np.int64)


def _count(costs: Costs, within_a_turn: np.ndarray) -> int:
    if costs.is_euclidean:
        return _FOR_STRAIGHT_LINES
    return int(min(_BEYOND_A_TURN + within_a_turn.mean(), MOST_NEIGHBOURS))
