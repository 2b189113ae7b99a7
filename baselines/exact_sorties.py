"""The optimal sorties and the order of their launches, by branch and bound. Subsets are bit masks."""

import math
from dataclasses import replace

import numpy as np

from ..core.engine.headings import plan_on_grid
from ..core.engine.nodes import node_orders
from ..core.engine.sorties import without_idle_sorties
from ..core.instance import Instance, with_sorties
from ..core.plan import Plan, Tour
from ..core.run import Run
from .splits import best_split, up_to

Flight = tuple[int, int]  # a vehicle and a subset


def best_sorties(instance: Instance, trips: list[np.ndarray], run: Run) -> tuple[list[Flight], bool]:
    """The flights in the order of their launches, and whether they keep the endurances.

    `trips` has each vehicle's seconds for every subset.
    """
    limits = [(vehicle.endurance or math.inf) * (1 - 1e-6) for vehicle in instance.all_vehicles]
    flights = _Tree(instance, list(map(up_to, trips, limits)), run).best_flights
    return (flights, True) if flights else (_Tree(instance, trips, run).best_flights, False)


def plan_of_sorties(instance: Instance, vehicles: list[int], tours: list[Tour]) -> Plan:
    """The tours are launched in this order, each by its vehicle and as soon as it can be."""
    idle = sorted(set(range(instance.vehicles)) - set(vehicles))
    owners, tours = [*vehicles, *idle], [*tours, *[Tour()] * len(idle)]
    by_vehicle = np.argsort(owners, kind="stable")
    instance = with_sorties(instance, np.bincount(owners).tolist())
    plan = plan_on_grid(instance, node_orders([tours[at] for at in by_vehicle]), instance.grid_deg)
    timed, ready = [replace(tour, launch=0) for tour in plan.tours], [0.0] * instance.vehicles
    for vehicle, index in zip(vehicles, by_vehicle.argsort().tolist(), strict=False):
        timed[index] = replace(timed[index], launch=ready[vehicle])
        ready = _ready_after(instance, ready, vehicle, plan.durations[index])
    return without_idle_sorties(replace(plan, tours=timed))


def _ready_after(instance: Instance, ready: list[float], vehicle: int, seconds: float) -> list[float]:
    """When each vehicle can next be launched, if this one now flies for so long."""
    launch, later = ready[vehicle], list(ready)
    may_go_on = instance.flies_again[vehicle]
    later[vehicle] = launch + seconds + (instance.turnaround or 0) if may_go_on else math.inf
    return [max(time, launch + (instance.launch_interval or 0)) for time in later]


def _subsets(mask: int) -> np.ndarray:
    """In rising order, so that they index a table of its members alone."""
    return np.flatnonzero(np.arange(mask + 1) & ~mask == 0)


class _Tree:
    """A branch is the next launch. The bound leaves out the intervals between all later ones."""

    def __init__(self, instance: Instance, trips: list[np.ndarray], run: Run) -> None:
        self.instance, self.trips, self.run = instance, trips, run
        self.fleet, self.best, self.best_flights = instance.all_vehicles, math.inf, list[Flight]()
        self.days = list(map(self._days, range(instance.vehicles)))
        self._branch([], len(trips[0]) - 1, [0.0] * instance.vehicles, 0.0)

    def _days(self, vehicle: int) -> np.ndarray:
        """The vehicle's least seconds for each subset, in any number of sorties."""
        trips, days = self.trips[vehicle], self.trips[vehicle].copy()
        if self.instance.flies_again[vehicle]:
            for subset in range(1, len(days)):
                firsts = _subsets(subset)[1:-1]
                in_parts = trips[firsts] + (self.instance.turnaround or 0) + days[subset ^ firsts]
                days[subset] = in_parts.min(initial=trips[subset])
        return days

    def _is_due(self, vehicle: int, ready: list[float]) -> bool:
        return self.fleet[vehicle].must_fly and ready[vehicle] < math.inf

    def _bound(self, left: int, ready: list[float]) -> float:
        subsets = _subsets(left)
        finishes = [time + days[subsets] for time, days in zip(ready, self.days, strict=True)]
        for vehicle, own in enumerate(finishes):
            own[0] = own[0] if self._is_due(vehicle, ready) else 0.0
        return best_split(finishes, self.run, add=False)[0]

    def _branch(self, flights: list[Flight], left: int, ready: list[float], landed: float) -> None:
        due = [vehicle for vehicle in range(len(ready)) if self._is_due(vehicle, ready)]
        if not left and not due:
            self.best, self.best_flights = landed, flights
            return
        children = []
        for vehicle in {(own.role, ready[at]): at for at, own in enumerate(self.fleet)}.values():
            for subset in _subsets(left)[vehicle not in due :].tolist():
                seconds = self.trips[vehicle][subset]
                if (last := max(landed, ready[vehicle] + seconds)) < self.best:
                    later = _ready_after(self.instance, ready, vehicle, seconds)
                    bound = max(last, self._bound(left ^ subset, later))
                    children.append((bound, (vehicle, subset), later, last))
        for bound, flight, later, last in sorted(children):
            if bound < self.best * (1 - 1e-9):
                self._branch([*flights, flight], left ^ flight[1], later, last)
