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
_FEW_TARGETS = 50  # which always get poses on the rims

# Seconds per target, from which a finer choice gives shorter tours.
_FOR_16_HEADINGS = 0.002
_FOR_32_HEADINGS = 0.008
_FOR_16_SLOW_HEADINGS = 0.03
_FOR_16_HEADINGS_WITH_RANGES = 0.1  # a range triples the states
_FOR_THE_RIMS = 0.01


def seconds_per_target(instance: Instance, run: Run) -> float:
    """Return the time that the run has for each target, where iterations count at a typical pace."""
    if run.iterations is None:
        return (run.time_limit or 0) / instance.target_count
    return run.iterations / _STEPS_PER_SECOND / instance.target_count


def affordable_candidates(instance: Instance, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Return a grid of headings, and the candidates on it. More give shorter tours, if there is time."""
    seconds = seconds_per_target(instance, run)
    if not leg_model(instance).IS_SLOW:
        grid = heading_grid(_headings_for_fast_legs(instance, seconds))
        return grid, grid

    grid = heading_grid(_headings_for_slow_legs(instance, seconds))
    # Without the discs' rims, it is the second stage that makes use of the ranges.
    has_rims = seconds > _FOR_THE_RIMS or instance.target_count <= _FEW_TARGETS
    return grid, target_states(instance, grid, has_rims)


def _headings_for_fast_legs(instance: Instance, seconds: float) -> int:
    if seconds > _FOR_32_HEADINGS and instance.target_count <= _MOST_TARGETS_FOR_A_FINE_GRID:
        return 32
    if seconds > _FOR_16_HEADINGS:
        return 16
    return 8


def _headings_for_slow_legs(instance: Instance, seconds: float) -> int:
    if not instance.headings_matter:
        return 1
    is_small = instance.target_count <= _MOST_TARGETS_FOR_A_FINE_GRID
    if is_small and seconds > _seconds_for_16_slow_headings(instance):
        return 16
    return 8


def _seconds_for_16_slow_headings(instance: Instance) -> float:
    if not instance.sites.ranges.any():
        return _FOR_16_SLOW_HEADINGS
    kinds = {vehicle.kind for vehicle in instance.aircraft}
    seconds = _FOR_16_HEADINGS_WITH_RANGES * len(kinds)
    if any(instance.airspace.wind):
        seconds *= 2
    if instance.airspace.zones:
        seconds *= 2
    return seconds


def candidates_around(
    plan: Plan, grid: np.ndarray, first: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Return each target's pose in the plan and a shifted grid, as candidates of the same form as `first`."""
    instance = plan.instance
    shifts = random.uniform(-0.5, 0.5, (instance.target_count, 1)) * 360 / len(grid)
    shifts = np.where(grid > 0, shifts, 0.0)  # the first heading stays the plan's
    headings = (target_headings(plan)[:, None] + grid + shifts) % 360
    if first.ndim == 1:
        return headings

    states = target_states(instance, headings)
    has_course = instance.sites.has_course()[1:]
    for tour, order in enumerate(node_orders(plan.tours)):
        visits = plan.poses(tour)[1 : len(order) + 1]
        is_free = ~has_course[order]
        states[order[is_free], 0] = visits[is_free]
    return states
