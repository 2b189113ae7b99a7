"""The best headings for fixed visiting orders, on a grid or off it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..instance import CONTINUOUS, Instance, heading_grid
from ..plan import Plan, Tour, check_visits
from .costs import Costs, cached_costs
from .flying import flown_plan, taut_plan
from .tours import Tours, empty_tours, orders_of, read_headings, set_tours

# Offsets from each target's present heading: two sweeps of the whole circle, then ever finer fans.
_FAN = np.array([0, -1, 1, -2, 2, -3, 3, 0.5]) / 3
_REFINEMENTS = (heading_grid(16), heading_grid(24), *(_FAN * 20 * 0.55**level for level in range(14)))


def best_headings(instance: Instance, orders: Sequence[Sequence[int]]) -> Plan:
    """The plan that flies `orders` (rows of `instance.points`, a list per vehicle) with the best headings.

    On a grid they are optimal. Continuous ones are a local optimum, and no worse than the default grid.
    """
    if len(orders) != instance.vehicles:
        raise InputError(f"there are {len(orders)} orders for {instance.vehicles} vehicles")
    tours = [Tour(order, [0.0] * len(order)) for order in orders]
    check_visits(instance, tours)
    plan = plan_on_grid(instance, node_orders(tours), instance.grid_deg)
    return refine_headings(plan) if instance.headings == CONTINUOUS else plan


def node_orders(tours: Sequence[Tour]) -> list[np.ndarray]:
    """The tours' orders in the kernels' numbering, where targets count from 0."""
    return [np.array(tour.targets, np.int64) - 1 for tour in tours]


def target_headings(plan: Plan) -> np.ndarray:
    """Each target's heading in degrees, in the kernels' numbering."""
    headings = np.empty(plan.instance.target_count)
    for order, tour in zip(node_orders(plan.tours), plan.tours, strict=True):
        headings[order] = tour.headings_deg
    return headings


def plan_of(instance: Instance, costs: Costs, tours: Tours, candidates_deg: np.ndarray) -> Plan:
    """The plan that labelled tours stand for, given the headings that `costs` was built on."""
    orders = orders_of(tours.after, costs.targets)
    if costs.is_modelled:
        return flown_plan(instance, costs, orders, _chosen(costs, tours))
    headings = _chosen_headings(costs, tours, candidates_deg)
    return _plan(instance, orders, headings)


def plan_on_grid(
    instance: Instance, orders: list[np.ndarray], candidates_deg: np.ndarray, costs: Costs | None = None
) -> Plan:
    """The best plan with these node orders, from one grid of headings or from a row per target.

    `costs` on the same candidates spare the making of leg models.
    """
    if not instance.is_plain:
        costs = costs or cached_costs(instance, candidates_deg, legs_per_node=2)
        tours = empty_tours(costs)
        set_tours(costs, tours, orders)
        return plan_of(instance, costs, tours, candidates_deg)
    return _plan(instance, orders, _best_of(instance, orders, candidates_deg))


def snapped_to_grid(plan: Plan) -> Plan:
    """The plan itself if its headings are on the instance's grid, else its orders with the best that are."""
    if np.isin(target_headings(plan), plan.instance.grid_deg).all():
        return plan
    return plan_on_grid(plan.instance, node_orders(plan.tours), plan.instance.grid_deg)


def refine_headings(plan: Plan, is_over: Callable[[], bool] = bool, workers: int = 1) -> Plan:
    """The plan with its headings moved off the grid, and never longer."""
    if not plan.instance.is_plain:
        return taut_plan(plan, is_over, workers)
    if plan.instance.radius == 0:
        return plan
    orders, headings = node_orders(plan.tours), target_headings(plan)
    for offsets in _REFINEMENTS:
        headings = _best_of(plan.instance, orders, (headings[:, None] + offsets) % 360)
    refined = _plan(plan.instance, orders, headings)
    kept = [
        new if new_length < old_length else old
        for new, new_length, old, old_length in zip(
            refined.tours, refined.lengths, plan.tours, plan.lengths, strict=True
        )
    ]
    return replace(plan, tours=kept)


def _best_of(instance: Instance, orders: list[np.ndarray], candidates_deg: np.ndarray) -> np.ndarray:
    costs = cached_costs(instance, candidates_deg, legs_per_node=2)
    tours = empty_tours(costs)
    set_tours(costs, tours, orders)
    return _chosen_headings(costs, tours, candidates_deg)


def _chosen(costs: Costs, tours: Tours) -> np.ndarray:
    chosen = np.zeros(costs.targets, np.int64)
    if costs.radius > 0:
        read_headings(costs, tours, chosen)
    return chosen


def _chosen_headings(costs: Costs, tours: Tours, candidates_deg: np.ndarray) -> np.ndarray:
    rows = np.broadcast_to(candidates_deg, (costs.targets, costs.headings))
    return rows[np.arange(costs.targets), _chosen(costs, tours)]


def _plan(instance: Instance, orders: list[np.ndarray], headings_deg: np.ndarray) -> Plan:
    return Plan(instance, [Tour((order + 1).tolist(), headings_deg[order].tolist()) for order in orders])
