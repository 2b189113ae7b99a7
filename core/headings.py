"""The best headings for a fixed visiting order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .dubins import leg_length
from .instance import Instance
from .jit import kernel
from .plan import Plan, Tour


@kernel
def _best_choices(points: np.ndarray, candidates: np.ndarray, radius: float) -> np.ndarray:
    """Which of its candidate headings each point takes on the shortest path through `points`, in order."""
    count, width = candidates.shape
    reach = np.full((count, width), np.inf)
    reach[0] = 0
    came_from = np.zeros((count, width), np.int64)
    for stop in range(1, count):
        across, up = points[stop, 0] - points[stop - 1, 0], points[stop, 1] - points[stop - 1, 1]
        for b in range(width):
            for a in range(width):
                leg = leg_length(across, up, candidates[stop - 1, a], candidates[stop, b], radius)
                if reach[stop - 1, a] + leg < reach[stop, b]:
                    reach[stop, b], came_from[stop, b] = reach[stop - 1, a] + leg, a
    choices = np.zeros(count, np.int64)
    for stop in range(count - 1, 0, -1):
        choices[stop - 1] = came_from[stop, choices[stop]]
    return choices


def best_headings(instance: Instance, order: Sequence[int] | np.ndarray) -> Tour:
    """The shortest tour that visits `order` with headings from the instance's grid."""
    candidates = np.tile(instance.grid_deg, (len(order) + 2, 1))
    candidates[[0, -1]] = instance.depot_heading_deg
    choices = _best_choices(instance.points[[0, *order, 0]], np.radians(candidates), instance.radius)
    return Tour(order, instance.grid_deg[choices[1:-1]])


def refine_headings(plan: Plan) -> Plan:
    return replace(plan)
