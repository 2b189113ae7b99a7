"""A plan to start from, fitted to an instance that may differ in radius, headings, zones or vehicles."""

import logging
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from ..core.engine.headings import plan_on_grid
from ..core.engine.leg_models import leg_model
from ..core.engine.nodes import node_orders
from ..core.engine.reach import reachable_costs, unblocked
from ..core.engine.sorties import days_of
from ..core.errors import InputError
from ..core.instance import Instance, with_sorties
from ..core.plan import Plan, Tour

_log = logging.getLogger(__name__)


def fitted_start(start: Plan, instance: Instance) -> Plan:
    rows = {name: row for row, name in enumerate(instance.ids)}
    if set(start.instance.ids[1:]) != set(instance.ids[1:]):
        raise InputError("the starting plan is for other targets: its ids differ from the instance's")
    days = _days_for(instance, start)
    instance = with_sorties(instance, list(map(len, days)))
    given = list(chain(*days))
    tours = [
        Tour([rows[start.instance.ids[row]] for row in tour.targets], tour.headings_deg, tour.legs)
        for tour in given
    ]
    plan = leg_model(instance).plan_as_given(instance, tours)
    if plan is None:
        orders = node_orders(tours)
        costs = reachable_costs(instance) if instance.zones else None
        mended = unblocked(costs, orders) if costs else orders
        if not all(map(np.array_equal, orders, mended)):
            _log.info("the zones block the starting plan's order, so some of its targets have moved")
        plan = plan_on_grid(instance, mended, instance.grid_deg, costs)
    if instance.is_scheduled:
        with suppress(InputError):  # its own launch times may be better, if they still hold
            timed = [replace(new, launch=old.launch) for new, old in zip(plan.tours, given, strict=True)]
            plan = min(plan, replace(plan, tours=timed), key=lambda candidate: candidate.rank)
    return replace(plan, method=start.method)


def visiting_tours(plan: Plan) -> list[Tour]:
    return [tour for tour in plan.tours if tour.targets]


def _days_for(instance: Instance, start: Plan) -> list[list[Tour]]:
    """Return each vehicle's tours. With a turnaround, those left over go to whichever is free first."""
    days = days_of(start)
    tours = visiting_tours(start)
    repeats = instance.flies_again
    is_same_fleet = len(days) == instance.vehicles and bool(instance.fleet or start.instance.sorties)
    if is_same_fleet and all(may or len(day) == 1 for may, day in zip(repeats, days, strict=True)):
        return days
    if len(tours) <= instance.vehicles:
        return [[tour] for tour in tours] + [[Tour()]] * (instance.vehicles - len(tours))
    if not any(repeats):
        noun = "sorties" if start.instance.sorties else "vehicles"
        raise InputError(
            f"the starting plan uses {len(tours)} {noun}, but there are only {instance.vehicles}"
        )
    days = [[] for _ in repeats]
    ready = np.zeros(len(repeats))
    for index in np.argsort(start.lengths)[::-1].tolist():
        if start.tours[index].targets:
            vehicle = int(ready.argmin())
            days[vehicle].append(start.tours[index])
            seconds = start.lengths[index] / instance.all_vehicles[vehicle].speed + (instance.turnaround or 0)
            ready[vehicle] += seconds if repeats[vehicle] else np.inf
    return days
