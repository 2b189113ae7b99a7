"""`--vehicles auto`: the fewest vehicles for which a method finds a plan within the endurance."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..core.errors import InputError, Refusal
from ..core.instance import Instance
from ..core.instance_variants import with_fleet
from ..core.plan import Plan
from ..core.run import Run, Share, is_improvement, part_of
from .starts import fitted_start, visiting_tours

_PROBE = Share(time=1 / 8, iterations=1, least_seconds=0.02)
_SECOND_CHANCE = replace(_PROBE, time=1 / 2)
_THE_REST = replace(_PROBE, time=1)

_NEAR_MISS = 0.1  # of the endurance
_GROWTH_PER_MISS = 1 / 8  # the least by which the next count grows, for each that was too few


def with_fewest(instance: Instance, run: Run, method: Callable[[Instance, Run], Plan]) -> Plan:
    """Return the method's plan with the fewest vehicles that are enough, or else the nearest miss.

    Short runs find the number, a near miss gets a longer one, and the rest of the time improves the plan.
    A fleet's vehicles are taken in their order.
    """
    trials = _Trials(instance, run, method)

    # Raise the count until it is enough.
    too_few = 0
    count = 1
    while not trials.try_count(count, _PROBE):
        if count == instance.vehicles or (trials.plans and run.interrupted.is_set()):
            return trials.choose(trials.nearest_miss())
        too_few = count
        count = trials.count_after(too_few)

    # Bisect between the two.
    while count - too_few > 1 and not run.interrupted.is_set():
        middle = (count + too_few) // 2
        if trials.try_count(middle, _PROBE):
            count = middle
        else:
            too_few = middle

    if run.time_limit and not run.is_over():
        if trials.is_near_miss(too_few) and trials.try_count(too_few, _SECOND_CHANCE):
            count -= 1
        trials.try_count(count, _THE_REST)
    return trials.choose(count)


class _Trials:
    """The best plan so far for each count of vehicles that was tried, and its history."""

    def __init__(self, instance: Instance, run: Run, method: Callable[[Instance, Run], Plan]) -> None:
        self.plans: dict[int, Plan] = {}
        self._histories: dict[int, list[tuple[float, float]]] = defaultdict(list)
        self._instance = instance
        self._run = run
        self._method = method

    def try_count(self, count: int, share: Share) -> bool:
        """Run the method with so many vehicles, and tell whether they are now known to be enough."""
        smaller = _with_count(self._instance, count)
        part = part_of(self._run, share, on_progress=partial(self._record, count))
        try:
            plan = self._method(smaller, part)
        except Refusal:
            raise
        except InputError:
            # A later vehicle of a fleet may reach what these cannot.
            if not self._instance.fleet or count == self._instance.vehicles:
                raise
        else:
            if count not in self.plans or plan.rank < self.plans[count].rank:
                self.plans[count] = plan
        return count in self.plans and not any(self.plans[count].overruns)

    def count_after(self, too_few: int) -> int:
        """Return the next count to try. It grows with the overrun, and with the number of misses."""
        growth = 1 + len(self.plans) * _GROWTH_PER_MISS
        if too_few in self.plans:
            growth = max(growth, 1 + _relative_overrun(self.plans[too_few]))
        count = max(too_few + 1, math.floor(too_few * growth))
        return min(count, self._instance.vehicles)

    def is_near_miss(self, count: int) -> bool:
        """Tell whether so many vehicles have a plan that is at most a little beyond the endurance."""
        return count in self.plans and _relative_overrun(self.plans[count]) < _NEAR_MISS

    def nearest_miss(self) -> int:
        """Return the count with the least overrun. Of those that differ only by rounding, it is the first."""

        def rounded_overrun(count: int) -> float:
            return float(f"{max(self.plans[count].overruns):.6e}")

        return min(self.plans, key=rounded_overrun)

    def choose(self, count: int) -> Plan:
        """Return this count's plan, and give the run its history, since other counts are other problems."""
        self._run.history[:] = self._histories[count]
        return self.plans[count]

    def _record(self, count: int, _: float, objective: float) -> None:
        history = self._histories[count]
        if is_improvement(history, objective):
            seconds = self._run.elapsed
            history.append((seconds, objective))
            if self._run.on_progress:
                self._run.on_progress(seconds, objective)


def no_worse_than(start: Plan, found: Plan, instance: Instance) -> Plan:
    """Return the start if it is better: a search that is stopped early may have tried too few or too many."""
    flying = len(visiting_tours(start))
    count = start.instance.vehicles if instance.fleet else max(1, flying)
    count = min(count, instance.vehicles)
    if flying > count:
        return found

    def overrun_and_vehicles(plan: Plan) -> tuple[float, int]:
        return round(max(plan.overruns), 6), plan.instance.vehicles

    fitted = fitted_start(start, _with_count(instance, count))
    return min(found, fitted, key=overrun_and_vehicles)


def _with_count(instance: Instance, count: int) -> Instance:
    """Return the instance with just its first `count` vehicles."""
    fixed = replace(instance, fewest_vehicles=False)
    if instance.fleet:
        return with_fleet(fixed, instance.fleet[:count])
    return replace(fixed, vehicles=count)


def _relative_overrun(plan: Plan) -> float:
    """Return the worst overrun, as a share of that vehicle's endurance."""
    pairs = zip(plan.overruns, plan.aircraft, strict=True)
    return max(overrun / (vehicle.endurance or math.inf) for overrun, vehicle in pairs)
