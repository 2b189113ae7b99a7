"""Every leg's length in float64, for methods that prove or compare to the last digit."""

import numpy as np

from .dubins import leg_length
from .errors import InputError
from .instance import Instance
from .jit import kernel
from .run import Run

MAX_TABLE_BYTES = 2**30


@kernel
def fill_exact_rows(
    points: np.ndarray, headings: np.ndarray, radius: float, start: int, rows: np.ndarray
) -> None:
    """rows[j, a, b] = the length from point `start` at its heading a to point j at its heading b."""
    for goal in range(len(points)):
        across, up = points[goal, 0] - points[start, 0], points[goal, 1] - points[start, 1]
        for a in range(headings.shape[1]):
            for b in range(headings.shape[1]):
                rows[goal, a, b] = leg_length(across, up, headings[start, a], headings[goal, b], radius)


def exact_table(instance: Instance, run: Run | None = None) -> np.ndarray:
    """table[i, j, a, b]: from point i at `grid_deg[a]` to point j at `grid_deg[b]`.

    The depot (point 0) has its own heading under every index. Raises TimeoutError if `run` ends first.
    """
    count, grid = len(instance.points), instance.grid_deg
    size = 8 * (count * len(grid)) ** 2
    if size > MAX_TABLE_BYTES:
        raise InputError(
            f"{count - 1:,} targets with {len(grid)} headings need a cost table of {size / 2**30:.1f} GiB, "
            f"and this method's limit is {MAX_TABLE_BYTES / 2**30:.0f} GiB: use the method search"
        )
    headings = np.tile(np.radians(grid), (count, 1))
    headings[0] = np.radians(instance.depot_heading_deg)
    table = np.empty((count, count, len(grid), len(grid)))
    for start in range(count):
        if run is not None and run.is_over():
            raise TimeoutError
        fill_exact_rows(instance.points, headings, instance.radius, start, table[start])
    return table
