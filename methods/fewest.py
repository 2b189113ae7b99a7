"""`--vehicles auto`: the fewest vehicles for which a method finds a plan within the endurance."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

from ..core.errors import InputError, Refusal
from ..core.instance import Instance, with_fleet
from ..core.plan import Plan
from ..core.run import Run
from .starts import fitted_start, visiting_tours

_PROBE_SHARE, _SECOND_CHANCE_SHARE = 1 / 8, 1 / 2  # of the time that is left
_NEAR_MISS = 0.1  # of the endurance
_LEAST_SECONDS = 0.02


def with_fewest(instance: Instance, run: Run, method: Callable[[Instance, Run], Plan]) -> Plan:
    """Short runs find the number, a near miss gets a longer one, and the rest improves the plan.

    A fleet's vehicles are taken in their order. If no number is enough, it returns the nearest miss.
    """
    plans: dict[int, Plan] = {}
    histories: dict[int, list[tuple[float, float]]] = defaultdict(list)

    def fits(count: int, share: float) -> bool:
        part = _with_count(instance, count)
        seconds = run.time_limit and max(share * run.remaining, _LEAST_SECONDS)

        def improved(_: float, objective: float) -> None:
            if not histories[count] or objective < histories[count][-1][1]:
                histories[count].append((run.elapsed, objective))
                if run.on_progress:
                    run.on_progress(*histories[count][-1])

        try:
            plan = method(part, replace(run, time_limit=seconds, on_progress=improved))
        except InputError as error:
            # A later vehicle may reach what these cannot.
            if isinstance(error, Refusal) or not instance.fleet or count == instance.vehicles:
                raise
        else:
            plans[count] = min(plans.get(count, plan), plan, key=lambda plan: plan.rank)
        return count in plans and not any(plans[count].overruns)

    def chosen(count: int) -> Plan:
        run.history[:] = histories[count]  # other numbers of vehicles are other problems
        return plans[count]

    too_few = 0
    count = 1
    while not fits(count, _PROBE_SHARE):
        if count == instance.vehicles or (plans and run.interrupted.is_set()):
            return chosen(min(plans, key=lambda count: float(f"{max(plans[count].overruns):.6e}")))
        growth = max(1 + _excess(plans[count]) if count in plans else 1, 1 + len(plans) / 8)
        too_few = count
        count = min(instance.vehicles, max(count + 1, math.floor(count * growth)))
    while count - too_few > 1 and not run.interrupted.is_set():
        middle = (count + too_few) // 2
        if fits(middle, _PROBE_SHARE):
            count = middle
        else:
            too_few = middle
    if run.time_limit and not run.is_over():
        is_near = too_few in plans and _excess(plans[too_few]) < _NEAR_MISS
        if is_near and fits(too_few, _SECOND_CHANCE_SHARE):
            count -= 1
        fits(count, 1)
    return chosen(count)


def _with_count(instance: Instance, count: int) -> Instance:
    part = replace(instance, fewest_vehicles=False)
    return with_fleet(part, instance.fleet[:count]) if instance.fleet else replace(part, vehicles=count)


def no_worse_than(start: Plan, found: Plan, instance: Instance) -> Plan:
    """A search that is stopped early may have tried only too few vehicles, or too many."""
    count = start.instance.vehicles if instance.fleet else max(1, len(visiting_tours(start)))
    count = min(count, instance.vehicles)
    if len(visiting_tours(start)) > count:
        return found

    def rank(plan: Plan) -> tuple[float, int]:
        return round(max(plan.overruns), 6), plan.instance.vehicles

    return min(found, fitted_start(start, _with_count(instance, count)), key=rank)


def _excess(plan: Plan) -> float:
    """The worst overrun, as a share of that vehicle's endurance."""
    pairs = zip(plan.overruns, plan.instance.aircraft, strict=True)
    return max(overrun / (vehicle.endurance or math.inf) for overrun, vehicle in pairs)
