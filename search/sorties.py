"""How many sorties each vehicle flies.

Annealing opens and closes sorties as it goes. What it seldom finds is that every vehicle can do with one
fewer, as nothing is gained until the last has closed. Whether that fits is a problem without launches: to
make the longest of so many tours short enough.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeVar

import numpy as np

from ..core.demands import Demand
from ..core.engine.leg_models import leg_model
from ..core.engine.nodes import node_orders
from ..core.engine.sorties import first_sorties, without_idle_sorties
from ..core.fleet import MAX_VEHICLES
from ..core.instance import Instance
from ..core.instance_variants import with_fleet, with_sorties, without_launches
from ..core.plan import Plan, Tour
from ..core.run import OnProgress, Run, Share, part_of, recording_in
from .solution import Orders

# Shares of the budget that is left.
_PROBE_SHARE = 1 / 8
_SECOND_CHANCE_SHARE = 3 / 4

_NEAR_MISS = 0.05  # of the endurance
_MOST_SAVING = 0.1  # of a probe's total length, by a plan with fewer sorties

# It plans an instance with its `sorties` as they are, and may leave some idle.
SearchTours = Callable[[Instance, Run, Orders | None], Plan]
Sortie = TypeVar("Sortie")


def search_sorties(instance: Instance, run: Run, search_tours: SearchTours) -> Plan:
    """Return the best plan found, with as many sorties for each vehicle as suit it."""
    first_orders = first_sorties(instance)
    counts = _counts_with_spares(instance, first_orders)
    searches = _Searches(instance, run, search_tours)
    if run.start and not run.start.violation:
        counts = [max(pair) for pair in zip(counts, run.start.sorties, strict=True)]
        best = searches.improve(run.start, counts, _PROBE_SHARE)
    else:
        best = searches.begin(first_orders, counts, _PROBE_SHARE)

    while not run.is_over():
        fewer = _one_round_fewer(best)
        if fewer is None:
            break
        plan = searches.balance(fewer, _PROBE_SHARE)
        if plan.violation and _is_near_miss(plan) and not run.is_over():
            plan = searches.balance(fewer, _SECOND_CHANCE_SHARE)
        if plan.violation or plan.rank >= best.rank:
            break
        best = without_idle_sorties(plan)
        counts = fewer
        run.record(best.objective)

    if run.is_over():
        return best
    return searches.improve(best, counts, share=1)


class _Searches:
    """Searches that follow each other, each with a share of what is left of the run.

    Each is given `counts`, the number of sorties for each vehicle.
    """

    def __init__(self, instance: Instance, run: Run, search_tours: SearchTours) -> None:
        self._instance = instance
        self._run = run
        self._search_tours = search_tours
        self._unspent = 1.0

    def begin(self, orders_by_vehicle: Sequence[Orders], counts: Sequence[int], share: float) -> Plan:
        """Return a plan that begins from each vehicle's orders."""
        padded = _padded(orders_by_vehicle, counts, idle=np.empty(0, np.int64))
        instance = with_sorties(self._instance, counts)
        part = self._next_part(share, on_progress=recording_in(self._run))
        plan = self._search_tours(instance, part, list(chain(*padded)))
        return without_idle_sorties(plan)

    def improve(self, best: Plan, counts: Sequence[int], share: float) -> Plan:
        """Return a plan that is at least as good as `best`."""
        padded = _padded(best.tours_by_vehicle(), counts, idle=Tour(launch=0))
        start = best.with_tours_by_vehicle(padded)
        part = self._next_part(share, start=start, on_progress=recording_in(self._run))
        improved = self._search_tours(start.instance, part, node_orders(start.tours))
        return min(without_idle_sorties(improved), best, key=lambda plan: plan.rank)

    def balance(self, counts: Sequence[int], share: float) -> Plan:
        """Return a plan that is made as if every sortie had a vehicle of its own."""
        scheduled = with_sorties(self._instance, counts)
        unscheduled = without_launches(self._instance)
        if Demand.FLEET in unscheduled.demands:
            aircraft = [unscheduled.all_vehicles[vehicle] for vehicle in scheduled.flown_by]
            fleet = [replace(vehicle, id=str(index)) for index, vehicle in enumerate(aircraft)]
            unscheduled = with_fleet(unscheduled, fleet)

        part = self._next_part(share)
        tours = self._search_tours(replace(unscheduled, vehicles=sum(counts)), part, None).tours
        return leg_model(scheduled).plan_as_given(scheduled, tours) or Plan(scheduled, tours)

    def _next_part(
        self, share: float, start: Plan | None = None, on_progress: OnProgress | None = None
    ) -> Run:
        limits = Share(time=share, iterations=share, unspent=self._unspent)
        self._unspent *= 1 - share
        return part_of(self._run, limits, start=start, on_progress=on_progress)


def _counts_with_spares(instance: Instance, orders_by_vehicle: Sequence[Orders]) -> list[int]:
    """Return each vehicle's number of sorties, with an idle one for annealing to open if it may fly again."""
    sortie_count = sum(len(orders) for orders in orders_by_vehicle)
    has_spares = sortie_count + instance.vehicles <= MAX_VEHICLES
    counts = []
    for orders, flies_again in zip(orders_by_vehicle, instance.flies_again, strict=True):
        count = len(orders)
        if has_spares and flies_again:
            count += 1
        counts.append(max(count, 1))
    return counts


def _padded(by_vehicle: Sequence[list[Sortie]], counts: Sequence[int], idle: Sortie) -> list[list[Sortie]]:
    """Return each vehicle's sorties, filled up to its count with idle ones."""
    padded = []
    for sorties, count in zip(by_vehicle, counts, strict=True):
        missing = count - len(sorties)
        padded.append(sorties + [idle] * missing)
    return padded


def _one_round_fewer(plan: Plan) -> list[int] | None:
    """Return the counts if no vehicle flew as often as the busiest does, or None if that is hopeless."""
    fleet = plan.instance.all_vehicles
    most = max(plan.sorties)
    counts = [most - 1 if vehicle.can_fly_again else 1 for vehicle in fleet]
    if most == 1 or sum(counts) > MAX_VEHICLES:
        return None

    reaches = [vehicle.speed * plan.instance.longest_tour(vehicle) for vehicle in fleet]
    least_total_length = (1 - _MOST_SAVING) * sum(plan.lengths)
    if np.dot(counts, reaches) > least_total_length:
        return counts
    return None


def _is_near_miss(plan: Plan) -> bool:
    pairs = zip(plan.overruns, plan.aircraft, strict=True)
    return all(overrun < _NEAR_MISS * (vehicle.endurance or np.inf) for overrun, vehicle in pairs)
