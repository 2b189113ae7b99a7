"""The poses that the search chooses from at each target, where the instance allows any heading."""

import numpy as np

from ..core.engine.leg_models import leg_model
from ..core.engine.nodes import node_orders, target_headings
from ..core.engine.states import target_states
from ..core.instance import Instance, heading_grid
from ..core.plan import Plan
from ..core.run import Run

_STEPS_PER_SECOND = 100_000
_MOST_TARGETS_FOR_A_FINE_GRID = 1000
# Seconds per target, from which a finer choice gives shorter tours.
_FOR_16_HEADINGS, _FOR_32_HEADINGS = 0.002, 0.008
_FOR_16_SLOW_HEADINGS, _FOR_16_HEADINGS_WITH_RANGES = 0.03, 0.1  # a range triples the states
_FOR_THE_RIMS, _FEW_TARGETS = 0.01, 50


def seconds_per_target(instance: Instance, run: Run) -> float:
    seconds = (run.time_limit or 0) if run.iterations is None else run.iterations / _STEPS_PER_SECOND
    return seconds / instance.target_count


def affordable_candidates(instance: Instance, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """A grid of headings, and the candidates on it. More give shorter tours, if there is time for them."""
    each, is_small = seconds_per_target(instance, run), instance.target_count <= _MOST_TARGETS_FOR_A_FINE_GRID
    if not leg_model(instance).IS_SLOW:
        count = 32 if each > _FOR_32_HEADINGS and is_small else 16 if each > _FOR_16_HEADINGS else 8
        grid = heading_grid(count)
        return grid, grid
    needed, airspace = _FOR_16_SLOW_HEADINGS, instance.airspace
    if instance.sites.ranges.any():
        kinds = len({vehicle.kind for vehicle in instance.aircraft})
        needed = _FOR_16_HEADINGS_WITH_RANGES * kinds * 2 ** (any(airspace.wind) + bool(airspace.zones))
    grid = heading_grid(1 if instance.radius == 0 else 16 if each > needed and is_small else 8)
    # Without the discs' rims, it is the second stage that makes use of the ranges.
    return grid, target_states(instance, grid, each > _FOR_THE_RIMS or instance.target_count <= _FEW_TARGETS)


def candidates_around(
    plan: Plan, grid: np.ndarray, first: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Each target keeps its pose in the plan, among a shifted grid. They are of the same form as `first`."""
    shifts = random.uniform(-0.5, 0.5, (plan.instance.target_count, 1)) * 360 / len(grid)
    headings = (target_headings(plan)[:, None] + grid + shifts * (grid > 0)) % 360
    if first.ndim == 1:
        return headings
    states = target_states(plan.instance, headings)
    for vehicle, order in enumerate(node_orders(plan.tours)):
        states[order, 0] = plan.poses(vehicle)[1 : len(order) + 1]
    return states
