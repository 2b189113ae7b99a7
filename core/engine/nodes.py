"""A plan as kernels see it. Their targets are nodes from 0, where a plan's are rows from 1."""

from collections.abc import Sequence

import numpy as np

from ..plan import Plan, Tour


def node_orders(tours: Sequence[Tour]) -> list[np.ndarray]:
    """Return each tour's targets as nodes."""
    return [np.array(tour.targets, np.int64) - 1 for tour in tours]


def target_headings(plan: Plan) -> np.ndarray:
    """Return each target node's heading in degrees."""
    headings = np.empty(plan.instance.target_count)
    for order, tour in zip(node_orders(plan.tours), plan.tours, strict=True):
        headings[order] = tour.headings_deg
    return headings
