"""When each flight is launched, so that its vehicle is ready and the separation is kept."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from ...core.errors import InputError, checked_distance
from ...core.fleet import Vehicle
from ...core.instance import Instance
from ...core.plan import Plan
from .separation import conflicts
from .traffic import Traffic

_MAX_FLIGHTS_FOR_ALL_ORDERS = 6
_TRIES_PER_FLIGHT = 200
_MAX_COMPARISONS = 300_000  # of two flights, while other orders of the launches are tried
_MOVES = (-3, -2, -1, 1, 2, 3)  # of one launch, in places of the order
_EPSILON = 1e-6


@dataclass(frozen=True)
class ScheduleSettings:
    """The rules for whole flights. The endurance and the turnaround replace the plan's."""

    separation: float | None
    endurance: float | None
    turnaround: float | None

    def check(self, instance: Instance, is_complete: bool) -> None:
        """Raise unless each rule that is given is in range, and applies to these missions."""
        for name, value in vars(self).items():
            if value is None:
                continue
            number = checked_distance(f"the {name}", value)
            if number == 0 and name != "turnaround":
                raise InputError(f"the {name} must be above 0")
            if not is_complete:
                raise InputError(f"--{name} is for whole flights: export missions with --complete")
        if self.turnaround is not None and instance.turnaround is None:
            raise InputError("--turnaround is for a plan with sorties: give it to solve first")

    def turnaround_for(self, instance: Instance, vehicle: Vehicle) -> float:
        """Return the seconds on the ground between two flights of a vehicle."""
        if self.turnaround is not None:
            return self.turnaround
        return instance.turnaround_of(vehicle)


def in_tenths(seconds: float) -> float:
    """Round up to a tenth, so that a schedule's rules hold for the figures as they are written."""
    return math.ceil(10 * seconds - _EPSILON) / 10


def best_launch_times(plan: Plan, traffic: Traffic, settings: ScheduleSettings) -> list[float]:
    """Return each tour's launch, in the best order that is found."""
    scheduler = _Scheduler(traffic, settings)
    order = scheduler.planned_order(plan)
    if settings.separation is not None or plan.instance.launch_interval:
        order = scheduler.best_order(order)
    return scheduler.launches(order)


def launch_times(plan: Plan, traffic: Traffic, settings: ScheduleSettings) -> list[float]:
    """Return each tour's launch: the plan's, or a later one if its vehicle is not ready.

    With a separation, the launches are chosen anew.
    """
    scheduler = _Scheduler(traffic, settings)
    planned = [plan.launches[tour.index] for tour in traffic.tours]
    order = scheduler.planned_order(plan)
    if settings.separation is None:
        return scheduler.launches(order, earliest=planned)

    launches = scheduler.launches(scheduler.best_order(order))
    if scheduler.has_overlap(planned) and not scheduler.has_overlap(launches):
        raise InputError(
            f"a separation of {settings.separation:g} m cannot be met with two aircraft in the air at once: "
            "ask for less, or plan for one vehicle"
        )
    return launches


