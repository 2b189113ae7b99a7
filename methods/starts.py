"""A plan to start from, fitted to an instance that may differ in radius, headings, zones or vehicles."""

import logging
from dataclasses import replace
from itertools import chain

import numpy as np

from ..core.engine.headings import plan_on_grid
from ..core.engine.leg_models import leg_model
from ..core.engine.nodes import node_orders
from ..core.engine.reach import reachable_costs, unblocked
from ..core.errors import InputError
from ..core.instance import Instance
from ..core.instance_variants import with_sorties
from ..core.plan import Plan, Tour
from .changed_starts import changed_start

_log = logging.getLogger(__name__)


def fitted_start(start: Plan, instance: Instance) -> Plan:
    """Return the plan for this instance that keeps as much of the start as it can."""
    has_other_targets = set(start.instance.ids[1:]) != set(instance.ids[1:])
    if has_other_targets or instance.flight_settings.progress != start.instance.flight_settings.progress:
        return changed_start(start, instance)

    by_vehicle = _tours_by_vehicle(start, instance)
    instance = with_sorties(instance, [len(tours) for tours in by_vehicle])
    given = list(chain(*by_vehicle))
    tours = _in_rows_of(instance, given, start.instance)

    plan = leg_model(instance).plan_as_given(instance, tours)
    if plan is None:
        plan = _with_new_headings(instance, tours)
    if instance.needs.launch_times:
        plan = _with_better_launches(plan, given)
    return replace(plan, method=start.method)


def visiting_tours(plan: Plan) -> list[Tour]:
    """Return the tours that have a target."""
    return [tour for tour in plan.tours if tour.targets]


def _in_rows_of(instance: Instance, tours: list[Tour], source: Instance) -> list[Tour]:
    """Return the source's tours, with each target as the instance's row that has its id."""
    rows = {site_id: row for row, site_id in enumerate(instance.ids)}
    renumbered = []
    for tour in tours:
        targets = [rows[source.ids[row]] for row in tour.targets]
        renumbered.append(Tour(targets, tour.headings_deg, tour.legs))
    return renumbered


def _with_new_headings(instance: Instance, tours: list[Tour]) -> Plan:
    """Return the plan that flies the tours' orders on the grid, as far as the zones allow those."""
    orders = node_orders(tours)
    if not instance.zones:
        return plan_on_grid(instance, orders, instance.grid_deg)

    costs = reachable_costs(instance)
    mended = unblocked(costs, orders)
    if not all(map(np.array_equal, orders, mended)):
        _log.info("the zones block the starting plan's order, so some of its targets have moved")
    return plan_on_grid(instance, mended, instance.grid_deg, costs)


def _with_better_launches(plan: Plan, given: list[Tour]) -> Plan:
    """Return the plan with the given tours' launch times, if those still hold and are better."""
    tours = [replace(new, launch=old.launch) for new, old in zip(plan.tours, given, strict=True)]
    try:
        relaunched = replace(plan, tours=tours)
    except InputError:
        return plan
    return relaunched if relaunched.rank < plan.rank else plan


def _tours_by_vehicle(start: Plan, instance: Instance) -> list[list[Tour]]:
    """Return the start's tours for each of the instance's vehicles."""
    if _keeps_its_vehicles(start, instance):
        return start.tours_by_vehicle()

    tours = visiting_tours(start)
    if len(tours) <= instance.vehicles:
        idle = [Tour()] * (instance.vehicles - len(tours))
        return [[tour] for tour in tours + idle]

    if not any(instance.flies_again):
        noun = "sorties" if _has_sorties(start) else "vehicles"
        raise InputError(
            f"the starting plan uses {len(tours)} {noun}, but there are only {instance.vehicles}"
        )
    return _dealt_out(start, instance)


def _has_sorties(plan: Plan) -> bool:
    return max(plan.sorties) > 1


def _keeps_its_vehicles(start: Plan, instance: Instance) -> bool:
    """Tell whether it matters which vehicle flies which tour, and each can fly what it does in the start."""
    if start.instance.vehicles != instance.vehicles:
        return False
    if not instance.fleet and not _has_sorties(start):
        return False
    pairs = zip(instance.flies_again, start.sorties, strict=True)
    return all(flies_again or sorties == 1 for flies_again, sorties in pairs)


def _dealt_out(start: Plan, instance: Instance) -> list[list[Tour]]:
    """Give each tour, from the longest down, to whichever vehicle is free first."""
    by_vehicle: list[list[Tour]] = [[] for _ in range(instance.vehicles)]
    ready = np.zeros(instance.vehicles)
    longest_first = np.argsort(start.lengths)[::-1]
    for index in longest_first.tolist():
        tour = start.tours[index]
        if not tour.targets:
            continue
        vehicle = int(ready.argmin())
        by_vehicle[vehicle].append(tour)
        if instance.flies_again[vehicle]:
            seconds = start.lengths[index] / instance.all_vehicles[vehicle].speed
            ready[vehicle] += seconds + instance.turnaround_of(instance.all_vehicles[vehicle])
        else:
            ready[vehicle] = np.inf
    return by_vehicle
