"""The legs that kicks may add: those between neighbours in the Delaunay triangulation.

Unlike the nearest neighbours, those reach across gaps.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled.jit import late_import
from ...core.engine.costs import Costs
from ..settings import has_unlike_vehicles

PARTNERS = 8  # per node: most points have about six Delaunay neighbours
_NOISE = 1e-7  # it parts points that coincide, and bends a line of them


class Partners(NamedTuple):
    """Where a new leg from each node may go. One depot node stands for all."""

    nodes: np.ndarray  # [node, rank], nearest first
    distances: np.ndarray  # to those, and infinity where a row is not full


def partners_of(costs: Costs) -> Partners | None:
    """Return each node's partners, or None where kicks do not apply."""
    if not _allows_kicks(costs):
        return None

    count = costs.targets + 1  # with one depot node
    noise = np.random.default_rng(0).normal(0, _NOISE, (count, 2))
    triangulation = late_import("scipy.spatial").Delaunay(costs.points[:count] + noise, qhull_options="QJ")
    first_legs, goals = triangulation.vertex_neighbor_vertices
    starts = np.arange(count).repeat(np.diff(first_legs))
    lengths = np.hypot(*(costs.points[starts] - costs.points[goals]).T)

    # The legs are grouped by their starts. Each start keeps the shortest of its group.
    by_length = np.lexsort((lengths, starts))
    ranks = np.arange(len(starts)) - first_legs[starts]
    is_kept = ranks < PARTNERS
    legs = by_length[is_kept]
    nodes = np.zeros((count, PARTNERS), np.int32)
    distances = np.full((count, PARTNERS), np.inf)
    nodes[starts[legs], ranks[is_kept]] = goals[legs]
    distances[starts[legs], ranks[is_kept]] = lengths[legs]

    rows = np.minimum(np.arange(costs.nodes), costs.targets)
    return Partners(nodes[rows], distances[rows])


def _allows_kicks(costs: Costs) -> bool:
    """Tell whether legs are straight, and any vehicle can fly any tour. Launch times come with limits."""
    if has_unlike_vehicles(costs) or len(costs.limits):
        return False
    return costs.is_euclidean and costs.targets >= PARTNERS
