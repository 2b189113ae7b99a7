"""When each mission is launched. A plan's times leave out take-off and landing, and a schedule's do not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, permutations

import numpy as np

from ...core.errors import InputError, checked_distance
from ...core.instance import Instance
from ...core.plan import Plan
from .items import Mission
from .separation import SampledFlight, conflicts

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

    def turnaround_for(self, instance: Instance) -> float:
        """Return the seconds on the ground between two flights of a vehicle."""
        if self.turnaround is not None:
            return self.turnaround
        return instance.turnaround or 0


def in_tenths(seconds: float) -> float:
    """Round up to a tenth, so that a schedule's rules hold for the figures as they are written."""
    return math.ceil(10 * seconds - _EPSILON) / 10


def launch_times(
    plan: Plan, missions: Sequence[Mission], flights: Sequence[SampledFlight], settings: ScheduleSettings
) -> list[float]:
    """Return each mission's launch: the plan's, or a later one if its vehicle is not ready.

    With a separation, the launches are chosen anew.
    """
    scheduler = _Scheduler(plan.instance, missions, flights, settings)
    planned = [plan.launches[mission.flight.tour.index] for mission in missions]
    order = [scheduler.flown_by[flight] for flight in np.argsort(planned, kind="stable")]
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

    An order lists a vehicle's index for each launch. That vehicle then flies its next sortie.
    """

    def __init__(
        self,
        instance: Instance,
        missions: Sequence[Mission],
        flights: Sequence[SampledFlight],
        settings: ScheduleSettings,
    ) -> None:
        self.flights = flights
        self.flown_by = [mission.flight.tour.vehicle_index for mission in missions]
        self.durations = [in_tenths(mission.trajectory.duration) for mission in missions]
        self.separation = settings.separation
        self.turnaround = settings.turnaround_for(instance)
        self.interval = instance.launch_interval or 0

        # For each flight, the seconds after its launch within which it can hold up another.
        margin = 2 * max(flight.max_margin + 2 * flight.step for flight in flights)
        self.horizons = [max(self.interval, seconds + margin) for seconds in self.durations]
        self._known_delays: dict[tuple[int, int], np.ndarray] = {}

    def launches(self, order: Sequence[int], earliest: Sequence[float] = ()) -> list[float]:
        """Return each flight's launch, if each in turn gets the first moment that those before it leave."""
        launches: dict[int, float] = {}
        ready = dict.fromkeys(order, 0.0)
        upcoming = {vehicle: self.flown_by.index(vehicle) for vehicle in ready}
        for vehicle in order:
            flight = upcoming[vehicle]
            time = ready[vehicle]
            if earliest:
                time = max(time, earliest[flight])
            time = self._first_free_moment(flight, in_tenths(time), launches)

            launches[flight] = time
            upcoming[vehicle] = flight + 1
            ready[vehicle] = time + self.durations[flight] + self.turnaround
        return [launches[flight] for flight in range(len(order))]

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

    def best_order(self, order: list[int]) -> list[int]:
        """Return the best order that is found. A few flights try every order, and more search from this."""
        if len(order) > _MAX_FLIGHTS_FOR_ALL_ORDERS:
            return self._local_search(order)
        distinct_orders = dict.fromkeys(permutations(order))
        return list(min(distinct_orders, key=self._rank))

    def _local_search(self, order: list[int]) -> list[int]:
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

    def _rank(self, order: Sequence[int]) -> tuple[float, float]:
        """Return a key that sorts better orders first: by the last landing, then by the total delay."""
        launches = self.launches(order)
        last_landing = max(np.add(launches, self.durations))
        return round(last_landing, 1), round(sum(launches), 1)

    def has_overlap(self, launches: Sequence[float]) -> bool:
        """Tell whether two vehicles are ever in the air together."""
        for first, second in combinations(range(len(launches)), 2):
            delay = launches[second] - launches[first]
            are_up_together = -self.durations[second] < delay < self.durations[first]
            if are_up_together and self.flown_by[first] != self.flown_by[second]:
                return True
        return False
