"""The headings or states that the search chooses from, where the instance allows any."""

import numpy as np

from ..core.engine.headings import node_orders, target_headings
from ..core.engine.states import target_states
from ..core.instance import Instance, heading_grid
from ..core.plan import Plan
from ..core.run import Run

_STEPS_PER_SECOND = 100_000
_LEAST_SECONDS_FOR_RANGES = 0.01  # per target


def affordable_candidates(instance: Instance, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """A grid of headings, and the candidates on it. More give shorter tours, if there is time for them."""
    seconds = (run.time_limit or 0) if run.iterations is None else run.iterations / _STEPS_PER_SECOND
    each, is_small = seconds / instance.target_count, instance.target_count <= 1000
    if instance.is_plain:
        grid = heading_grid(32 if each > 0.008 and is_small else 16 if each > 0.002 else 8)
        return grid, grid
    # A leg model takes far longer to fill a block, and a range triples the states.
    kinds = len({vehicle.kind for vehicle in instance.aircraft})
    needed = (
        0.03 if instance.ranges is None else 0.1 * kinds * 2 ** (any(instance.wind) + bool(instance.zones))
    )
    grid = heading_grid(1 if instance.radius == 0 else 16 if each > needed and is_small else 8)
    # Without the discs' rims, it is the refinement that makes use of the ranges.
    return grid, target_states(
        instance, grid, each > _LEAST_SECONDS_FOR_RANGES or instance.target_count <= 50
    )


def candidates_around(
    plan: Plan, grid: np.ndarray, first: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Each target keeps its pose in the plan, among a shifted grid. `first` are the search's candidates."""
    instance = plan.instance
    shifts = random.uniform(-0.5, 0.5, (instance.target_count, 1)) * 360 / len(grid)
    headings = (target_headings(plan)[:, None] + grid + shifts * (grid > 0)) % 360
    if instance.is_plain:
        return headings
    states = target_states(instance, headings, first.shape[1] > len(grid))
    for vehicle, order in enumerate(node_orders(plan.tours)):
        states[order, 0] = plan.poses(vehicle)[1 : len(order) + 1]
    return states
