"""How many sorties each vehicle flies.

Annealing opens and closes sorties as it goes. What it seldom finds is that every vehicle can do with one
fewer, as nothing is gained until the last has closed. Whether that fits is a problem without launches: to
make the longest of so many tours short enough.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ..core.engine.leg_models import leg_model
from ..core.engine.nodes import node_orders
from ..core.engine.sorties import days_of, first_sorties, with_days, without_idle_sorties
from ..core.instance import MAX_VEHICLES, Instance, with_fleet, with_sorties
from ..core.plan import Plan, Tour
from ..core.run import Run, part_of
from .chain import Orders

_PROBE_SHARE, _SECOND_CHANCE_SHARE = 1 / 8, 3 / 4  # of the budget that is left
_NEAR_MISS = 0.05  # of the endurance
_MOST_SAVING = 0.1  # of a probe's total length, by a plan with fewer sorties

Search = Callable[[Instance, Run, Orders | None], Plan]


def search_sorties(instance: Instance, run: Run, search: Search) -> Plan:
    """`search` plans an instance with its `sorties` as they are, and may leave some idle."""
    days, stages = first_sorties(instance), _Stages(instance, run, search)
    has_spare = sum(map(len, days)) + len(days) <= MAX_VEHICLES
    spares = [has_spare and again for again in instance.flies_again]
    counts = [max(len(day) + spare, 1) for day, spare in zip(days, spares, strict=True)]
    if run.start and not run.start.violation:
        counts = list(map(max, counts, map(len, days_of(run.start))))
        best = stages.improve(run.start, counts, _PROBE_SHARE)
    else:
        orders = list(chain(*_padded(days, counts, np.empty(0, np.int64))))
        best = without_idle_sorties(search(with_sorties(instance, counts), stages.next(_PROBE_SHARE), orders))
    while not run.is_over() and (fewer := _one_round_fewer(best)):
        plan = stages.balance(fewer, _PROBE_SHARE)
        if plan.violation and _is_near_miss(plan) and not run.is_over():
            plan = stages.balance(fewer, _SECOND_CHANCE_SHARE)
        if plan.violation or plan.rank >= best.rank:
            break
        best, counts = without_idle_sorties(plan), fewer
        run.record(best.objective)
    return best if run.is_over() else stages.improve(best, counts, 1)


class _Stages:
    """Searches that follow each other, each with a share of what is left of the run."""

    def __init__(self, instance: Instance, run: Run, search: Search) -> None:
        self.instance, self.run, self.search, self.left = instance, run, search, 1.0

    def next(self, share: float, start: Plan | None = None) -> Run:
        part = part_of(self.run, share, start)
        part.iterations = part.iterations and max(1, round(self.left * part.iterations))
        self.left *= 1 - share
        return part

    def improve(self, best: Plan, counts: Sequence[int], share: float) -> Plan:
        start = with_days(best, _padded(days_of(best), counts, Tour(launch=0)))
        plan = self.search(start.instance, self.next(share, start), node_orders(start.tours))
        return min(without_idle_sorties(plan), best, key=lambda one: one.rank)

    def balance(self, counts: Sequence[int], share: float) -> Plan:
        """Plan as if every sortie had a vehicle of its own."""
        scheduled = with_sorties(self.instance, counts)
        apart = replace(self.instance, turnaround=None, launch_interval=None)
        if "a fleet" in apart.demands:
            apart = with_fleet(apart, [replace(one, id=str(at)) for at, one in enumerate(scheduled.aircraft)])
        part = replace(self.next(share), on_progress=None)
        tours = self.search(replace(apart, vehicles=sum(counts)), part, None).tours
        return leg_model(scheduled).plan_as_given(scheduled, tours) or Plan(scheduled, tours)


def _padded(days: Sequence[list], counts: Sequence[int], idle: object) -> list[list]:
    return [day + [idle] * (count - len(day)) for day, count in zip(days, counts, strict=True)]


def _one_round_fewer(plan: Plan) -> list[int] | None:
    """The numbers of sorties if no vehicle flew as often as the busiest does, unless that is hopeless."""
    fleet, most = plan.instance.all_vehicles, max(plan.instance.sorties, default=1)
    counts = [most - 1 if vehicle.can_fly_again else 1 for vehicle in fleet]
    reaches = [vehicle.speed * (vehicle.endurance or np.inf) for vehicle in fleet]
    if most == 1 or sum(counts) > MAX_VEHICLES:
        return None
    return counts if np.dot(counts, reaches) > (1 - _MOST_SAVING) * sum(plan.lengths) else None


def _is_near_miss(plan: Plan) -> bool:
    pairs = zip(plan.overruns, plan.instance.aircraft, strict=True)
    return all(overrun < _NEAR_MISS * (vehicle.endurance or np.inf) for overrun, vehicle in pairs)
