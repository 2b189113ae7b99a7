"""Every leg's length as one table, for methods that prove optimality."""

import numpy as np

from ..compiled.jit import kernel
from ..geometry.dubins import leg_length
from ..instance import Instance
from .costs import Costs, block_offset


@kernel
def _lengths(points: np.ndarray, headings: np.ndarray, radius: float) -> np.ndarray:
    count, width = headings.shape
    table = np.empty((count, count, width, width))
    for start in range(count):
        for goal in range(count):
            across, up = points[goal, 0] - points[start, 0], points[goal, 1] - points[start, 1]
            for a in range(width):
                for b in range(width):
                    leaving, arriving = headings[start, a], headings[goal, b]
                    table[start, goal, a, b] = leg_length(across, up, leaving, arriving, radius)
    return table


def exact_table(instance: Instance) -> np.ndarray:
    """table[i, j, a, b]: from point i at `grid_deg[a]` to point j at `grid_deg[b]`.

    The depot, point 0, has its own heading under every index.
    """
    headings = np.tile(np.radians(instance.grid_deg), (len(instance.sites.points), 1))
    headings[0] = instance.aircraft[0].start.pose[2]
    return _lengths(instance.sites.points, headings, instance.radius)


def modelled_table(costs: Costs, vehicle: int) -> np.ndarray:
    """The same from flight models, in the costs' units. Point 0 is the start, and also the end."""
    nodes = [costs.targets + vehicle, *range(costs.targets)]
    table = np.empty((len(nodes), len(nodes), costs.headings, costs.headings))
    for start, goal in np.ndindex(table.shape[:2]):
        block = costs.blocks[block_offset(costs, vehicle, nodes[start], nodes[goal]) :]
        rows = block[: costs.headings * costs.width].reshape(costs.headings, -1)
        table[start, goal] = rows[:, : costs.headings]
    return table
