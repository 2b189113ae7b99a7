"""A plan to start from, for an instance that has other targets, or is for the rest of that plan's day."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..core.engine.costs import Costs
from ..core.engine.headings import plan_on_grid, refine_headings
from ..core.engine.inserting import cheapest_place
from ..core.engine.reach import reachable_costs, unblocked
from ..core.engine.sorties import without_idle_sorties
from ..core.engine.tours import insert_after, labelled_tours, orders_of
from ..core.errors import InputError
from ..core.fleet import MAX_VEHICLES, Vehicle
from ..core.instance import Instance
from ..core.instance_variants import with_sorties
from ..core.plan import Plan, Tour

_SAME_POINT = 1e-9  # of the instance's scale


class _Remnant(NamedTuple):
    """What remains of one of the start's tours."""

    rows: list[int]  # of the instance
    seconds: float  # that all of it took
    vehicle: Vehicle
    whole: Tour | None  # in the instance's rows, if none of its targets has changed


def changed_start(start: Plan, instance: Instance) -> Plan:
    """Return a plan in which the targets that remain keep their order, and new ones are inserted."""
    if not set(start.instance.ids[1:]) & set(instance.ids[1:]) and not instance.flight_settings.progress:
        raise InputError("the starting plan is for other targets: none of its ids is among the instance's")

    by_vehicle = _dealt_out(_remnants(start, instance), instance)
    kept_rows = {row for remnant in chain(*by_vehicle) for row in remnant.rows}
    new_nodes = [row - 1 for row in range(1, len(instance.sites)) if row not in kept_rows]
    has_spares = bool(new_nodes) and sum(map(len, by_vehicle)) + instance.vehicles <= MAX_VEHICLES
    for remnants, vehicle, flies_again in zip(
        by_vehicle, instance.all_vehicles, instance.flies_again, strict=True
    ):
        if not remnants or (has_spares and flies_again):
            remnants.append(_Remnant([], 0.0, vehicle, whole=None))

    instance = with_sorties(instance, [len(remnants) for remnants in by_vehicle])
    remnants = list(chain(*by_vehicle))
    orders = [np.array(remnant.rows, np.int64) - 1 for remnant in remnants]
    costs = reachable_costs(instance)
    orders = unblocked(costs, _with_inserted(costs, orders, new_nodes))
    plan = plan_on_grid(instance, orders, instance.grid_deg, costs)
    if instance.is_off_grid:
        plan = refine_headings(plan)
    if instance.headings == start.instance.headings:
        plan = _with_whole_tours(plan, remnants)
    return replace(without_idle_sorties(plan), method=start.method)


def _remnants(start: Plan, instance: Instance) -> list[_Remnant]:
    rows_by_id = {instance.ids[row]: row for row in range(1, len(instance.sites))}
    remnants = []
    for tour, seconds, vehicle in zip(start.tours, start.durations, start.aircraft, strict=True):
        rows = []
        is_whole = True
        for old_row in tour.targets:
            row = rows_by_id.get(start.instance.ids[old_row])
            if row is None:
                is_whole = False
                continue
            rows.append(row)
            shift = np.abs(instance.points[row] - start.instance.points[old_row]).max()
            is_whole &= shift <= _SAME_POINT * instance.scale
        if rows:
            whole = Tour(rows, tour.headings_deg, tour.legs) if is_whole else None
            remnants.append(_Remnant(rows, seconds, vehicle, whole))
    return remnants


def _dealt_out(remnants: list[_Remnant], instance: Instance) -> list[list[_Remnant]]:
    """Return each vehicle's tours: its own, and then those of vehicles that are gone, if it is free first."""
    fleet = instance.all_vehicles
    indices = {vehicle.id: index for index, vehicle in enumerate(fleet)}
    by_vehicle: list[list[_Remnant]] = [[] for _ in fleet]
    free_at = np.array([vehicle.ready for vehicle in fleet])

    def assign(remnant: _Remnant, index: int) -> None:
        by_vehicle[index].append(remnant)
        free_at[index] += (
            remnant.seconds + fleet[index].overhead.seconds + instance.turnaround_of(fleet[index])
        )
        if not instance.flies_again[index]:
            free_at[index] = np.inf

    others = []
    for remnant in remnants:
        same_vehicle = indices.get(remnant.vehicle.id)
        if same_vehicle is not None and np.isfinite(free_at[same_vehicle]):
            assign(remnant, same_vehicle)
        else:
            others.append(remnant)
    for remnant in sorted(others, key=lambda remnant: -remnant.seconds):
        if np.isfinite(free_at.min()):
            assign(remnant, int(free_at.argmin()))
    return by_vehicle


def _with_inserted(costs: Costs, orders: list[np.ndarray], nodes: list[int]) -> list[np.ndarray]:
    """Return the orders with each node at its cheapest place, within an endurance if that can be."""
    tours = labelled_tours(costs, orders)
    limits = costs.limits if len(costs.limits) else np.full(len(orders), np.inf)
    for node in nodes:
        choices = []
        for tour, limit in enumerate(limits):
            place, added = cheapest_place(costs, tours, tour, node)
            length = tours.lengths[tour] + added
            overrun = max(0.0, length - limit)
            longer_day = max(0.0, length - tours.lengths.max())
            choices.append((overrun, added + longer_day, place))
        _, _, best_place = min(choices)
        insert_after(costs, tours, best_place, node)
    return orders_of(tours.after, costs.targets)


def _with_whole_tours(plan: Plan, remnants: list[_Remnant]) -> Plan:
    """Return the plan with the very paths of the start's unchanged tours, if they hold and are no worse."""
    tours = list(plan.tours)
    for index, (remnant, vehicle) in enumerate(zip(remnants, plan.aircraft, strict=True)):
        whole = remnant.whole
        old = remnant.vehicle
        flies_alike = (old.kind, old.start, old.end) == (vehicle.kind, vehicle.start, vehicle.end)
        if whole is None or not flies_alike or whole.targets != tours[index].targets:
            continue
        if bool(whole.legs) == bool(tours[index].legs) and remnant.seconds < plan.durations[index]:
            tours[index] = whole
    try:
        return replace(plan, tours=tours)
    except InputError:  # the wind or the zones have changed
        return plan
