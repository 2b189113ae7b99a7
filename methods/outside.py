"""What others' methods and tools return, as plans that are checked and measured on the true instance."""

import json
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ..core.engine.headings import best_headings, plan_on_grid
from ..core.engine.nodes import node_orders, target_headings
from ..core.errors import InputError, finite_number
from ..core.instance import CONTINUOUS, Instance
from ..core.plan import Plan, Tour, check_visits

_SAME_HEADING = 1e-6  # degrees


def checked_result(instance: Instance, result: Any) -> Plan:
    """A method may return a plan, or each vehicle's order."""
    if not isinstance(result, Plan):
        return plan_of_orders(instance, result)
    plan = _on_the_grid(replace(result, instance=instance))
    if (plan.lower_bound or 0) > plan.objective * (1 + 1e-6):
        raise InputError(f"its lower bound {plan.lower_bound:g} is above its own plan's {plan.objective:g}")
    try:
        json.dumps(dict(plan.details), allow_nan=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"its plan's details must be JSON values: {error}") from None
    return plan


def plan_of_orders(instance: Instance, orders: Any, headings_deg: Any = None) -> Plan:
    """An order lists rows, and may begin and end with the depot's 0. Vehicles that are left out stay idle."""
    if not _is_list(orders) or not all(_is_list(order) and all(map(_is_row, order)) for order in orders):
        raise InputError(
            "the tours must be a list of rows of the points for each vehicle, as in [[1, 3], [2]]"
        )
    if len(orders) > instance.vehicles:
        raise InputError(f"there are {len(orders)} tours for {instance.vehicles} vehicles")
    idle: list = [[]] * (instance.vehicles - len(orders))
    orders = [np.trim_zeros(list(order)) for order in orders] + idle
    if headings_deg is None:
        return best_headings(instance, orders)
    if not _has_a_heading_for_each(orders, headings_deg, idle):
        raise InputError("the headings must be a list for each tour, with degrees for each of its targets")
    headings = []
    for degrees in [*headings_deg, *idle]:
        headings.append([finite_number("a heading", value) % 360 for value in degrees])
    tours = list(map(Tour, orders, headings))
    check_visits(instance, tours)
    candidates = np.empty((instance.target_count, 1))
    for order, degrees in zip(node_orders(tours), headings, strict=True):
        candidates[order, 0] = degrees
    return _on_the_grid(plan_on_grid(instance, node_orders(tours), candidates))


def _has_a_heading_for_each(orders: list[Any], headings_deg: Any, idle: list[Any]) -> bool:
    if not _is_list(headings_deg) or not all(map(_is_list, headings_deg)):
        return False
    return list(map(len, [*headings_deg, *idle])) == list(map(len, orders))


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_row(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _on_the_grid(plan: Plan) -> Plan:
    """Off the grid, a plan would solve an easier problem than the methods beside it."""
    instance = plan.instance
    step = 360 / len(instance.grid_deg)
    if instance.headings != CONTINUOUS and instance.radius > 0:
        headings = target_headings(plan)
        off = np.flatnonzero(np.abs(headings - step * np.rint(headings / step)) > _SAME_HEADING)
        if len(off):
            raise InputError(
                f"the heading {headings[off[0]]:g} at row {off[0] + 1} is not among the instance's "
                f"{instance.headings}: leave the headings out, or give headings=continuous"
            )
    return plan
