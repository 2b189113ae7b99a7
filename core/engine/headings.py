"""The best headings for fixed visiting orders, on a grid or off it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..instance import Instance
from ..plan import Plan, Tour, check_visits
from .costs import Costs
from .leg_models import cached_costs, leg_model
from .nodes import node_orders, target_headings
from .tours import Tours, labelled_tours


def best_headings(instance: Instance, orders: Sequence[Sequence[int]]) -> Plan:
    """The plan that visits the targets in given orders, with the best headings.

    On a grid they are optimal. Continuous ones are a local optimum, and no worse than the default grid.

    Args:
        instance: The problem.
        orders: A list of rows of `instance.points` for each tour.

    Raises:
        InputError: The orders miss or repeat a target, or the zones leave no way.

    Example:
        instance = Instance([(0, 0), (4, 0), (4, 4), (-3, 2)], vehicles=2, radius=1)
        print(best_headings(instance, [[1, 2], [3]]).tours)
    """
    expected = len(instance.aircraft)
    if len(orders) != expected:
        noun = "sorties" if instance.sorties else "vehicles"
        raise InputError(f"there are {len(orders)} orders for {expected} {noun}")
    tours = [Tour(order, [0.0] * len(order)) for order in orders]
    check_visits(instance, tours)

    plan = plan_on_grid(instance, node_orders(tours), instance.grid_deg)
    if instance.is_off_grid:
        return refine_headings(plan)
    return plan


def plan_of(instance: Instance, costs: Costs, tours: Tours) -> Plan:
    """Return the plan that labelled tours stand for, with costs on the instance's grid."""
    model = leg_model(instance)
    return model.plan_of(instance, costs, tours, instance.grid_deg)


def plan_on_grid(
    instance: Instance, orders: list[np.ndarray], candidates: np.ndarray, costs: Costs | None = None
) -> Plan:
    """Return the best plan with these node orders and candidates. `costs` on those spare making them."""
    model = leg_model(instance)
    # Quick legs are better computed anew: a few writes to a large cache would page all of it in.
    if costs is None or not model.IS_SLOW:
        costs = cached_costs(instance, candidates, legs_per_node=2)
    tours = labelled_tours(costs, orders)
    return model.plan_of(instance, costs, tours, candidates)


def snapped_to_grid(plan: Plan) -> Plan:
    """Return the plan if its headings are on the instance's grid, else its orders with the best that are."""
    grid = plan.instance.grid_deg
    if np.isin(target_headings(plan), grid).all():
        return plan
    return plan_on_grid(plan.instance, node_orders(plan.tours), grid)


def _never() -> bool:
    return False


def refine_headings(plan: Plan, is_over: Callable[[], bool] = _never, workers: int = 1) -> Plan:
    """Return the plan with its poses moved off the grid, and no tour longer."""
    refined = leg_model(plan.instance).refined(plan, is_over, workers)
    tours = list(plan.tours)
    for index, tour in enumerate(refined.tours):
        if refined.lengths[index] < plan.lengths[index]:
            tours[index] = tour
    return replace(plan, tours=tours)
