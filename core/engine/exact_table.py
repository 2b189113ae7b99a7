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
            dx = points[goal, 0] - points[start, 0]
            dy = points[goal, 1] - points[start, 1]
            for row in range(width):
                departure = headings[start, row]
                for column in range(width):
                    arrival = headings[goal, column]
                    table[start, goal, row, column] = leg_length(dx, dy, departure, arrival, radius)
    return table


def exact_table(instance: Instance) -> np.ndarray:
    """Return table[i, j, a, b]: the length from point i at `grid_deg[a]` to point j at `grid_deg[b]`.

    The depot, point 0, has its own heading under every index.
    """
    points = instance.sites.points
    grid = np.radians(instance.grid_deg)
    _, _, depot_heading = instance.aircraft[0].start.pose
    headings = np.tile(grid, (len(points), 1))
    headings[0] = depot_heading
    return _lengths(points, headings, instance.radius)


def modelled_table(costs: Costs, vehicle: int) -> np.ndarray:
    """Return such a table from flight models, in the costs' units. Point 0 is the start, and also the end."""
    headings = costs.headings
    nodes = [costs.targets + vehicle, *range(costs.targets)]
    table = np.empty((len(nodes), len(nodes), headings, headings))
    for start, start_node in enumerate(nodes):
        for goal, goal_node in enumerate(nodes):
            offset = block_offset(costs, vehicle, start_node, goal_node)
            block = costs.blocks[offset : offset + headings * costs.width]
            padded_rows = block.reshape(headings, costs.width)
            table[start, goal] = padded_rows[:, :headings]
    return table