class _Scheduler:
    """It turns an order into launch times, and looks for the best order.

    An order lists a vehicle's id for each launch that can wait. That vehicle then flies its next sortie.
    """

    def __init__(self, traffic: Traffic, settings: ScheduleSettings) -> None:
        instance = traffic.instance
        flights = traffic.flights
        self.tours = traffic.tours
        self.flights = flights
        self.flown_by = traffic.flown_by
        self.fixed_launches = traffic.fixed_launches
        self.durations = [in_tenths(seconds) for seconds in traffic.durations]
        self.separation = settings.separation
        self.turnarounds = [settings.turnaround_for(instance, tour.vehicle) for tour in self.tours]
        self.interval = instance.launch_interval or 0

        # For each flight, the seconds after its launch within which it can hold up another.
        margin = 2 * max(flight.max_margin + 2 * flight.step for flight in flights)
        self.horizons = [max(self.interval, seconds + margin) for seconds in self.durations]
        self._known_delays: dict[tuple[int, int], np.ndarray] = {}

    def planned_order(self, plan: Plan) -> list[str]:
        """Return the order of the plan's own launches."""
        waiting = [tour for index, tour in enumerate(self.tours) if index not in self.fixed_launches]
        waiting.sort(key=lambda tour: plan.launches[tour.index])
        return [tour.vehicle.id for tour in waiting]

    def launches(self, order: Sequence[str], earliest: Sequence[float] = ()) -> list[float]:
        """Return each flight's launch, if each in turn gets the first moment that those before it leave."""
        launches = dict(self.fixed_launches)
        ready = {tour.vehicle.id: tour.vehicle.ready for tour in self.tours}
        upcoming = {vehicle: self.flown_by.index(vehicle) for vehicle in ready}
        for vehicle in order:
            flight = upcoming[vehicle]
            time = ready[vehicle]
            if earliest:
                time = max(time, earliest[flight])
            time = self._first_free_moment(flight, in_tenths(time), launches)

            launches[flight] = time
            upcoming[vehicle] = flight + 1
            ready[vehicle] = time + self.durations[flight] + self.turnarounds[flight]
        return [launches[flight] for flight in range(len(self.tours))]

    def _first_free_moment(self, flight: int, time: float, launches: dict[int, float]) -> float:
        """Return the first moment from `time` on at which the flight breaks no rule with those launched."""
        barred_spans = []
        for other, launch in launches.items():
            if launch + self.horizons[other] > time:
                spans = launch + self._barred_delays(other, flight)
                barred_spans += spans.tolist()

        for start, end in sorted(barred_spans):
            if start + _EPSILON < time < end:
                time = in_tenths(end)
        return time

    def _barred_delays(self, first: int, second: int) -> np.ndarray:
        """Return rows (from, to) of the delays from the first's launch to the second's that break a rule."""
        pair = first, second
        if pair in self._known_delays:
            return self._known_delays[pair]

        if first > second:
            delays = -self._barred_delays(second, first)[:, ::-1]
        else:
            delays = np.array([[-self.interval, self.interval]])
            if self.separation is not None and self.flown_by[first] != self.flown_by[second]:
                too_near = conflicts(self.flights[first], self.flights[second], self.separation)
                delays = np.vstack([delays, too_near])
        self._known_delays[pair] = delays
        return delays

    def best_order(self, order: list[str]) -> list[str]:
        """Return the best order that is found. A few flights try every order, and more search from this."""
        if len(order) > _MAX_FLIGHTS_FOR_ALL_ORDERS:
            return self._local_search(order)
        distinct_orders = dict.fromkeys(permutations(order))
        return list(min(distinct_orders, key=self._rank))

    def _local_search(self, order: list[str]) -> list[str]:
        """Move one launch at a time, and keep each move that is no worse."""
        count = len(order)
        tries = min(_TRIES_PER_FLIGHT * count, 2 * _MAX_COMPARISONS // count**2)
        random = np.random.default_rng(0)
        best_rank = self._rank(order)
        for source in random.integers(count, size=tries).tolist():
            destination = max(0, source + int(random.choice(_MOVES)))
            candidate = list(order)
            vehicle = candidate.pop(source)
            candidate.insert(destination, vehicle)
            if candidate == order:
                continue
            rank = self._rank(candidate)
            if rank <= best_rank:
                order = candidate
                best_rank = rank
        return order

    def _rank(self, order: Sequence[str]) -> tuple[float, float]:
        """Return a key that sorts better orders first: by the last landing, then by the total delay."""
        launches = self.launches(order)
        last_landing = max(np.add(launches, self.durations[: len(launches)]))
        return round(last_landing, 1), round(sum(launches), 1)

    def has_overlap(self, launches: Sequence[float]) -> bool:
        """Tell whether two vehicles are ever in the air together."""
        for first, second in combinations(range(len(launches)), 2):
            delay = launches[second] - launches[first]
            are_up_together = -self.durations[second] < delay < self.durations[first]
            if are_up_together and self.flown_by[first] != self.flown_by[second]:
                return True
        return False
