"""Every leg's length in float64, for methods that prove optimality."""

import numpy as np

from ..compiled.jit import kernel
from ..geometry.dubins import leg_length
from ..instance import Instance


@kernel
def _lengths(points: np.ndarray, headings: np.ndarray, radius: float) -> np.ndarray:
    count, width = headings.shape
    table = np.empty((count, count, width, width))
    for start in range(count):
        for goal in range(count):
            across, up = points[goal, 0] - points[start, 0], points[goal, 1] - points[start, 1]
            for a in range(width):
                for b in range(width):
                    table[start, goal, a, b] = leg_length(
                        across, up, headings[start, a], headings[goal, b], radius
                    )
    return table


def exact_table(instance: Instance) -> np.ndarray:
    """table[i, j, a, b]: from point i at `grid_deg[a]` to point j at `grid_deg[b]`.

    The depot, point 0, has its own heading under every index.
    """
    headings = np.tile(np.radians(instance.grid_deg), (len(instance.points), 1))
    headings[0] = np.radians(instance.depot_heading_deg)
    return _lengths(instance.points, headings, instance.radius)
