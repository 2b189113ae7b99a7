"""Which targets are near each other."""

import numpy as np

from ..core.compiled.jit import late_import
from ..core.engine.costs import Costs

# Numbers of neighbours.
MOST_NEIGHBOURS = 80
_FOR_STRAIGHT_LINES = 14
_BEYOND_A_TURN = 20
_SPREAD_RANKS = 24
_MOST_RANK = 300

_MOST_SORTED = 300  # targets; sorting all their distances takes far less time than importing SciPy
_SAMPLE_SIZE = 200  # targets, at most, around which the density is measured


def nearest_targets(costs: Costs) -> np.ndarray:
    """Return each node's nearest targets: more of them where turns are wide, as good legs are then longer."""
    targets = costs.points[: costs.targets]
    sample = _sample_of(costs.targets)
    turn_width = 2 * costs.radius
    if costs.targets <= _MOST_SORTED:
        distances = np.linalg.norm(costs.points[:, None] - targets, axis=2)
        within_a_turn = (distances[sample] <= turn_width).sum(axis=1)
        count = _neighbour_count(costs, within_a_turn)
        nearest = distances.argsort(axis=1, kind="stable")[:, :count]
    else:
        tree = late_import("scipy.spatial").KDTree(targets)
        within_a_turn = tree.query_ball_point(targets[sample], turn_width, return_length=True)
        count = _neighbour_count(costs, within_a_turn)
        _, nearest = tree.query(costs.points, count)

    # Among many targets in one place, the target itself may be passed over.
    is_itself = nearest[: costs.targets] == np.arange(costs.targets)[:, None]
    passed_over = np.flatnonzero(~is_itself.any(axis=1))
    nearest[passed_over, 0] = passed_over
    return np.ascontiguousarray(nearest, np.int64)


def spread_neighbours(points: np.ndarray, ranges: np.ndarray) -> np.ndarray:
    """Return each target's nearest, and then ever fewer, out to where a leg may pass within its range."""
    tree = late_import("scipy.spatial").KDTree(points)
    sample = _sample_of(len(points))
    within_reach = tree.query_ball_point(points[sample], 3 * ranges[sample], return_length=True)
    last_rank = min(len(points), _BEYOND_A_TURN + within_reach.mean(), _MOST_RANK)
    ranks = np.geomspace(1, last_rank, _SPREAD_RANKS).round().astype(int)
    _, neighbours = tree.query(points, np.unique(ranks))
    return np.ascontiguousarray(neighbours, np.int64)


def _sample_of(targets: int) -> slice:
    return slice(0, targets, 1 + targets // _SAMPLE_SIZE)


def _neighbour_count(costs: Costs, within_a_turn: np.ndarray) -> int:
    if costs.is_euclidean:
        return _FOR_STRAIGHT_LINES
    return int(min(_BEYOND_A_TURN + within_a_turn.mean(), MOST_NEIGHBOURS))
