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
from ..core.instance_variants import with_fleet
from ..core.plan import Plan, Tour, check_visits

_SAME_HEADING = 1e-6  # degrees
_BOUND_TOLERANCE = 1e-6  # of the objective


def checked_result(instance: Instance, result: object) -> Plan:
    """Return the plan for what a method returned, which is a plan or each vehicle's order."""
    if not isinstance(result, Plan):
        return plan_of_orders(instance, result)

    if _lists_flights(instance, result):
        instance = with_fleet(replace(instance, launch_interval=0.0), result.instance.fleet)
    plan = replace(result, instance=instance)
    _check_on_the_grid(plan)
    bound = plan.lower_bound or 0
    if bound > plan.objective * (1 + _BOUND_TOLERANCE):
        raise InputError(f"its lower bound {bound:g} is above its own plan's {plan.objective:g}")
    try:
        json.dumps(dict(plan.details), allow_nan=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"its plan's details must be JSON values: {error}") from None
    return plan


def _lists_flights(instance: Instance, plan: Plan) -> bool:
    """Tell whether an environment has given each flight of the instance's vehicles as a vehicle."""
    flights = plan.instance.fleet
    if "environment" not in plan.details or not instance.is_plain or not plan.instance.needs.launch_times:
        return False
    vehicle = instance.all_vehicles[0]
    return bool(flights) and all(
        flight.kind == (1, vehicle.radius)
        and flight.start == vehicle.start
        and flight.end in (vehicle.end, None)
        for flight in flights
    )


def plan_of_orders(instance: Instance, orders: Any, headings_deg: Any = None) -> Plan:
    """Return the plan that flies these orders, with the given headings or else the best ones.

    An order lists rows, and may begin and end with the depot's 0. Vehicles that are left out stay idle.
    """
    _check_orders(instance, orders)
    orders = [np.trim_zeros(list(order)) for order in orders]
    idle_count = instance.vehicles - len(orders)
    if headings_deg is None:
        return best_headings(instance, orders + [[]] * idle_count)

    tours = _tours_with_headings(orders, headings_deg) + [Tour()] * idle_count
    check_visits(instance, tours)

    # Each target has one candidate: its given heading.
    candidates = np.empty((instance.target_count, 1))
    for order, tour in zip(node_orders(tours), tours, strict=True):
        candidates[order, 0] = tour.headings_deg
    plan = plan_on_grid(instance, node_orders(tours), candidates)
    _check_on_the_grid(plan)
    return plan


def _check_orders(instance: Instance, orders: Any) -> None:
    if not _is_list(orders) or not all(_is_order(order) for order in orders):
        raise InputError(
            "the tours must be a list of rows of the points for each vehicle, as in [[1, 3], [2]]"
        )
    if len(orders) > instance.vehicles:
        raise InputError(f"there are {len(orders)} tours for {instance.vehicles} vehicles")


def _tours_with_headings(orders: list[list[int]], headings_deg: Any) -> list[Tour]:
    if not _has_a_heading_for_each(orders, headings_deg):
        raise InputError("the headings must be a list for each tour, with degrees for each of its targets")
    tours = []
    for order, given in zip(orders, headings_deg, strict=True):
        degrees = [finite_number("a heading", value) % 360 for value in given]
        tours.append(Tour(order, degrees))
    return tours


def _has_a_heading_for_each(orders: list[list[int]], headings_deg: Any) -> bool:
    if not _is_list(headings_deg) or len(headings_deg) != len(orders):
        return False
    pairs = zip(orders, headings_deg, strict=True)
    return all(_is_list(given) and len(given) == len(order) for order, given in pairs)


def _is_order(value: Any) -> bool:
    return _is_list(value) and all(_is_row(row) for row in value)


def _is_list(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, list | tuple)


def _is_row(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _check_on_the_grid(plan: Plan) -> None:
    """Raise for a heading off the grid: the plan would solve an easier problem than the methods beside it."""
    instance = plan.instance
    if instance.headings == CONTINUOUS or not instance.headings_matter:
        return

    step = 360 / len(instance.grid_deg)
    headings = target_headings(plan)
    nearest_on_grid = step * np.rint(headings / step)
    is_free = ~instance.sites.has_course()[1:]
    off_grid = np.flatnonzero(is_free & (np.abs(headings - nearest_on_grid) > _SAME_HEADING))
    if len(off_grid):
        node = off_grid[0]
        raise InputError(
            f"the heading {headings[node]:g} at row {node + 1} is not among the instance's "
            f"{instance.headings}: leave the headings out, or give headings=continuous"
        )
